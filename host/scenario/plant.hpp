// The [plant] table: how the real system differs from the model.
#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "host/formula/graph.hpp"
#include "kernels/core/marginal.hpp"

namespace drmpc {

/// One of no width has its value as both ends.
struct NamedDistribution : Marginal {
  std::string name;
  int entry;     ///< The state; or of a parameter, its place among those that are drawn.
  double usual;  ///< What the model takes it to be.
};

struct PlantTable {
  bool is_given =
      false;  ///< To a study. A controller reads only the bounds of the noise, for a tube.
  std::vector<NamedDistribution> start;
  std::vector<NamedDistribution> noise;
  std::vector<NamedDistribution> sensor_noise;
  std::vector<NamedDistribution> parameters;

  // With parameters, the dynamics again. The variables are the states, the inputs, the time and
  // those.
  Graph graph;
  std::vector<Expression> dynamics;  ///< The next states, or their rates times dt.
  std::string unheeded;              ///< Such as "risk.g reads m", if a constraint reads one too.

  /// In the order of `PlantPart`.
  std::array<const std::vector<NamedDistribution>*, 4> parts() const {
    return {&start, &noise, &sensor_noise, &parameters};
  }
};

inline bool can_differ(const std::vector<NamedDistribution>& distributions) {
  return std::ranges::any_of(distributions, [](const NamedDistribution& distribution) {
    return distribution.low != distribution.usual || distribution.high != distribution.usual;
  });
}

}  // namespace drmpc
