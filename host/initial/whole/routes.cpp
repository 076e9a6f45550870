#include "host/initial/whole/routes.hpp"

#include <algorithm>
#include <cmath>
#include <queue>

#include "host/formula/interval.hpp"

namespace drmpc {
namespace {

/// Covers the known trajectory and some way around it.
class Grid {
 public:
  Grid(const System& system, const std::vector<int>& moved, const Matrix& known)
      : moved_(moved), side_(moved.size() == 3 ? 40 : 160) {
    double margin = 0;
    for (const int i : moved) {
      Interval& range = ranges_.emplace_back(Interval{known[0][i], known[0][i]});
      for (int t = 0; t < known.rows; ++t)
        range = {std::min(range.low, known[t][i]), std::max(range.high, known[t][i])};
      margin = std::max(margin, (range.high - range.low) / 3);
    }
    for (int k = 0; const int i : moved) {
      Interval& range = ranges_[k++];
      range = {std::max(range.low - margin, system.state_min[i]),
               std::min(range.high + margin, system.state_max[i])};
    }
  }

  int cells() const { return static_cast<int>(std::pow(side_, moved_.size())); }

  int cell_of(const double* point) const {
    int cell = 0;
    for (std::size_t k = moved_.size(); k-- > 0;) {
      const double place = greater((point[moved_[k]] - ranges_[k].low) / width(k), 0.0);
      cell = cell * side_ + std::min(static_cast<int>(place), side_ - 1);
    }
    return cell;
  }

  void write_centre(int cell, double* point) const {
    for (std::size_t k = 0; k < moved_.size(); ++k, cell /= side_)
      point[moved_[k]] = ranges_[k].low + (cell % side_ + 0.5) * width(k);
  }

  /// Each neighbour, with its distance.
  std::vector<std::pair<int, double>> around(int cell) const {
    std::vector<std::pair<int, double>> all{{cell, 0}};
    for (int k = 0, stride = 1; k < std::ssize(moved_); ++k, stride *= side_) {
      const int place = cell / stride % side_;
      for (const auto& [other, distance] : std::vector(all)) {
        if (place > 0) all.emplace_back(other - stride, std::hypot(distance, width(k)));
        if (place < side_ - 1) all.emplace_back(other + stride, std::hypot(distance, width(k)));
      }
    }
    return all;
  }

 private:
  double width(std::size_t k) const { return (ranges_[k].high - ranges_[k].low) / side_; }

  const std::vector<int>& moved_;
  int side_;
  std::vector<Interval> ranges_;
};

}  // namespace

Matrix shortest_route(const System& system, const std::vector<int>& moved, const Matrix& known,
                      const std::function<bool(Vector point)>& is_free) {
  if (moved.empty() || moved.size() > 3) return {};
  const Grid grid(system, moved, known);
  const int first = grid.cell_of(known[0]);
  const int last = grid.cell_of(known[known.rows - 1]);
  Vector point(known[0], known[1]);
  // Dijkstra's search from the end, which asks about a cell only when it gets there.
  std::vector<int> onward(grid.cells(), -1);
  using Visit = std::tuple<double, int, int>;  // The distance, the cell, and the one after it.
  std::priority_queue<Visit, std::vector<Visit>, std::greater<>> waiting;
  for (waiting.emplace(0, last, last); !waiting.empty() && onward[first] < 0;) {
    const auto [distance, cell, next] = waiting.top();
    waiting.pop();
    if (onward[cell] >= 0) continue;
    onward[cell] = next;
    grid.write_centre(cell, point.data());
    if (cell != last && !is_free(point)) continue;
    for (const auto& [other, step] : grid.around(cell)) {
      if (onward[other] < 0) waiting.emplace(distance + step, other, cell);
    }
  }
  Matrix via(0, system.given_states());
  for (int cell = onward[first]; cell >= 0 && cell != last; cell = onward[cell]) {
    via.values.resize(via.values.size() + via.columns, kNan);
    grid.write_centre(cell, via[via.rows++]);
  }
  return via;
}

}  // namespace drmpc
