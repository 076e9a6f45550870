#include "host/study/throughput.hpp"

#include <algorithm>
#include <chrono>

#include "host/backend/pipeline.hpp"
#include "host/backend/schedule.hpp"
#include "host/support/errors.hpp"

namespace drmpc {

Throughput time_study(const Cases& cases, int sequences, Backend& backend, Control& control) {
  std::vector<SequenceRange> ranges;
  std::vector<CompiledScenario> scenarios;
  for (const Case& one : cases.list) {
    ranges.push_back({static_cast<int>(ranges.size()), 0, sequences});
    scenarios.emplace_back(one.scenario).study.keep = 0;
  }
  Schedule schedule(ranges);
  Throughput done;
  const auto began = std::chrono::steady_clock::now();
  run_study(
      {[&](int) { return schedule.take(sequences); },
       [&](int index) -> const CompiledScenario& { return scenarios[index]; }, schedule.total()},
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
  for (double sequences = backend.threads();;) {
    const Throughput run = time_study(cases, static_cast<int>(sequences), backend, control);
    if (run.seconds >= seconds || sequences == kMostSequences) return run;
    // A GPU takes no longer for thousands of sequences than for one, so the steps may be large.
    const double growth = std::clamp(1.2 * seconds / run.seconds, 2.0, 30.0);
    sequences = std::min(sequences * growth, kMostSequences);
  }
}

}  // namespace drmpc
