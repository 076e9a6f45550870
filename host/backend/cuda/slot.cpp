#include "host/backend/cuda/slot.hpp"

#include <algorithm>
#include <cstdlib>
#include <ranges>

#include "host/support/words.hpp"

namespace drmpc::gpu {
namespace {

/// With this many sequences for each team, few teams stand idle at the end of an iteration.
constexpr int kSequencesPerTeam = 8;
/// Bounds a batch's outcomes in host memory, and its new states to what an int can count.
constexpr int kMostOutcomes = 1 << 20;
constexpr int kMostNewStates = 1 << 30;
/// A GPU runs one or two billion cycles a second. A display's watchdog allows a few seconds, and
/// the display is frozen meanwhile.
constexpr int kLaunchCycles = 1'000'000'000;
constexpr int kWatchedCycles = 100'000'000;
/// Kept sequences come to the host this many bytes at a time, or singly if they are larger.
constexpr std::size_t kKeptBytesPerCopy = std::size_t{32} << 20U;

/// Warps load whole rows of arrays, padding included, and discard what they do not need. NVIDIA's
/// initcheck would report each such load, so a run under it asks for those arrays to be cleared.
bool clears_workspaces() {
  return std::getenv("DRMPC_CLEAR_GPU_WORKSPACES") != nullptr;  // NOLINT(concurrency-mt-unsafe)
}

bool fits_linear_kernel(const Simulation& simulation) {
  return (simulation.problem.features & ~kLinearFeatures) == 0;
}

void grow(Memory& memory, std::size_t& size, std::size_t wanted, Memory (*allocate)(std::size_t)) {
  if (wanted <= size) return;
  memory.reset();
  size = 0;
  memory = allocate(wanted);
  size = wanted;
}

}  // namespace

void* ScratchPool::do_allocate(std::size_t bytes, std::size_t /*alignment*/) {
  auto loan = std::ranges::find_if(
      loans_, [&](const Loan& one) { return !one.lent && one.bytes >= bytes; });
  if (loan == loans_.end())
    loan = loans_.insert(loan, {device_memory(2 * bytes), 2 * bytes, false});
  loan->lent = true;
  return loan->memory.get();
}

void ScratchPool::do_deallocate(void* memory, std::size_t /*bytes*/, std::size_t /*alignment*/) {
  for (Loan& loan : loans_) loan.lent = loan.lent && loan.memory.get() != memory;
}

Slot::Slot(const Device& device, std::size_t budget)
    : stream_(device.number),
      budget_(budget),
      resident_(device.blocks),
      cycles_(device.has_watchdog ? kWatchedCycles : kLaunchCycles) {}

void Slot::shrink() {
  if (!device_) return;
  budget_ = std::min(budget_, device_bytes_ / 2);
  device_.reset();
  worlds_.reset();
  device_bytes_ = world_bytes_ = 0;
}

BatchShape Slot::shape_of(const DeviceProblem& problem, int trajectory_capacity,
                          bool in_lanes) const {
  int blocks = fits_linear_kernel(problem.views.usual) ? resident_.linear : resident_.general;
  if (problem.compiled != nullptr) blocks = problem.compiled->resident_blocks();
  return {problem.views, trajectory_capacity, in_lanes ? resident_.lanes : blocks, in_lanes};
}

int Slot::capacity(const BatchShape& shape) const {
  const Lmpc& problem = shape.longest().problem;
  const int most = std::min({shape.most_at_once() * kSequencesPerTeam,
                             kMostOutcomes / problem.iterations / (1 + shape.views().fleet.count),
                             kMostNewStates / problem.max_length});
  const auto counts = std::views::iota(1, most + 1);
  const auto too_many = std::ranges::partition_point(
      counts, [&](int count) { return shape.bytes(count) <= budget_; });
  return std::max(1, static_cast<int>(too_many - counts.begin()));
}

void Slot::place(Piece& piece, int first, int count) {
  grow(device_, device_bytes_, piece.shape.bytes(count), device_memory);
  BatchLayout& layout = piece.layout = piece.shape.lay_out(count, device_.get());
  layout.batch.first = first;
  layout.batch.cycles = cycles_;
  stream_.clear(layout.batch.continuations,
                sizeof(Continuation) * layout.batch.blocks * kWarpsPerBlock);
  // The last tile of a product runs past the states that there are.
  stream_.clear(layout.new_states.errors,
                sizeof(double) * layout.columns * piece.shape.usual().problem.states);
  // Kernels need not write the padding of an outcome, but it is copied to the host.
  stream_.clear(layout.results, layout.result_bytes);
  if (clears_workspaces())
    stream_.clear(layout.sequence_blocks, layout.views - layout.sequence_blocks);
  stream_.upload(layout.image.data(), layout.image.size(), layout.views);
  stream_.wait();
  if (piece.shape.views().draws_scenes()) place_worlds(piece);
}

/// The size of the worlds is known only once they are laid out, and their addresses depend on where
/// they are put. So if they outgrow their block, they are laid out again for a larger one.
void Slot::place_worlds(Piece& piece) {
  ResidentBatch& batch = piece.layout.batch;
  for (;;) {
    StagedMemory staged(worlds_.get());
    std::vector<World> worlds(batch.count);
    for (int index = 0; index < batch.count && !piece.control.stop; ++index)
      worlds[index] = piece.shape.views().draw_world(batch.first + index, staged);
    batch.worlds = staged.keep(std::move(worlds));
    if (staged.image.size() <= world_bytes_) {
      stream_.upload(staged.image.data(), staged.image.size(), worlds_.get());
      stream_.wait();
      return;
    }
    grow(worlds_, world_bytes_, staged.image.size() + staged.image.size() / 8, device_memory);
  }
}

void Slot::condense_new_states(const Simulation& simulation, BatchLayout& layout, int trajectory) {
  const Lmpc& problem = simulation.problem;
  NewStates& states = layout.new_states;
  states.trajectory = trajectory;
  int columns = 0;
  try {
    columns = list_new_states(layout.batch, states, scratch_, stream_.get());
  } catch (const RunError&) {
    throw;
  } catch (const std::runtime_error& error) {
    throw RunError(fmt::format("Thrust's compaction of the new states failed: {}", error.what()));
  }
  check(launch_exchange(Exchange::kGather, simulation, layout.batch, states, stream_.get()),
        "the launch of a gather");
  const int size = problem.states;
  const Columns to_terms = problem.condensed.to_terms;
  for (std::ptrdiff_t column = 0; column < columns; column += kTileColumns) {
    stream_.multiply(size, kTileColumns, size, {to_terms.data, to_terms.size},
                     {states.errors + column * size, size}, states.terms + column * size);
  }
  check(launch_exchange(Exchange::kScatter, simulation, layout.batch, states, stream_.get()),
        "the launch of a scatter");
}

void Slot::fetch(const Piece& piece, const Keeper& keeper, Batch& batch) {
  const BatchLayout& layout = piece.layout;
  grow(results_, result_bytes_, layout.result_bytes, pinned_memory);
  stream_.download(layout.results, layout.result_bytes, results_.get());
  stream_.wait();
  // This may run out of memory, so it goes before the outcomes that mark the sequences as done.
  if (!piece.shape.runs_in_lanes()) fetch_kept(piece, keeper, batch);
  for (int index = 0; index < layout.batch.count; ++index)
    add_results(piece.shape.views(),
                piece.shape.results_of(results_.get(), layout.batch.count, index), batch);
}

void Slot::fetch_kept(const Piece& piece, const Keeper& keeper, Batch& batch) {
  const BatchShape& shape = piece.shape;
  const ResidentBatch& resident = piece.layout.batch;
  const std::size_t each = shape.sequence_bytes();
  const int kept = std::min(resident.count, keeper.count() - static_cast<int>(resident.first));
  const auto step = static_cast<int>(std::max<std::size_t>(kKeptBytesPerCopy / each, 1));
  for (int first = 0; first < kept; first += step) {
    const int count = std::min(step, kept - first);
    grow(kept_, kept_bytes_, count * each, pinned_memory);
    stream_.download(piece.layout.sequence_blocks + first * each, count * each, kept_.get());
    stream_.wait();
    Workspace memory(kept_.get());
    for (int index = first; index < first + count; ++index) {
      HostMemory agent_views;
      const SequenceView sequence = shape.views().lay_out_sequence(
          shape.longest(), shape.results_of(results_.get(), resident.count, index), memory,
          agent_views);
      batch.kept.push_back(keeper.keep(shape.views(), shape.usual().problem, sequence));
    }
  }
}

cudaError_t Slot::launch(const Piece& piece, Phase phase, int iteration) const {
  const Simulation& simulation =
      phase == Phase::kRefine ? piece.shape.longest() : piece.shape.usual();
  ResidentBatch batch = piece.layout.batch;
  if (piece.shape.runs_in_lanes()) return launch_lanes(simulation, batch, iteration, stream_.get());
  if (plans(phase) && piece.compiled != nullptr)
    return piece.compiled->launch(phase, simulation, batch, iteration, stream_.get());
  if (phase == Phase::kDrive && fits_linear_kernel(simulation))
    return launch_linear(simulation, batch, iteration, stream_.get());
  batch.blocks = std::min(batch.blocks, plans(phase) ? resident_.general : resident_.bookkeeping);
  return (plans(phase) ? launch_general : launch_bookkeeping)(phase, simulation, batch, iteration,
                                                              stream_.get());
}

bool Slot::run_phase(Piece& piece, Phase phase, int iteration) {
  const ResidentBatch& batch = piece.layout.batch;
  const auto& progress = *reinterpret_cast<const Progress*>(progress_.get());
  stream_.clear(batch.progress, sizeof(Progress));
  do {
    check(launch(piece, phase, iteration), "the launch of an iteration");
    stream_.download(batch.progress, sizeof(Progress), progress_.get());
    stream_.wait();
    piece.lacks_capacity = progress.lacking_capacity > 0;
    if (piece.lacks_capacity || piece.control.stop) return false;
  } while (progress.done < batch.count);
  return true;
}

bool Slot::run_iterations(Piece& piece) {
  const Lmpc& problem = piece.shape.usual().problem;
  for (int iteration = 1; iteration <= problem.iterations; ++iteration) {
    const auto run_one = [&](Phase phase) {
      if (phase != Phase::kCondense) return run_phase(piece, phase, iteration);
      for (int j = problem.first_new_trajectory(iteration); j < problem.trajectory_of(iteration);
           ++j)
        condense_new_states(piece.shape.usual(), piece.layout, j);
      return true;
    };
    if (piece.control.stop) return false;
    if (!(piece.shape.runs_in_lanes() ? run_one(Phase::kDrive)
                                      : for_phases(problem, iteration, run_one)))
      return false;
    piece.control.iterations += piece.layout.batch.count;
    piece.iterations += piece.layout.batch.count;
  }
  return true;
}

void Slot::run(DeviceProblem& problem, const Keeper& keeper, Batch& batch, Control& control) {
  stream_.select();
  const int iterations = problem.views.usual.problem.iterations;
  for (int done = static_cast<int>(batch.outcomes.size()) / iterations;
       done < batch.count && !control.stop;) {
    int trajectory_capacity = problem.trajectory_capacity;
    // Lanes keep no trajectory, so the sequences that are kept go first, each on a warp.
    const int to_keep = keeper.count() - (batch.first + done);
    const bool has_lanes = problem.views.usual.world.runs_in_lanes;
    const BatchShape shape = shape_of(problem, trajectory_capacity, has_lanes && to_keep <= 0);
    int count = std::min(batch.count - done, capacity(shape));
    if (has_lanes && to_keep > 0) count = std::min(count, to_keep);
    Piece piece{shape, problem.compiled, {}, control};
    try {
      place(piece, batch.first + done, count);
      if (run_iterations(piece)) {
        fetch(piece, keeper, batch);
        done += count;
        continue;
      }
      // Doubles the capacity, unless the other slot has just done so.
      if (piece.lacks_capacity)
        problem.trajectory_capacity.compare_exchange_strong(trajectory_capacity,
                                                            2 * trajectory_capacity);
    } catch (const OutOfMemory& error) {
      if (count == 1) {
        throw OutOfMemory(fmt::format(
            "GPU {} has too little memory for even one sequence: {}. A sequence needs {}; free "
            "some memory, lower study.iterations, or use --backend cpu",
            stream_.device(), error.what(), in_bytes(static_cast<double>(shape.bytes(1)))));
      }
      shrink();
      budget_ = shape.bytes(count / 2);
    }
    if (!control.stop) control.iterations -= piece.iterations;
  }
}

}  // namespace drmpc::gpu
