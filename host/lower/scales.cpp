#include "host/lower/scales.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/host_model.hpp"

namespace drmpc {
namespace {

/// Sizes are handed along the dynamics as if an effect went on for this many steps.
constexpr double kLinkSteps = 4;

class Sizer {
 public:
  explicit Sizer(const Scenario& scenario) : system_(scenario.system), model_(scenario) {
    for (int i = 0; i < system_.states(); ++i) {
      const double travel = std::abs(system_.start[i] - system_.target[i]);
      // A travel as small as sin(pi) is rounding.
      sizes.push_back(travel > kPivotRounding * system_.distance() ? travel : 0);
      from_limits_.push_back((system_.state_max[i] - system_.state_min[i]) / 4);
    }
    for (int j = 0; j < system_.inputs(); ++j) {
      from_limits_.push_back((system_.input_max[j] - system_.input_min[j]) / 2);
      sizes.push_back(std::isfinite(from_limits_.back()) ? from_limits_.back() : 0);
    }
    is_length_.resize(sizes.size());
    size_positions(scenario.geometry);
  }

  /// Gives each entry a size, from those that have one.
  void spread() {
    while (std::ranges::count(sizes, 0) > 0) {
      measure_links();
      const Vector before = sizes;
      for (int j = 0; j < std::ssize(sizes); ++j) {
        const double linked = std::min(driven(j, before), driving(j, before));
        if (before[j] == 0 && linked < kInfinity) sizes[j] = std::min(linked, from_limits_[j]);
      }
      if (sizes != before) continue;
      const auto j = std::ranges::find(sizes, 0) - sizes.begin();
      const double level = j < system_.states() ? std::abs(system_.target[j]) : 0;
      sizes[j] = level > 0 ? level : 1;
      if (from_limits_[j] > 0 && from_limits_[j] < kInfinity) sizes[j] = from_limits_[j];
    }
  }

  /// Corrects the sizes. A state whose start and target happen to be close may have to go further,
  /// and a huge limit that stands for no limit says nothing.
  void mend() {
    constexpr double kLoosest = 1000;
    measure_links();
    for (int j = system_.states(); j < std::ssize(sizes); ++j)
      sizes[j] = std::min(sizes[j], kLoosest * driving(j, sizes));
    const Vector before = sizes;
    for (int i = 0; i < system_.states(); ++i) {
      const double needed = driving(i, before);
      const double likely = std::min(
          {from_limits_[i], driven(i, before) / (needed < kInfinity ? 1 : kLoosest), needed});
      if (!is_length_[i] && driven(i, before) < kInfinity) sizes[i] = std::max(sizes[i], likely);
    }
  }

  Vector sizes;  ///< 0 while it is unknown.

 private:
  /// Positions are all lengths, so one that need not move may still move like the others.
  void size_positions(const Geometry& geometry) {
    double longest = 0;
    for (const Robot& robot : geometry.robots) {
      for (int a = 0; a < geometry.axes; ++a) longest = std::max(longest, sizes[robot.position[a]]);
    }
    for (const Shape& shape : geometry.obstacles)
      longest = std::max({longest, shape.radius, std::ranges::max(shape.half) / 8});
    for (const Robot& robot : geometry.robots) {
      for (int a = 0; longest > 0 && a < geometry.axes; ++a) {
        const int i = robot.position[a];
        sizes[i] = std::max(sizes[i], std::min(from_limits_[i], longest / 4));
        is_length_[i] = true;
      }
    }
  }

  /// Measures the dynamics' Jacobian between the start and the target, and a little aside, where
  /// few entries vanish by coincidence.
  void measure_links() {
    Vector point = system_.rest();
    for (int j = 0; j < std::ssize(point); ++j) {
      const int input = j - system_.states();
      const double high = input < 0 ? system_.state_max[j] : system_.input_max[input];
      const double low = input < 0 ? system_.state_min[j] : system_.input_min[input];
      if (input < 0) point[j] += 0.4 * (system_.start[j] - point[j]);
      point[j] = std::clamp(
          point[j] + (point[j] < high ? 1 : -1) * (input < 0 ? 0.1 : 0.7) * sizes[j], low, high);
    }
    links_ = model_.derivatives(point.data());
    for (double& derivative : links_.values)
      derivative = std::isfinite(derivative) ? std::abs(derivative) : 0;
  }

  /// How far the other entries can move state `i`; infinite if none is known to.
  double driven(int i, const Vector& known) const {
    double most = 0;
    for (int j = 0; i < system_.states() && j < links_.columns; ++j)
      most = std::max(most, j == i ? 0 : kLinkSteps * links_[i][j] * known[j]);
    return most > 0 ? most : kInfinity;
  }

  /// How far entry `j` must move to move a state by that state's size; infinite if it is known to
  /// move none.
  double driving(int j, const Vector& known) const {
    double least = kInfinity;
    for (int i = 0; i < links_.rows; ++i) {
      if (i != j && known[i] > 0 && links_[i][j] > 0)
        least = std::min(least, known[i] / (kLinkSteps * links_[i][j]));
    }
    return least;
  }

  const System& system_;
  HostModel model_;
  Vector from_limits_;  ///< The size that each entry's limits suggest.
  std::vector<bool> is_length_;
  Matrix links_;  ///< [next state][entry]
};

}  // namespace

Vector typical_moves(const Scenario& scenario) {
  Sizer sizer(scenario);
  sizer.spread();
  sizer.mend();
  for (double& size : sizer.sizes) size = std::clamp(size, 1e-100, 1e100);
  return sizer.sizes;
}

Vector scales_of(const System& system, const Matrix& points) {
  Vector scales = system.typical;
  for (int i = 0; i < points.columns; ++i) {
    for (int t = 0; t < points.rows; ++t)
      scales[i] = std::max(scales[i], std::abs(points[t][i] - points[points.rows - 1][i]));
  }
  return scales;
}

}  // namespace drmpc
