// Searches for the smallest radius that meets a safety target.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "host/analysis/score.hpp"
#include "host/backend/backend.hpp"

namespace drmpc {

/// Means over the iterations. Each is met only if the whole of its 95 % interval meets it.
struct Target {
  std::optional<double> reliability;
  std::optional<double> collision_probability;
  std::optional<double> swept_collision_probability;

  /// The fewest sequences that could show it to be met; infinite if none could.
  double fewest_sequences() const;
};

/// One study at one radius.
struct Trial {
  double radius = 0;
  std::uint64_t seed = 0;
  Tally tally;
  bool meets = false;
  bool misses = false;  ///< Whether the whole of an interval is on the wrong side.
};

struct Calibration {
  double widest;  ///< The radius from which the controller guards against every support point.
  std::vector<Trial> search;         ///< On the scenario's seed, in the order run.
  std::vector<Trial> confirmations;  ///< Each on a seed of its own. All but the last failed.
  /// If the last confirmation met the target: its cost against radius 0, on the same seed.
  Estimate unguarded_cost{};
  PairedTally price;

  bool is_found() const { return !confirmations.empty() && confirmations.back().meets; }
  /// The trial that the answer rests on. If nothing was found, it is at the widest radius.
  const Trial& verdict() const {
    return confirmations.empty() ? search.back() : confirmations.back();
  }
};

/// Throws InputError unless the target is in range and the scenario has a radius to set.
void check_calibration(const CompiledScenario& scenario, const Target& target);

/// Tells `show` of each trial. If `control.stop` is set it throws RunError.
Calibration calibrate(const CompiledScenario& scenario, const Target& target, Backend& backend,
                      Control& control, const std::function<void(const Trial&)>& show);

}  // namespace drmpc
