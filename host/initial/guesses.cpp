#include "host/initial/guesses.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "kernels/core/random.hpp"

namespace drmpc {
namespace {

/// A random unit vector among the `moved` states, which is square to the line between two points.
Eigen::VectorXd across(const std::vector<int>& moved, const double* from, const double* to,
                       const Stream& random, int draw) {
  Eigen::VectorXd travel(moved.size());
  Eigen::VectorXd side(moved.size());
  for (int k = 0; k < std::ssize(moved); ++k) {
    travel[k] = to[moved[k]] - from[moved[k]];
    side[k] = random.uniform(draw, k) - 0.5;
  }
  if (moved.size() > 1) side -= travel.normalized() * travel.normalized().dot(side);
  return side.normalized();
}

}  // namespace

void guess_path(const Scenario& search, const Vector& scales, int attempt, Matrix& points) {
  const System& system = search.system;
  const Stream random{0, static_cast<std::uint32_t>(attempt), 0, Purpose::kRefinement};
  const int legs = attempt == 0 ? 1 : 2 + attempt % 2;
  const double spread = 0.5 + 0.25 * (attempt % 1000);
  const int steps = points.rows - 1;
  for (int i = 0; i < system.states(); ++i) {
    const auto corner = [&](int leg) {
      const double straight =
          std::lerp(system.start[i], system.target[i], static_cast<double>(leg) / legs);
      if (leg == 0 || leg >= legs) return leg == 0 ? system.start[i] : system.target[i];
      return std::lerp(std::max(straight - spread * scales[i], system.state_min[i]),
                       std::min(straight + spread * scales[i], system.state_max[i]),
                       random.uniform(leg, i + system.states() * steps));
    };
    for (int t = 0; t <= steps; ++t) {
      const int leg = t * legs / steps;
      points[t][i] =
          std::lerp(corner(leg), corner(leg + 1), static_cast<double>(t * legs % steps) / steps);
    }
  }
}

void guess_via(const System& system, const Matrix& via, Matrix& points) {
  std::vector<const double*> corners{system.start.data()};
  for (int k = 0; k < via.rows; ++k) corners.push_back(via[k]);
  corners.push_back(system.target.data());
  Vector reached{0};
  for (std::size_t k = 1; k < corners.size(); ++k) {
    double length = 1e-3;
    for (int i = 0; i < via.columns; ++i)
      length = std::hypot(length, greater(std::abs(corners[k][i] - corners[k - 1][i]), 0.0));
    reached.push_back(reached.back() + length);
  }
  for (int i = 0; i < system.states(); ++i) {
    const auto is_given = [&](std::size_t k) {
      return k + 1 == corners.size() || (i < via.columns && !std::isnan(corners[k][i]));
    };
    for (std::size_t from = 0, to = 1, t = 0; std::cmp_less(t, points.rows); ++t) {
      const double place = reached.back() * static_cast<double>(t) / (points.rows - 1);
      for (; to + 1 < corners.size() && (!is_given(to) || reached[to] < place); ++to)
        from = is_given(to) ? to : from;
      const double fraction =
          std::min((place - reached[from]) / (reached[to] - reached[from]), 1.0);
      points[static_cast<int>(t)][i] = std::lerp(corners[from][i], corners[to][i], fraction);
    }
  }
  std::ranges::copy(system.target, points[points.rows - 1]);
}

void guess_headings(const Scenario& search, bool backwards, Matrix& points) {
  constexpr double kTurn = 2 * std::numbers::pi;
  const int steps = points.rows - 1;
  const int reach = steps / 16 + 1;
  for (const Robot& robot : search.geometry.robots) {
    if (robot.turn == 0) continue;
    const int heading = robot.position[search.geometry.axes];
    const auto travel = [&](int t, int axis) {
      return points[std::min(t + reach, steps)][robot.position[axis]] -
             points[std::max(t - reach, 0)][robot.position[axis]];
    };
    double angle = points[0][heading] * robot.turn;
    for (int t = 1; t < steps; ++t) {
      angle += std::remainder(
          std::atan2(travel(t, 1), travel(t, 0)) + (backwards ? kTurn / 2 : 0) - angle, kTurn);
      // It turns gradually at both ends.
      const int end = 2 * t < steps ? 0 : steps;
      points[t][heading] = std::lerp(points[end][heading], angle / robot.turn,
                                     std::min(std::abs(t - end) / (2.0 * reach), 1.0));
    }
  }
}

bool follows_via(const Scenario& search, const Matrix& points) {
  const Matrix& via = search.mpc.via;
  Vector slack(via.columns);
  for (int i = 0; i < via.columns; ++i) {
    for (int t = 0; t < points.rows; ++t)
      slack[i] = std::max(slack[i], std::abs(points[t][i] - points[0][i]) / 4);
  }
  int reached = 0;
  const auto is_near = [&](int t) {
    for (int i = 0; i < via.columns; ++i) {
      if (std::abs(points[t][i] - via[reached][i]) >
          std::max(slack[i], search.system.typical[i] / 20))
        return false;
    }
    return true;
  };
  for (int t = 0; t < points.rows; ++t) {
    while (reached < via.rows && is_near(t)) ++reached;
  }
  return reached == via.rows;
}

void guess_detours(const System& system, const std::vector<int>& moved, int attempt,
                   const std::function<bool(const double* point, int step)>& is_safe,
                   Matrix& points) {
  constexpr int kDirections = 6;
  double smallest = kInfinity;
  for (const int i : moved) smallest = std::min(smallest, system.typical[i]);
  // Returns the distance that it moved the point.
  const auto push = [&](const Eigen::VectorXd& side, int t, double* point) {
    for (int tries = 0; tries < 70; ++tries) {
      const double distance = 1e-4 * smallest * std::pow(1.25, tries);
      for (int k = 0; const int i : moved)
        point[i] = std::clamp(points[t][i] + distance * side[k++], system.state_min[i],
                              system.state_max[i]);
      if (is_safe(point, t)) return distance;
    }
    return kInfinity;
  };
  for (int first = 1, end = 1; first < points.rows - 1; first = end + 1) {
    for (end = first; end < points.rows - 1 && !is_safe(points[end], end);) ++end;
    const Stream random{0, static_cast<std::uint32_t>(attempt), static_cast<std::uint32_t>(first),
                        Purpose::kSearch};
    const Vector given(points[first], points[end]);
    Vector best = given;
    double least = kInfinity;
    for (int draw = 0; end > first && draw < (attempt == 0 ? kDirections : 1 + attempt % 2);
         ++draw) {
      const Eigen::VectorXd side = across(moved, points[first - 1], points[end], random, draw);
      Vector pushed = given;
      double total = 0;
      for (int t = first; t < end && total < least; ++t)
        total += push(side, t, &pushed[std::size_t{1} * (t - first) * points.columns]);
      if (total < least) std::tie(least, best) = std::tie(total, pushed);
    }
    std::ranges::copy(best, points[first]);
  }
}

void guess_like(const Matrix& other, Matrix& points) {
  for (int t = 0; t < points.rows; ++t) {
    const double place = (other.rows - 1.0) * t / (points.rows - 1);
    const int before = std::min(static_cast<int>(place), other.rows - 2);
    for (int i = 0; i < std::min(other.columns, points.columns); ++i)
      points[t][i] = std::lerp(other[before][i], other[before + 1][i], place - before);
  }
}

}  // namespace drmpc
