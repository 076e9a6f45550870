#include "host/initial/holding_position.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <queue>

#include "host/model/host_model.hpp"
#include "host/model/passing.hpp"

namespace drmpc {
namespace {

class Grid {
 public:
  Grid(const CompiledScenario& agent, const std::vector<Matrix>& paths, double least_distance)
      : agent_(agent), least_distance_(least_distance) {
    for (const Matrix& path : paths) {
      PositionPath end = wholes_.emplace_back(as_positions(path));
      end.count = 1;
      starts_.push_back(end);
      end.points = path[path.rows - 1];
      ends_.push_back(end);
    }
  }

  std::optional<Matrix> path_to_holding_position() {
    Parents reached;
    const std::optional<Cell> holding_position = flood(
        {}, starts_, reached, [&](const Cell&) { return static_cast<double>(reached.size()); },
        [&](const Cell& cell) { return is_clear(cell, wholes_) && leads_on(cell); });
    if (!holding_position) return std::nullopt;
    constexpr int kMostPlaces = 12;
    std::vector<Cell> cells;
    for (Cell cell = *holding_position; cell != Cell{}; cell = reached[cell]) cells.push_back(cell);
    const int count = static_cast<int>(cells.size());
    Matrix route(std::min(count, kMostPlaces), axes_);
    for (int k = 0; k < route.rows; ++k)
      std::ranges::copy(place_of(cells[count - (k + 1) * count / route.rows]).values, route[k]);
    return route;
  }

 private:
  using Cell = std::array<int, kMaxAxes>;
  using Parents = std::map<Cell, Cell>;

  /// Visits the cells of lowest `rank` first, avoiding the agents that are `parked`.
  template <class Rank, class IsEnd>
  std::optional<Cell> flood(Cell from, const std::vector<PositionPath>& parked, Parents& reached,
                            Rank rank, IsEnd is_end) {
    constexpr std::size_t kMostCells = 200'000;
    std::priority_queue<std::pair<double, Cell>> open;
    if (reached.emplace(from, from).second) open.emplace(0, from);
    while (!open.empty() && reached.size() < kMostCells) {
      const Cell cell = open.top().second;
      open.pop();
      if (is_end(cell)) return cell;
      for (int side = 0; side < 2 * axes_; ++side) {
        Cell next = cell;
        next[side / 2] += side % 2 == 0 ? 1 : -1;
        if (!reached.contains(next) && is_free(next) && is_clear(next, parked)) {
          reached.emplace(next, cell);
          open.emplace(-rank(next), next);
        }
      }
    }
    return std::nullopt;
  }

  /// Whether the target can be reached from there, once the others have arrived.
  bool leads_on(const Cell& from) {
    Matrix target(1, axes_);
    for (int a = 0; a < axes_; ++a) target[0][a] = agent_.system.target[position_[a]];
    const auto left = [&](const Cell& cell) { return closest_pass(place_of(cell), target, false); };
    return flood(from, ends_, dead_ends_, left,
                 [&](const Cell& cell) { return left(cell) < 2 * side_; })
        .has_value();
  }

  Matrix place_of(const Cell& cell) const {
    Matrix place(1, axes_);
    for (int a = 0; a < axes_; ++a)
      place[0][a] = agent_.system.start[position_[a]] + side_ * cell[a];
    return place;
  }

  bool is_free(const Cell& cell) {
    const System& system = agent_.system;
    const Matrix place = place_of(cell);
    Vector point = system.rest();
    for (int a = 0; a < axes_; ++a) {
      const int i = position_[a];
      point[i] = place[0][a];
      if (point[i] < system.state_min[i] || point[i] > system.state_max[i]) return false;
    }
    return model_.is_safe(point.data(), point.data(), 0, agent_.risk.delta - side_ / 100);
  }

  bool is_clear(const Cell& cell, const std::vector<PositionPath>& others) const {
    const Matrix place = place_of(cell);
    return std::ranges::all_of(others, [&](PositionPath other) {
      return closest_pass(ScalarTeam{}, as_positions(place), other, true, true) >
             least_distance_ + side_ / 100;
    });
  }

  const CompiledScenario& agent_;
  double least_distance_;
  int axes_ = agent_.geometry.axes;
  const int* position_ = agent_.geometry.robots[0].position;
  double side_ =
      std::max(least_distance_ / (axes_ == 2 ? 10 : 4), agent_.system.typical[position_[0]] / 2000);
  HostModel model_{agent_};
  std::vector<PositionPath> starts_;
  std::vector<PositionPath> wholes_;
  std::vector<PositionPath> ends_;
  Parents dead_ends_;
};

}  // namespace

std::optional<Matrix> path_to_holding_position(const CompiledScenario& agent,
                                               const std::vector<Matrix>& paths,
                                               double least_distance) {
  return Grid(agent, paths, least_distance).path_to_holding_position();
}

}  // namespace drmpc
