#include "host/compile/real_law_view.hpp"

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
      return cell.begin() + RealLaw::first_of_part(std::ssize(cell), part);
    };
    if (end - first < 2 || start(end) - start(first) < 2) return;
    const Vector box = box_of(rows, {start(first), start(end)});
    const auto share = [&](int c) {
      return (box[rows.columns + c] - box[c]) / (whole[rows.columns + c] - whole[c] + kTiny);
    };
    int widest = 0;
    for (int c = 1; c < rows.columns; ++c) widest = share(c) > share(widest) ? c : widest;
    const int middle = (first + end) / 2;
    std::ranges::nth_element(start(first), start(middle), start(end), {},
                             [&](int i) { return std::pair(rows[i][widest], i); });
    split(cell, first, middle);
    split(cell, middle, end);
  }

  void add(std::size_t node, std::span<int> cell) {
    if (cell.size() < 2) return;
    const std::size_t size = whole.size();
    boxes.resize(std::max(boxes.size(), (node + 1) * size));
    if (rows.columns == 1) {  // It is in order already.
      boxes[2 * node] = rows[cell.front()][0];
      boxes[2 * node + 1] = rows[cell.back()][0];
    } else {
      std::ranges::copy(box_of(rows, cell), &boxes[node * size]);
      split(cell, 0, kCellParts);
    }
    for (int part = 0; part < kCellParts; ++part) {
      const auto start = [&](int k) {
        return cell.begin() + RealLaw::first_of_part(std::ssize(cell), k);
      };
      add(node * kCellParts + 1 + part, {start(part), start(part + 1)});
    }
  }

  const Matrix& rows;
  std::vector<int> order;
  Vector whole;
  Vector boxes;
};

void add_log(const Uncertainty& uncertainty, ProblemMemory& memory, Vector& whole, RealLaw& law) {
  const Matrix& log = *uncertainty.log;
  const LogTree tree(log);
  whole[kRowCount] = log.rows;
  whole.insert(whole.end(), tree.whole.begin(), tree.whole.end());
  law.boxes = memory.keep(tree.boxes);
  law.rows = law.rows_by_bin = memory.keep(log.values);
  if (log.columns > 1) {
    Vector ordered;
    for (const int i : tree.order) ordered.insert(ordered.end(), log[i], log[i] + log.columns);
    law.rows = memory.keep(ordered);
  }
  std::vector<int> first_of_bin{0};
  for (const double share : uncertainty.probabilities)
    first_of_bin.push_back(
        std::min(first_of_bin.back() + static_cast<int>(std::lround(share * log.rows)), log.rows));
  law.first_of_bin = memory.keep(first_of_bin);
}

/// The part of its range that has all but a trace of its mass.
Marginal trimmed(Marginal law, double trace) {
  const Marginal whole = law;
  law.low = whole.quantile(whole.low, whole.high, trace);
  law.high = whole.quantile(whole.low, whole.high, 1 - trace);
  return law;
}

void add_marginals(const Scenario& scenario, int source, ProblemMemory& memory, Vector& whole,
                   RealLaw& law) {
  const Uncertainty& uncertainty = scenario.source(source);
  const std::vector<Marginal>& marginals = uncertainty.marginals;
  Vector fineness;
  law.whole_weight = 1;
  for (int c = 0; c < law.components; ++c) {
    law.whole_weight *= marginals[c].weight(marginals[c].low, marginals[c].high);
    const Marginal bulk = trimmed(marginals[c], 0.01);
    fineness.push_back(scenario.reads_component(source, c) ? 1 / (bulk.high - bulk.low) : 0);
  }
  for (const auto corner : {&Marginal::low, &Marginal::high})
    std::ranges::transform(marginals, std::back_inserter(whole), corner);
  Vector bins;
  for (int l = 0; l < uncertainty.support.rows; ++l) {
    for (const Matrix* corner : {&uncertainty.bin_min, &uncertainty.bin_max})
      bins.insert(bins.end(), (*corner)[l], (*corner)[l] + law.components);
  }
  law.marginals = memory.keep(marginals);
  law.fineness = memory.keep(fineness);
  law.bins = memory.keep(bins);
}

constexpr int kGridPoints = 1024;

/// Several columns keep their rows: no fewer points could stand for every tail.
FineLaw fine_log(const Matrix& log) {
  if (log.columns > 1) return {log, Vector(log.rows, 1.0 / log.rows)};
  BinnedLaw law = bin_samples(log, {kGridPoints});
  return {std::move(law.support), std::move(law.probabilities)};
}

/// Past two components a grid is too coarse, and the points are Roberts's low-discrepancy sequence.
FineLaw fine_marginals(std::vector<Marginal> marginals, double beta) {
  const int components = static_cast<int>(marginals.size());
  if (components <= 2) {
    for (Marginal& law : marginals) law = trimmed(law, components == 1 ? 1e-13 : 1e-8);
    BinnedLaw law =
        bin_marginals(marginals, std::vector(components, components == 1 ? kGridPoints : 64));
    return {std::move(law.support), std::move(law.probabilities)};
  }
  double ratio = 2;
  for (int pass = 0; pass < 50; ++pass) ratio = std::pow(1 + ratio, 1.0 / (components + 1));
  const int count = scattered_points(beta, components);
  FineLaw law{{count, components}, Vector(count, 1.0 / count)};
  for (int c = 0; c < components; ++c) {
    const Marginal& own = marginals[c];
    for (int i = 0; i < count; ++i)
      law.points[i][c] =
          own.quantile(own.low, own.high, std::fmod(0.5 + i * std::pow(ratio, -1 - c), 1));
  }
  return law;
}

}  // namespace

RealLaw make_real_law(const Scenario& scenario, int source, ProblemMemory& memory) {
  const Uncertainty& uncertainty = scenario.source(source);
  RealLaw law{};
  law.components = uncertainty.support.columns;
  Vector whole(kCorners);
  whole[kMass] = 1;
  if (uncertainty.log) {
    add_log(uncertainty, memory, whole, law);
  } else {
    add_marginals(scenario, source, memory, whole, law);
  }
  law.whole = memory.keep(whole);
  return law;
}

int scattered_points(double beta, int components) {
  return static_cast<int>(std::max(std::min(512 / beta, 1e6 / components), 4096.0));
}

FineLaw fine_law(const Uncertainty& uncertainty, double beta) {
  return uncertainty.log ? fine_log(*uncertainty.log) : fine_marginals(uncertainty.marginals, beta);
}

}  // namespace drmpc
