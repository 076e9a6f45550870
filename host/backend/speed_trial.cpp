#include "host/backend/speed_trial.hpp"

#include <chrono>
#include <future>
#include <utility>

#include "host/backend/pipeline.hpp"

namespace drmpc {

SpeedTrial::SpeedTrial(CompiledScenario scenario, double sequences, Backend& cpu,
                       const std::atomic<bool>& stop)
    : scenario_(std::move(scenario)), stop_(stop) {
  // The first iterations are the most expensive, and a GPU would not get past them in the time.
  constexpr int kIterations = 3;
  constexpr double kCpuSeconds = 0.25;
  const double iterations = sequences * scenario_.study.iterations;
  scenario_.study.iterations = std::min(scenario_.study.iterations, kIterations);
  scenario_.study.keep = 0;
  scenario_.study.uses_built_in_kernels = true;
  cpu_rate_ = rate_of(cpu, kCpuSeconds, kInfinity);
  cpu_seconds_ = iterations / cpu_rate_;
}

bool SpeedTrial::is_short() const { return cpu_seconds_ < 10; }

double SpeedTrial::speedup_of(Backend& gpu) const {
  // A GPU finishes an iteration of all the sequences that it holds at the same moment. Once the CPU
  // would have done as many, the GPU has lost.
  const int held = std::min(scenario_.study.sequences, gpu.threads() * gpu.least_batch());
  return rate_of(gpu, std::clamp(cpu_seconds_ / 20, 1.0, 10.0), held / cpu_rate_) / cpu_rate_;
}

double SpeedTrial::rate_of(Backend& backend, double seconds, double patience) const {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point began = Clock::now();
  const auto elapsed = [&] { return std::chrono::duration<double>(Clock::now() - began).count(); };
  Control control;
  std::future<void> run = std::async(std::launch::async, [&] {
    run_range(scenario_, {0, 0, scenario_.study.sequences}, backend, control, [](const Batch&) {});
  });
  // The rate is taken as iterations finish, so the time spent on unfinished ones does not count.
  std::int64_t finished = 0;
  double rate = 0;
  for (bool has_ended = false; !has_ended;) {
    has_ended = run.wait_for(std::chrono::milliseconds(20)) == std::future_status::ready;
    if (const std::int64_t now = control.iterations; now != std::exchange(finished, now))
      rate = static_cast<double>(now) / elapsed();
    if (stop_ || (elapsed() >= seconds && (finished > 0 || elapsed() >= patience)))
      control.stop = true;
  }
  run.get();
  return rate;
}

}  // namespace drmpc
