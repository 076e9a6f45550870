#include "host/backend/cuda/slot.hpp"

#include <algorithm>
#include <ranges>

namespace drmpc::gpu {
namespace {

/// With this many sequences for each team, few teams stand idle at the end of an iteration.
constexpr int kSequencesPerTeam = 8;
/// Bounds a batch's outcomes in host memory, and its new states to what an int can count.
constexpr int kMostOutcomes = 1 << 20;
constexpr int kMostNewStates = 1 << 30;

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

Slot::Slot(int device, std::size_t budget)
    : stream_(device), budget_(budget), most_blocks_(resident_blocks_on(device)) {}

void Slot::shrink() {
  if (!device_) return;
  budget_ = std::min(budget_, device_bytes_ / 2);
  device_.reset();
  device_bytes_ = 0;
}

int Slot::capacity(const Simulation& simulation) const {
  const Lmpc& problem = simulation.problem;
  const int most =
      std::min({most_blocks_ * kWarpsPerBlock * kSequencesPerTeam,
                kMostOutcomes / problem.iterations, kMostNewStates / problem.max_length});
  const auto counts = std::views::iota(1, most + 1);
  const auto too_many = std::ranges::partition_point(counts, [&](int count) {
    return lay_out_batch(simulation, count, most_blocks_, nullptr).bytes <= budget_;
  });
  return std::max(1, static_cast<int>(too_many - counts.begin()));
}

BatchLayout Slot::place(const Simulation& simulation, int first, int count) {
  const Lmpc& problem = simulation.problem;
  grow(device_, device_bytes_, lay_out_batch(simulation, count, most_blocks_, nullptr).bytes,
       device_memory);
  Carver staging;
  staging.take<Outcome>(count, problem.iterations);
  staging.take<std::byte>(sequence_bytes(simulation));
  grow(pinned_, pinned_bytes_, staging.used(), pinned_memory);
  BatchLayout layout = lay_out_batch(simulation, count, most_blocks_, device_.get());
  layout.batch.first = first;
  upload_views(layout, stream_);
  // The last tile of a product runs past the states that there are.
  stream_.clear(layout.new_states.errors, sizeof(double) * layout.columns * problem.states);
  return layout;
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

void Slot::fetch(const Simulation& simulation, const BatchLayout& layout, const Keeper& keeper,
                 Batch& batch) {
  const Lmpc& problem = simulation.problem;
  const std::size_t count = static_cast<std::size_t>(layout.batch.count) * problem.iterations;
  Carver staging(pinned_.get());
  auto* outcomes = staging.take<Outcome>(count);
  auto* staged = staging.take<std::byte>(sequence_bytes(simulation));
  stream_.download(layout.outcomes, sizeof(Outcome) * count, outcomes);
  stream_.wait();
  batch.outcomes.insert(batch.outcomes.end(), outcomes, outcomes + count);

  const int kept =
      std::min(layout.batch.count, keeper.count() - static_cast<int>(layout.batch.first));
  for (std::ptrdiff_t index = 0; index < kept; ++index) {
    stream_.download(layout.sequences[index].record.counts, sequence_bytes(simulation), staged);
    stream_.wait();
    Carver memory(staged);
    SequenceView sequence = carve_sequence(simulation, memory);
    sequence.record.outcomes = outcomes + index * problem.iterations;
    batch.kept.push_back(keeper.keep(problem, sequence));
  }
}

void Slot::run(const DeviceProblem& both, const Keeper& keeper, Batch& batch, Control& control) {
  const Simulation& simulation = both.views.usual;
  const Lmpc& problem = simulation.problem;
  const Simulation& longest = both.views.longest;
  stream_.select();
  for (int done = static_cast<int>(batch.outcomes.size()) / problem.iterations;
       done < batch.count;) {
    const int count = std::min(batch.count - done, capacity(longest));
    std::int64_t progress = 0;
    try {
      BatchLayout layout = place(longest, batch.first + done, count);
      const auto launch = [&](Phase phase, const Simulation& own, int iteration) {
        check(launch_phase(phase, own, layout.batch, iteration, stream_.get()),
              "the launch of an iteration");
      };
      launch(Phase::kBeginSequence, simulation, 0);
      for (int iteration = 1; iteration <= problem.iterations; ++iteration) {
        if (control.stop) {
          stream_.wait();
          return;
        }
        for (int j = problem.first_new_trajectory(iteration); j < problem.trajectory_of(iteration);
             ++j) {
          condense_new_states(simulation, layout, j);
        }
        for (const Phase phase : {Phase::kPrepare, Phase::kDrive, Phase::kFinish})
          launch(phase, simulation, iteration);
        if (problem.refine) launch(Phase::kRefine, longest, iteration);
        stream_.wait();
        control.iterations += count;
        progress += count;
      }
      fetch(simulation, layout, keeper, batch);
      done += count;
    } catch (const OutOfMemory& error) {
      control.iterations -= progress;
      if (count == 1) {
        throw OutOfMemory(fmt::format("GPU {} has no room for even one sequence: {}",
                                      stream_.device(), error.what()));
      }
      shrink();
      budget_ = lay_out_batch(longest, count / 2, most_blocks_, nullptr).bytes;
    }
  }
}

}  // namespace drmpc::gpu
