// Tells whether a study would be quicker on a GPU, by running its beginning on both.
#pragma once

#include "host/backend/backend.hpp"

namespace drmpc {

class SpeedTrial {
 public:
  /// Times the CPU. `sequences` are those of all cases, of which `scenario` is the first. Once
  /// `stop` is set, trials end at once, and mean nothing.
  SpeedTrial(CompiledScenario scenario, double sequences, Backend& cpu,
             const std::atomic<bool>& stop);

  /// Whether the CPU would finish in under 10 s, too soon to repay starting a GPU.
  bool is_short() const;
  /// The GPU's speed divided by the CPU's. The trial takes a twentieth of the CPU's time for the
  /// study, but from one to ten seconds. If the GPU is then still in its first iteration, the trial
  /// goes on for as long as the GPU could still win.
  double speedup_of(Backend& gpu) const;

 private:
  /// Iterations per second, measured over `seconds`. If none has finished by then, it waits up to
  /// `patience` seconds.
  double rate_of(Backend& backend, double seconds, double patience) const;

  CompiledScenario scenario_;
  const std::atomic<bool>& stop_;
  double cpu_rate_;
  double cpu_seconds_;
};

}  // namespace drmpc
