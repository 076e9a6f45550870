#include "host/study/throughput.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "host/backend/pipeline.hpp"
#include "host/backend/schedule.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

/// Starts the threads, and has a GPU load its kernels and cuBLAS, which it does on first use.
void warm_up(CompiledScenario scenario, Backend& backend, Control& control) {
  scenario.study.iterations = 1;
  scenario.study.keep = 0;
  scenario.study.uses_built_in_kernels = true;
  run_range(scenario, {0, 0, backend.threads()}, backend, control, [](const Batch&) {});
}

}  // namespace

Throughput time_study(const Cases& cases, int sequences, Backend& backend, Control& control,
                      int batch_size) {
  std::vector<SequenceRange> ranges;
  std::vector<CompiledScenario> scenarios;
  for (const Case& one : cases.list) {
    ranges.push_back({static_cast<int>(ranges.size()), 0, sequences});
    StudySettings& study = scenarios.emplace_back(one.scenario).study;
    study.keep = 0;
    study.plans_every_sequence = true;
  }
  Schedule schedule(ranges);
  Throughput done;
  const auto began = std::chrono::steady_clock::now();
  run_study({[&](int) { return schedule.take(sequences); },
             [&](int index) -> const CompiledScenario& { return scenarios[index]; },
             schedule.total(), batch_size},
            backend, control, [&](const Batch& batch) {
              done.sequences += batch.count;
              for (const Outcome& outcome : batch.outcomes) done.plans += outcome.steps;
            });
  if (control.stop) throw RunError("interrupted");
  done.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  return done;
}

Throughput measure_throughput(const Cases& cases, double seconds, Backend& backend,
                              Control& control) {
  constexpr double kMostSequences = 1e9;
  constexpr double kLeastRise = 1.05;
  constexpr double kLongestRun = 10;  // As a multiple of `seconds`.
  // In a round, every thread has one batch that fills the hardware. A smaller run would measure
  // latency, not throughput.
  const double batches_per_case =
      std::ceil(backend.threads() / static_cast<double>(cases.list.size()));
  // With [vary], every back end takes one sequence at a time.
  const auto varies = [](const Case& one) { return !one.scenario.varied.empty(); };
  const int least_batch = std::ranges::any_of(cases.list, varies) ? 1 : backend.least_batch();
  const double round = batches_per_case * least_batch;
  const bool is_gpu = least_batch > 1;
  warm_up(cases.first(), backend, control);
  // A GPU may compile a kernel for each case, and that time must not count in its rate.
  if (is_gpu) {
    for (const Case& one : cases.list) backend.prepare(one.scenario);
  }
  double earlier_rate = 0;
  for (double rounds = 1;;) {
    const double sequences = std::min(rounds * round, kMostSequences);
    const Throughput run = time_study(cases, static_cast<int>(sequences), backend, control,
                                      is_gpu ? static_cast<int>(sequences / batches_per_case) : 0);
    // Larger batches hide more of a GPU's latency, so its rate counts once it has stopped rising.
    const double rate = static_cast<double>(run.sequences) / run.seconds;
    const bool may_rise = is_gpu && rate > kLeastRise * std::exchange(earlier_rate, rate) &&
                          run.seconds < kLongestRun * seconds;
    if ((run.seconds >= seconds && !may_rise) || sequences == kMostSequences) return run;
    rounds = std::ceil(rounds * std::clamp(1.2 * seconds / run.seconds, 2.0, 30.0));
  }
}

}  // namespace drmpc
