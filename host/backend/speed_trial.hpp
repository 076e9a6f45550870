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

  /// Whether the CPU would be done before a GPU had repaid its start.
  bool is_short() const;
  /// The GPU's speed over the CPU's. Finding it takes about a twentieth of the CPU's time for the
  /// study, and at most ten seconds.
  double speedup_of(Backend& gpu) const;

 private:
  /// Iterations a second. With `needs_some`, it goes on past `seconds` until there is one.
  double rate_of(Backend& backend, double seconds, bool needs_some) const;

  CompiledScenario scenario_;
  const std::atomic<bool>& stop_;
  double cpu_rate_;
  double cpu_seconds_;
};

}  // namespace drmpc
