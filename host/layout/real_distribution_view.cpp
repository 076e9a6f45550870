#include "host/layout/real_distribution_view.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace drmpc {
namespace {

/// The lowest corner of some rows, and then the highest.
Vector box_of(const Matrix& rows, std::span<const int> picked) {
  Vector box(rows[picked[0]], rows[picked[0]] + rows.columns);
  box.insert(box.end(), rows[picked[0]], rows[picked[0]] + rows.columns);
  for (const int i : picked) {
    for (int c = 0; c < rows.columns; ++c) {
      box[c] = std::min(box[c], rows[i][c]);
      box[rows.columns + c] = std::max(box[rows.columns + c], rows[i][c]);
    }
  }
  return box;
}

/// Orders a log's rows as a k-d tree, three levels to a cell.
struct LogTree {
  explicit LogTree(const Matrix& log) : rows(log), order(log.rows) {
    std::iota(order.begin(), order.end(), 0);
    whole = box_of(rows, order);
    add(0, order);
  }

  /// Puts the rows of the parts from `first` to `end` of a cell in order.
  void split(std::span<int> cell, int first, int end) {
    const auto start = [&](int part) {
      return cell.begin() + RealDistribution::first_of_part(std::ssize(cell), part);
    };
    if (end - first < 2 || start(end) - start(first) < 2) return;
    const Vector box = box_of(rows, {start(first), start(end)});
    const auto fraction = [&](int c) {
      return (box[rows.columns + c] - box[c]) / (whole[rows.columns + c] - whole[c] + kTiny);
    };
    int widest = 0;
    for (int c = 1; c < rows.columns; ++c) widest = fraction(c) > fraction(widest) ? c : widest;
    const int middle = (first + end) / 2;
    std::ranges::nth_element(start(first), start(middle), start(end), {},
                             [&](int i) { return std::pair(rows[i][widest], i); });
    split(cell, first, middle);
    split(cell, middle, end);
  }

  /// Returns the sum of the cell's rows.
  Vector add(std::size_t node, std::span<int> cell) {
    const std::size_t columns = rows.columns;
    if (cell.size() < 2)
      return cell.empty() ? Vector(columns) : Vector(rows[cell[0]], rows[cell[0] + 1]);
    Vector entry =
        is_sorted ? Vector{rows[cell.front()][0], rows[cell.back()][0]} : box_of(rows, cell);
    if (!is_sorted) split(cell, 0, kCellParts);
    Vector sum(columns);
    for (int part = 0; part < kCellParts; ++part) {
      const auto start = [&](int k) {
        return cell.begin() + RealDistribution::first_of_part(std::ssize(cell), k);
      };
      std::ranges::transform(sum, add(node * kCellParts + 1 + part, {start(part), start(part + 1)}),
                             sum.begin(), std::plus());
    }
    for (const double own : sum) entry.push_back(own / static_cast<double>(cell.size()));
    nodes.resize(std::max(nodes.size(), (node + 1) * entry.size()));
    std::ranges::copy(entry, &nodes[node * entry.size()]);
    return sum;
  }

  const Matrix& rows;
  /// A log with a single column usually is.
  bool is_sorted = rows.columns == 1 && std::ranges::is_sorted(rows.values);
  std::vector<int> order;
  Vector whole;
  Vector nodes;
};

void add_log(const Uncertainty& uncertainty, ProblemMemory& memory, Vector& whole,
             RealDistribution& distribution) {
  const Matrix& log = *uncertainty.log;
  const LogTree tree(log);
  whole[kRowCount] = log.rows;
  whole.insert(whole.end(), tree.whole.begin(), tree.whole.end());
  distribution.nodes = memory.keep(tree.nodes);
  distribution.rows = distribution.rows_by_bin = memory.keep(log.values);
  if (!tree.is_sorted) {
    Vector ordered;
    for (const int i : tree.order) ordered.insert(ordered.end(), log[i], log[i] + log.columns);
    distribution.rows = memory.keep(ordered);
  }
  std::vector<int> first_of_bin{0};
  for (const double fraction : uncertainty.probabilities)
    first_of_bin.push_back(std::min(
        first_of_bin.back() + static_cast<int>(std::lround(fraction * log.rows)), log.rows));
  distribution.first_of_bin = memory.keep(first_of_bin);
}

void add_marginals(const Uncertainty& uncertainty, ProblemMemory& memory, Vector& whole,
                   RealDistribution& distribution) {
  std::vector<Marginal> marginals = uncertainty.marginals;
  distribution.whole_weight = 1;
  for (Marginal& own : marginals) {
    distribution.whole_weight *= own.weight(own.low, own.high);
    if (own.family == Marginal::kUniform) continue;
    // Further out, the mass is too small for a double.
    const double reach = own.scale * (own.family == Marginal::kNormal ? 39 : 746);
    own.low = std::max(own.low, own.mean - reach);
    own.high = std::min(own.high, own.mean + reach);
  }
  for (const auto corner : {&Marginal::low, &Marginal::high})
    std::ranges::transform(marginals, std::back_inserter(whole), corner);
  Vector bins;
  for (int l = 0; l < uncertainty.support.rows; ++l) {
    for (const Matrix* corner : {&uncertainty.bin_min, &uncertainty.bin_max}) {
      // After a change, the distribution may be narrower than the bins.
      for (int c = 0; const Marginal& own : uncertainty.marginals)
        bins.push_back(std::clamp((*corner)[l][c++], own.low, own.high));
    }
  }
  distribution.marginals = memory.keep(marginals);
  distribution.bins = memory.keep(bins);
}

/// One over the width of each component's bulk. If only obstacles read w, that is scaled by how far
/// the component's bulk moves them, beside the component that moves them most.
Vector sensitivities(const Scenario& scenario, int source, std::span<const double> corners) {
  constexpr double kScalesOfBulk = 4;
  const Uncertainty& uncertainty = scenario.source(source);
  const int components = uncertainty.support.columns;
  Vector widths(components);
  Vector moves(components);
  for (int c = 0; c < components; ++c) {
    widths[c] = corners[components + c] - corners[c] + kTiny;
    if (!uncertainty.log && uncertainty.marginals[c].family != Marginal::kUniform)
      widths[c] = std::min(widths[c], kScalesOfBulk * uncertainty.marginals[c].scale);
    for (const Shape& shape : scenario.geometry.obstacles) {
      for (int a = 0; shape.source == source && a < shape.shift.rows; ++a)
        moves[c] = std::max(moves[c], std::abs(shape.shift[a][c]) * widths[c]);
    }
  }
  const double furthest = std::ranges::max(moves) + kTiny;
  for (int c = 0; c < components; ++c) {
    const bool is_in_formula = source == 0 && scenario.g_reads(scenario.system.width() + 1 + c);
    moves[c] = (is_in_formula ? 1 : moves[c] / furthest) / widths[c];
  }
  return moves;
}

}  // namespace

RealDistribution make_real_distribution(const Scenario& scenario, int source,
                                        ProblemMemory& memory) {
  const Uncertainty& uncertainty = scenario.source(source);
  RealDistribution distribution{};
  distribution.components = uncertainty.support.columns;
  Vector whole(kCorners);
  whole[kMass] = 1;
  if (uncertainty.log) {
    add_log(uncertainty, memory, whole, distribution);
  } else {
    add_marginals(uncertainty, memory, whole, distribution);
  }
  const Vector sensitivity = sensitivities(scenario, source, std::span(whole).subspan(kCorners));
  for (int c = 0; c < distribution.components; ++c)  // The priorities of the first cuts.
    whole.push_back(sensitivity[c] *
                    (whole[kCorners + distribution.components + c] - whole[kCorners + c]));
  distribution.sensitivity = memory.keep(sensitivity);
  distribution.whole = memory.keep(whole);
  return distribution;
}

}  // namespace drmpc
