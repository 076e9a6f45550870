#include "host/backend/speed_trial.hpp"

#include <chrono>
#include <future>

#include "host/backend/pipeline.hpp"

namespace drmpc {

SpeedTrial::SpeedTrial(CompiledScenario scenario, double sequences, Backend& cpu,
                       const std::atomic<bool>& stop)
    : scenario_(std::move(scenario)), stop_(stop) {
  // The first iterations are the dearest, and a GPU would not get past them in the time.
  constexpr int kIterations = 3;
  constexpr double kCpuSeconds = 0.25;
  const double iterations = sequences * scenario_.study.iterations;
  scenario_.study.iterations = std::min(scenario_.study.iterations, kIterations);
  scenario_.study.keep = 0;
  cpu_rate_ = rate_of(cpu, kCpuSeconds, true);
  cpu_seconds_ = iterations / cpu_rate_;
}

bool SpeedTrial::is_short() const { return cpu_seconds_ < 10; }

double SpeedTrial::speedup_of(Backend& gpu) const {
  return rate_of(gpu, std::clamp(cpu_seconds_ / 20, 1.0, 10.0), false) / cpu_rate_;
}

double SpeedTrial::rate_of(Backend& backend, double seconds, bool needs_some) const {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point began = Clock::now();
  Control control;
  std::future<void> run = std::async(std::launch::async, [&] {
    run_range(scenario_, {0, 0, scenario_.study.sequences}, backend, control, [](const Batch&) {});
  });
  const auto elapsed = [&] { return std::chrono::duration<double>(Clock::now() - began).count(); };
  while (run.wait_for(std::chrono::milliseconds(20)) == std::future_status::timeout && !stop_) {
    if (elapsed() >= seconds && (!needs_some || control.iterations > 0)) break;
  }
  control.stop = true;
  run.get();  // A CPU finishes the iterations that it has begun.
  return static_cast<double>(control.iterations) / elapsed();
}

}  // namespace drmpc
