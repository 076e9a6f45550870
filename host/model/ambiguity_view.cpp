#include "host/model/ambiguity_view.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/support/eigen.hpp"

namespace drmpc {
namespace {

Vector distances_between(const Matrix& support) {
  Matrix distances(support.rows, support.rows);
  for (int i = 0; i < support.rows; ++i) {
    for (int j = 0; j < support.rows; ++j) {
      for (int c = 0; c < support.columns; ++c)
        distances[i][j] = std::hypot(distances[i][j], support[i][c] - support[j][c]);
    }
  }
  return std::move(distances.values);
}

std::vector<int> order_on_a_line(const Matrix& support) {
  std::vector<int> order(support.rows);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int l) { return std::pair(support[l][0], l); });
  return order;
}

/// A component that never changes is 0.
Vector scaled_to_unit_range(Matrix support) {
  for (int c = 0; c < support.columns; ++c) {
    const double low = as_eigen(support).col(c).minCoeff();
    const double range = as_eigen(support).col(c).maxCoeff() - low;
    for (int l = 0; l < support.rows; ++l)
      support[l][c] = range > 0 ? (support[l][c] - low) / range - 0.5 : 0;
  }
  return support.values;
}

}  // namespace

AmbiguitySet make_ambiguity_set(Ambiguity kind, double beta, int size, const Matrix& support,
                                ProblemMemory& memory) {
  AmbiguitySet set{kind, {nullptr, size}, beta, 0, {support.columns, nullptr, nullptr, nullptr}};
  const SetTraits traits = traits_of(kind);
  if (traits.reads_points) set.support.scaled = memory.keep(scaled_to_unit_range(support));
  if (traits.reads_distances) set.support.distances = memory.keep(distances_between(support));
  if (traits.reads_distances && support.columns == 1)
    set.support.order = memory.keep(order_on_a_line(support));
  return set;
}

Confidence make_confidence(Ambiguity kind, const Matrix& support, double probability) {
  if (probability == 0 || support.rows == 1) return {0, 0};
  HostMemory memory;
  const AmbiguitySet set = make_ambiguity_set(kind, 1, support.rows, support, memory);
  return confidence_for(set, -std::log1p(-probability));
}

double robust_radius(Ambiguity kind, double beta, const Matrix& support) {
  HostMemory memory;
  const AmbiguitySet set = make_ambiguity_set(kind, beta, support.rows, support, memory);
  return visit_set(kind, [&](auto own) { return own.widest(set); });
}

}  // namespace drmpc
