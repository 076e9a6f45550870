// Searches for the smallest radius of the ambiguity set that meets a safety target.
//
// 1. It runs the scenario's sequences at radius 0, then at doubling radii up to the one that guards
//    against every support point, and bisects to 2 %. That takes about ten studies.
// 2. It confirms the radius on four times as many sequences, with the next seed. If that fails, it
//    raises the radius and tries the seed after.
// 3. It measures the price: the last iteration's cost against radius 0, on the confirming
//    sequences.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "host/analysis/score.hpp"
#include "host/backend/backend.hpp"

namespace drmpc {

/// Targets for the means over the iterations. A target is met only if the whole 95 % interval meets
/// it.
struct Target {
  std::optional<double> reliability;
  std::optional<double> collision_probability;
  std::optional<double> swept_collision_probability;

  /// The fewest sequences that could show the target to be met; infinite if no number could.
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
  /// Set if the last confirmation met the target: the cost at radius 0 on the same seed, and the
  /// confirmation's difference from it.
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
