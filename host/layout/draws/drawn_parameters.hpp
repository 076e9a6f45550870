// The values that are drawn once for a sequence. The host draws those of [vary], and repeats the
// kernels' draws of `plant.parameters`.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "host/layout/plant_view.hpp"

namespace drmpc {

/// Where the random number of a varied parameter is. It depends only on the name, so studies that
/// share a parameter share its draws.
struct VariedAddress {
  explicit VariedAddress(const std::string& name);

  int iteration;
  int part;
};

/// The parameters of [vary]. Several threads may use it at once.
class VariedParameters {
 public:
  explicit VariedParameters(const CompiledScenario& scenario);

  /// A value for each, in the order of `Scenario::varied`.
  Vector draw(std::uint32_t number) const;

 private:
  HostMemory memory_;
  std::vector<PlantDistribution> distributions_;
  std::vector<VariedAddress> addresses_;
};

/// The entries of `plant.parameters` that are held for a sequence, of a robot or of each agent.
class HeldParameters {
 public:
  explicit HeldParameters(const CompiledScenario& scenario);

  /// Their names, which in a fleet begin with the agent's.
  static std::vector<std::string> names(const CompiledScenario& scenario);
  /// The values of one of `names`, in `count` sequences from `first` on.
  Vector draw(std::size_t which, int first, int count) const;

 private:
  HostMemory memory_;
  std::vector<PlantParts> plants_;
  std::vector<std::pair<int, int>> places_;  ///< Each one's agent, and its index in that plant.
};

}  // namespace drmpc
