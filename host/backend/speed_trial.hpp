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
  /// study, up to ten seconds. A GPU that is still in its first iteration then gets as long as it
  /// could yet win.
  double speedup_of(Backend& gpu) const;

 private:
  /// Iterations a second, over `seconds`. While none has finished, it waits up to `patience`.
  double rate_of(Backend& backend, double seconds, double patience) const;

  CompiledScenario scenario_;
  const std::atomic<bool>& stop_;
  double cpu_rate_;
  double cpu_seconds_;
};

}  // namespace drmpc
