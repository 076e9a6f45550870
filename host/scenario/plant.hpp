// The [plant] table: how the real system differs from the model, and the formulas that read it.
#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "host/formula/graph.hpp"
#include "host/scenario/process.hpp"
#include "host/support/log.hpp"
#include "kernels/core/marginal.hpp"
#include "kernels/core/reduction.hpp"

namespace drmpc {

/// A distribution of zero width has its value as both ends. One that has `values` has their range.
struct NamedDistribution : Marginal {
  std::string name;
  int entry;     ///< The state's index, or a parameter's position among those that are drawn.
  double usual;  ///< The nominal value.
  ProcessTable process = {};
  Log values = {};            ///< Support points, or a log; null if it is continuous.
  Vector probabilities = {};  ///< Of the support points.
  std::string origin = {};    ///< The file of the log.
  /// Whether it is more than a continuous distribution that is drawn as often as is usual.
  bool has_process = false;
};

struct PlantTable {
  /// Whether a study simulates the plant. A Controller reads only the noise's bounds, for a tube.
  bool is_given = false;
  std::vector<NamedDistribution> start;
  std::vector<NamedDistribution> noise;
  std::vector<NamedDistribution> sensor_noise;
  std::vector<NamedDistribution> parameters;
  std::vector<std::string> further_states;
  bool has_dynamics = false;  ///< Whether it has `next` or `rate`.
  int delay = 0;

  bool has_own_physics() const { return has_dynamics || delay > 0; }
  int processes() const {
    std::ptrdiff_t count = 0;
    for (const auto* part : parts())
      count += std::ranges::count(*part, true, &NamedDistribution::has_process);
    return static_cast<int>(count);
  }

  /// In the order of `PlantPart`.
  std::array<const std::vector<NamedDistribution>*, 4> parts() const {
    return {&start, &noise, &sensor_noise, &parameters};
  }
};

struct Metric {
  std::string name;
  Reduction reduction;
  bool reads_input;
  Expression value;
};

/// The tables that read a drawn parameter, as the user wrote them. See real_scene.hpp.
struct WrittenScene;

/// The formulas of the real system, in which the drawn parameters are still symbols. The graph's
/// variables are the states, the inputs, the time, those parameters, the plant's further states,
/// the gap and w.
struct RealFormulas {
  Graph graph;
  /// The next states, or their rates times dt, which `plant.rate` follows with those of the further
  /// states. Empty unless they read a drawn parameter, or the plant has physics of its own.
  std::vector<Expression> dynamics;
  /// The formulas of `plant.next`, by their place among the states and then the further states.
  std::map<int, Expression> own_next;
  std::vector<Expression> g;  ///< Empty unless `risk.g` reads a drawn parameter.
  std::vector<Metric> metrics;
  bool reads_gap = false;
  /// Null unless a shape or a [plant] table reads a drawn parameter.
  std::shared_ptr<const WrittenScene> scene;
  // Whether each of these reads a drawn parameter.
  bool draws_shapes = false;
  bool draws_start = false;
  bool draws_noise = false;
  /// Such as "system.constraints reads m", for each key that reads one and keeps its nominal value.
  std::vector<std::string> kept_nominal;
  std::vector<std::string> only_recorded;  ///< The drawn parameters that only metrics read.

  bool has_drawn_scene() const { return scene || !g.empty(); }
};

inline bool can_differ(const std::vector<NamedDistribution>& distributions) {
  return std::ranges::any_of(distributions, [](const NamedDistribution& distribution) {
    return distribution.low != distribution.usual || distribution.high != distribution.usual;
  });
}

}  // namespace drmpc
