#include "host/initial/tree_search.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <queue>
#include <unordered_map>

#include "host/initial/feasibility_search.hpp"
#include "host/lower/goal.hpp"
#include "host/model/host_model.hpp"
#include "kernels/core/random.hpp"

namespace drmpc {
namespace {

/// How far each of the user's states may have to range.
Vector ranges_of(const Scenario& scenario) {
  const System& system = scenario.system;
  const Geometry& geometry = scenario.geometry;
  Vector ranges(system.given_states());
  for (int i = 0; i < std::ssize(ranges); ++i) ranges[i] = 4 * system.typical[i];
  double length = 0;
  for (const bool is_known : {false, true}) {
    for (const Robot& robot : geometry.robots) {
      for (int a = 0; a < geometry.axes; ++a) {
        const int i = robot.position[a];
        for (const Shape& shape : geometry.obstacles)
          length = std::max(length, std::min(2 * (shape.half[a] + shape.radius), 4 * ranges[i]));
        length = std::max(length, ranges[i]);
        if (is_known) ranges[i] = length;
      }
    }
  }
  for (int i = 0; i < std::ssize(ranges); ++i) {
    const double allowed = system.state_max[i] - system.state_min[i];
    if (allowed > 0) ranges[i] = std::min(ranges[i], allowed);
    if (!system.added.turns.empty() && system.added.turns[i] > 0) ranges[i] = system.added.turns[i];
  }
  return ranges;
}

/// The inputs to try: each at its minimum, at rest and at its maximum, in all combinations, or in
/// random ones if there are many inputs.
Matrix controls_of(const System& system) {
  constexpr int kMost = 27;
  const int inputs = system.given_inputs();
  const int levels = inputs == 1 ? 5 : 3;
  const Stream random{0, 0, 0, Purpose::kSearch};
  Matrix controls(inputs > 3 ? kMost : static_cast<int>(std::pow(levels, inputs)), inputs);
  for (int k = 0; k < controls.rows; ++k) {
    for (int j = 0, digits = k; j < inputs; ++j, digits /= levels) {
      const int level =
          inputs > 3 ? static_cast<int>(levels * random.uniform(k, j)) : digits % levels;
      const double fraction = 2.0 * level / (levels - 1) - 1;
      const double low = system.input_min[j];
      const double high = system.input_max[j];
      const double rest = std::clamp(0.0, low, high);
      const double furthest = std::clamp(
          rest + std::copysign(2 * system.typical[system.states() + j], fraction), low, high);
      controls[k][j] = std::lerp(rest, furthest, std::abs(fraction));
    }
  }
  return controls;
}

class Tree {
 public:
  Tree(const Scenario& scenario, double cells, bool goes_by_cost)
      : scenario_(scenario), goes_by_cost_(goes_by_cost), cell_(ranges_of(scenario)) {
    const double parts = std::clamp(
        std::round(std::pow(cells, 1.0 / static_cast<double>(cell_.size()))), 6.0, 400.0);
    for (double& side : cell_) side /= parts;
    Vector start = system_.start;
    start.resize(system_.width());
    least_price_ = 1e-3 * std::abs(model_.stage_cost(start.data())) + kTiny;
    add(start, {-1, 0, 0, 0, 0});
  }

  /// `work` is the most steps to simulate.
  Finding grow(std::int64_t work, SearchProgress& progress) {
    constexpr double kNear = 2.5;  // cells
    int landings = 0;
    std::int64_t next_landing = 0;
    while (!open_.empty() && work_ < work && !progress.is_abandoned) {
      const int at = open_.top().second;
      open_.pop();
      Vector point(&states_[static_cast<std::size_t>(at) * system_.states()],
                   &states_[static_cast<std::size_t>(at) * system_.states()] + system_.states());
      point.resize(system_.width());
      const Node node = nodes_[at];
      int& owner = cells_[key_of(point, node.leg)];
      if (owner != at) continue;
      owner = kClosed;
      const double left = distance_left(point, node.leg);
      if (left < nearest_left_) std::tie(nearest_left_, nearest_) = std::pair(left, at);
      if (left <= kNear && node.leg == via_.rows && work_ >= next_landing &&
          landings < kMostLandings) {
        progress.steps = node.time;
        if (std::optional<Matrix> points = land_from(at)) return {std::move(points), goes_by_cost_};
        next_landing = work_ + (200 << ++landings);
      }
      for (int control = 0; control < controls_.rows; ++control) branch(at, point, control);
    }
    if (progress.is_abandoned) return {};
    std::optional<Matrix> points = nearest_ > 0 ? land_from(nearest_) : std::nullopt;
    return {std::move(points), goes_by_cost_, false, towards_the_end(nearest_)};
  }

 private:
  static constexpr int kClosed = -1;
  static constexpr int kMostLandings = 8;
  static constexpr int kLongestHold = 40;

  struct Node {
    int parent;
    int control;
    int time;
    int leg;  ///< The waypoints that it has passed.
    double cost;
  };

  double turn_of(int i) const { return system_.added.turns.empty() ? 0 : system_.added.turns[i]; }

  std::uint64_t key_of(const Vector& point, int leg) const {
    std::uint64_t key = leg;
    for (int i = 0; i < std::ssize(cell_); ++i) {
      double place = point[i] - system_.start[i];
      if (turn_of(i) > 0) place -= turn_of(i) * std::floor((place + cell_[i] / 2) / turn_of(i));
      key = (key + std::bit_cast<std::uint64_t>(nearest_whole(place / cell_[i]) + 0.0)) *
            0x9e37'79b9'7f4a'7c15;
      key ^= key >> 29U;
    }
    return key;
  }

  /// The distance in cells, over the states that are not NaN in either point.
  double distance(const double* from, const double* to) const {
    double squared = 0;
    for (int i = 0; i < std::ssize(cell_); ++i) {
      double gap = to[i] - from[i];
      if (turn_of(i) > 0) gap -= turn_of(i) * nearest_whole(gap / turn_of(i));
      if (!std::isnan(gap)) squared += gap * gap / (cell_[i] * cell_[i]);
    }
    return std::sqrt(squared);
  }

  double distance_left(const Vector& point, int leg) {
    const double* from = point.data();
    double length = 0;
    for (; leg < via_.rows; ++leg) length += distance(std::exchange(from, via_[leg]), via_[leg]);
    return length +
           distance(from, system_.rests ? system_.target.data() : goal_.nearest(point).data());
  }

  void add(const Vector& point, Node node) {
    constexpr double kGreed = 3;
    constexpr double kPassed = 3;  // cells
    while (node.leg < via_.rows && distance(point.data(), via_[node.leg]) < kPassed) ++node.leg;
    const auto [place, is_new] = cells_.try_emplace(key_of(point, node.leg), 0);
    if (!is_new && (place->second == kClosed || nodes_[place->second].cost <= node.cost)) return;
    place->second = static_cast<int>(nodes_.size());
    open_.emplace(node.cost + (goes_by_cost_ ? 0 : kGreed * distance_left(point, node.leg)),
                  place->second);
    nodes_.push_back(node);
    states_.insert(states_.end(), point.begin(), point.begin() + system_.states());
  }

  /// Fills in the inputs and outputs of `point`, and the state of `next`. Returns whether they keep
  /// the limits.
  bool step(Vector& point, int control, Vector& next) {
    const int states = system_.states();
    std::copy_n(controls_[control], controls_.columns, &point[states]);
    for (int i = system_.given_states(); const int j : system_.added.remembered) {
      const double last = point[i++];
      point[states + j] = std::clamp(point[states + j], last - system_.input_change_max[j],
                                     last + system_.input_change_max[j]);
    }
    model_.advance(point.data(), next.data());
    bool is_within = true;
    for (int i = 0; i < states; ++i)
      is_within = is_within && next[i] >= system_.state_min[i] && next[i] <= system_.state_max[i] &&
                  std::isfinite(next[i]);
    for (int j = 0; j < system_.inputs(); ++j)
      is_within = is_within && point[states + j] >= system_.input_min[j] - kBoundTolerance &&
                  point[states + j] <= system_.input_max[j] + kBoundTolerance;
    return is_within;
  }

  void branch(int parent, const Vector& from, int control) {
    Node node = nodes_[parent];
    node.parent = parent;
    node.control = control;
    const int latest = std::max(system_.deadline, system_.duration);
    const std::uint64_t home = key_of(from, node.leg);
    here_ = from;
    for (int held = 0; held < kLongestHold && (latest == 0 || node.time < latest); ++held) {
      ++work_;
      if (!step(here_, control, next_) ||
          (held > 0 && std::equal(next_.begin(), next_.begin() + std::ssize(cell_), here_.begin())))
        return;
      const std::uint64_t key = key_of(next_, node.leg);
      if (const auto found = cells_.find(key);
          key != home && found != cells_.end() && found->second == kClosed)
        return;
      if (!model_.is_safe(next_.data(), here_.data(), ++node.time, scenario_.risk.delta - 1e-5))
        return;
      if (goes_by_cost_) node.cost += greater(model_.stage_cost(here_.data()), 0.0) + least_price_;
      here_.swap(next_);
      if (key == home) continue;
      if (!goes_by_cost_) node.cost += distance(from.data(), here_.data());
      add(here_, node);
      return;
    }
  }

  Matrix path_to(int at) {
    Matrix points(nodes_[at].time + 1, system_.width());
    std::vector<int> controls(points.rows - 1);
    for (; at > 0; at = nodes_[at].parent)
      std::fill(controls.begin() + nodes_[nodes_[at].parent].time,
                controls.begin() + nodes_[at].time, nodes_[at].control);
    std::ranges::copy(system_.start, points[0]);
    for (int t = 0; t + 1 < points.rows; ++t) append(points, t, controls[t]);
    return points;
  }

  bool append(Matrix& points, int t, int control) {
    here_.assign(points[t], points[t + 1]);
    const bool is_within = step(here_, control, next_);
    std::ranges::copy(here_, points[t]);
    std::copy_n(next_.begin(), system_.states(), points[t + 1]);
    return is_within;
  }

  std::optional<Matrix> land_from(int at) {
    const Matrix points = path_to(at);
    for (const auto& [window, extra] : {std::pair{16, 4}, {40, 10}}) {
      if (std::optional<Matrix> landed = land(scenario_, points, window, extra)) return landed;
    }
    return std::nullopt;
  }

  /// The path to a node, continued with the input that gets nearest to the end, until a step is
  /// infeasible.
  Matrix towards_the_end(int at) {
    Matrix points = path_to(at);
    for (int held = 0; held < kLongestHold; ++held) {
      const int t = points.rows - 1;
      points = spliced(points, t + 1, Matrix(1, points.columns));
      std::pair best{kInfinity, 0};
      for (int control = 0; control < controls_.rows; ++control) {
        append(points, t, control);
        best = std::min(best, {distance_left(next_, via_.rows), control});
      }
      if (!append(points, t, best.second) ||
          !model_.is_safe(points[t + 1], points[t], t + 1, scenario_.risk.delta))
        return points;
    }
    return path_to(at);
  }

  const Scenario& scenario_;
  const System& system_ = scenario_.system;
  const Matrix& via_ = scenario_.mpc.via;
  bool goes_by_cost_;
  Vector cell_;  ///< A cell's side, for each of the user's states.
  HostModel model_{scenario_};
  Goal goal_{scenario_};
  Matrix controls_ = controls_of(system_);
  double least_price_ = 0;
  Vector here_;
  Vector next_ = Vector(system_.width());
  std::vector<Node> nodes_;
  Vector states_;
  /// The best node in each cell, until the cell is closed.
  std::unordered_map<std::uint64_t, int> cells_;
  std::priority_queue<std::pair<double, int>, std::vector<std::pair<double, int>>, std::greater<>>
      open_;
  std::int64_t work_ = 0;
  int nearest_ = 0;
  double nearest_left_ = kInfinity;
};

}  // namespace

bool has_few_states(const Scenario& scenario) { return scenario.system.given_states() <= 4; }

Finding search_tree(const Scenario& scenario, SearchProgress& progress) {
  constexpr std::int64_t kWork = 600'000;
  Finding finding;
  if (has_few_states(scenario) && scenario.mpc.via.rows == 0)
    finding = Tree(scenario, 4e4, true).grow(2 * kWork, progress);
  for (const double cells : {4e4, 2e6, 1e8}) {
    if (!finding.points) finding = Tree(scenario, cells, false).grow(kWork, progress);
  }
  return finding;
}

}  // namespace drmpc
