#include "host/backend/cuda/slot.hpp"

#include <algorithm>
#include <ranges>

#include "host/support/words.hpp"

namespace drmpc::gpu {
namespace {

/// With this many sequences for each team, few teams stand idle at the end of an iteration.
constexpr int kSequencesPerTeam = 8;
/// Bounds a batch's outcomes in host memory, and its new states to what an int can count.
constexpr int kMostOutcomes = 1 << 20;
constexpr int kMostNewStates = 1 << 30;
/// A GPU's clock runs at one or two billion a second. A watchdog allows a few seconds, and the
/// display stands still meanwhile.
constexpr int kLaunchCycles = 1'000'000'000;
constexpr int kWatchedCycles = 100'000'000;

cudaError_t launch_phase(Phase phase, const Simulation& simulation, const ResidentBatch& batch,
                         int iteration, cudaStream_t stream) {
  if (phase == Phase::kDrive && !simulation.problem.is_general)
    return launch_linear(simulation, batch, iteration, stream);
  const bool plans = phase == Phase::kDrive || phase == Phase::kRefine;
  return (plans ? launch_general : launch_bookkeeping)(phase, simulation, batch, iteration, stream);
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
      most_blocks_(device.blocks),
      cycles_(device.has_watchdog ? kWatchedCycles : kLaunchCycles) {}

void Slot::shrink() {
  if (!device_) return;
  budget_ = std::min(budget_, device_bytes_ / 2);
  device_.reset();
  device_bytes_ = 0;
}

int Slot::capacity(const DeviceProblem& problem) const {
  const Simulation simulation = with_room(problem.views.longest, problem.room);
  const Simulations& views = problem.views;
  const auto fitting =
      std::min<std::size_t>(budget_ / sequence_bytes(views, simulation), kMostOutcomes);
  const int most =
      std::min({most_blocks_ * kWarpsPerBlock * kSequencesPerTeam, static_cast<int>(fitting),
                kMostOutcomes / simulation.problem.iterations / (1 + views.fleet.count),
                kMostNewStates / simulation.problem.max_length});
  const auto counts = std::views::iota(1, most + 1);
  const auto too_many = std::ranges::partition_point(counts, [&](int count) {
    return lay_out_batch(views, simulation, count, most_blocks_, nullptr).bytes <= budget_;
  });
  return std::max(1, static_cast<int>(too_many - counts.begin()));
}

void Slot::place(Piece& piece, int first, int count) {
  const Simulation& simulation = piece.longest;
  const Lmpc& problem = simulation.problem;
  grow(device_, device_bytes_,
       lay_out_batch(piece.views, simulation, count, most_blocks_, nullptr).bytes, device_memory);
  Carver staging;
  staging.take<Outcome>(count, problem.iterations);
  staging.take<std::byte>(sequence_bytes(piece.views, simulation));
  grow(pinned_, pinned_bytes_, staging.used(), pinned_memory);
  BatchLayout& layout = piece.layout =
      lay_out_batch(piece.views, simulation, count, most_blocks_, device_.get());
  layout.batch.first = first;
  layout.batch.cycles = cycles_;
  upload_views(layout, stream_);
  // The last tile of a product runs past the states that there are.
  stream_.clear(layout.new_states.errors, sizeof(double) * layout.columns * problem.states);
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
  const Simulations& views = piece.views;
  const BatchLayout& layout = piece.layout;
  const Lmpc& problem = piece.usual.problem;
  const std::size_t bytes = sequence_bytes(views, piece.usual);
  const std::size_t count = static_cast<std::size_t>(layout.batch.count) * problem.iterations;
  Carver staging(pinned_.get());
  auto* outcomes = staging.take<Outcome>(count);
  auto* staged = staging.take<std::byte>(bytes);
  stream_.download(layout.outcomes, sizeof(Outcome) * count, outcomes);
  stream_.wait();
  batch.outcomes.insert(batch.outcomes.end(), outcomes, outcomes + count);
  for (int index = 0; views.fleet.count > 0 && index < layout.batch.count; ++index) {
    stream_.download(layout.sequences[index].agent_outcomes,
                     sizeof(Outcome) * views.fleet.count * problem.iterations, staged);
    stream_.wait();
    add_agents(views, reinterpret_cast<const Outcome*>(staged), batch);
  }

  const int kept =
      std::min(layout.batch.count, keeper.count() - static_cast<int>(layout.batch.first));
  for (std::ptrdiff_t index = 0; index < kept; ++index) {
    stream_.download(layout.sequences[index].record.counts, bytes, staged);
    stream_.wait();
    Carver memory(staged);
    SequenceView sequence = carve_any_sequence(views, piece.usual, memory, upload_on_host);
    sequence.record.outcomes = outcomes + index * problem.iterations;
    batch.kept.push_back(keeper.keep(views, problem, sequence));
  }
}

bool Slot::run_phase(Piece& piece, Phase phase, int iteration) {
  const ResidentBatch& batch = piece.layout.batch;
  const auto& progress = *reinterpret_cast<const Progress*>(progress_.get());
  stream_.clear(batch.progress, sizeof(Progress));
  do {
    check(launch_phase(phase, phase == Phase::kRefine ? piece.longest : piece.usual, batch,
                       iteration, stream_.get()),
          "the launch of an iteration");
    stream_.download(batch.progress, sizeof(Progress), progress_.get());
    stream_.wait();
    piece.lacks_room = progress.lacking_room > 0;
    if (piece.lacks_room || piece.control.stop) return false;
  } while (progress.done < batch.count);
  return true;
}

bool Slot::run_iterations(Piece& piece) {
  const Lmpc& problem = piece.usual.problem;
  if (!run_phase(piece, Phase::kBeginSequence, 0)) return false;
  for (int iteration = 1; iteration <= problem.iterations; ++iteration) {
    // Agents condense their own.
    for (int j = problem.first_new_trajectory(iteration);
         !problem.is_agent() && j < problem.trajectory_of(iteration); ++j)
      condense_new_states(piece.usual, piece.layout, j);
    for (const Phase phase : {Phase::kPrepare, Phase::kDrive, Phase::kFinish, Phase::kRefine}) {
      if ((phase != Phase::kRefine || problem.refines_after_an_iteration()) &&
          !run_phase(piece, phase, iteration))
        return false;
    }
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
    int room = problem.room;
    const int count = std::min(batch.count - done, capacity(problem));
    Piece piece{problem.views,
                with_room(problem.views.usual, room),
                with_room(problem.views.longest, room),
                {},
                control};
    try {
      place(piece, batch.first + done, count);
      if (run_iterations(piece)) {
        fetch(piece, keeper, batch);
        done += count;
        continue;
      }
      // Unless the other slot has just done so.
      if (piece.lacks_room) problem.room.compare_exchange_strong(room, 2 * room);
    } catch (const OutOfMemory& error) {
      if (count == 1) {
        throw OutOfMemory(fmt::format(
            "GPU {} has no room for even one sequence: {}. It needs {}; free some, "
            "lower study.iterations, or use --backend cpu",
            stream_.device(), error.what(),
            in_bytes(static_cast<double>(
                lay_out_batch(piece.views, piece.longest, 1, most_blocks_, nullptr).bytes))));
      }
      shrink();
      budget_ = lay_out_batch(piece.views, piece.longest, count / 2, most_blocks_, nullptr).bytes;
    }
    if (!control.stop) control.iterations -= piece.iterations;
  }
}

}  // namespace drmpc::gpu
