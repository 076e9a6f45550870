#include "host/scenario/binning.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

namespace drmpc {
namespace {

/// Where each bin of a column but the first begins.
Vector bin_edges(const Matrix& samples, int column, int bins) {
  Vector values(samples.rows);
  for (int i = 0; i < samples.rows; ++i) values[i] = samples[i][column];
  std::ranges::sort(values);
  values.erase(std::ranges::unique(values).begin(), values.end());
  if (std::ssize(values) <= bins) return {values.begin() + 1, values.end()};
  const double width = values.back() / bins - values.front() / bins;
  Vector edges;
  for (int k = 1; k < bins; ++k) edges.push_back(values.front() + k * width);
  return edges;
}

}  // namespace

BinnedLaw bin_samples(const Matrix& samples, const std::vector<int>& bins) {
  const std::size_t width = samples.columns;
  std::vector<int> cells(samples.values.size());
  for (int column = 0; column < samples.columns; ++column) {
    const Vector edges = bin_edges(samples, column, bins[column]);
    for (int i = 0; i < samples.rows; ++i) {
      cells[i * width + column] =
          static_cast<int>(std::ranges::upper_bound(edges, samples[i][column]) - edges.begin());
    }
  }
  const auto cell = [&](int i) { return std::span(&cells[i * width], width); };
  const auto sample = [&](int i) { return std::span(samples[i], width); };
  std::vector<int> order(samples.rows);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, [&](int a, int b) {
    return std::ranges::equal(cell(a), cell(b))
               ? std::ranges::lexicographical_compare(sample(a), sample(b))
               : std::ranges::lexicographical_compare(cell(a), cell(b));
  });

  BinnedLaw law{{0, samples.columns}, {}};
  for (auto first = order.begin(); first != order.end();) {
    const auto last = std::find_if(
        first, order.end(), [&](int i) { return !std::ranges::equal(cell(i), cell(*first)); });
    // A running mean is exact where the samples are equal.
    Vector mean(width);
    double count = 0;
    for (const int i : std::span(first, last)) {
      ++count;
      for (std::size_t k = 0; k < width; ++k) mean[k] += (samples[i][k] - mean[k]) / count;
    }
    for (const int i : std::span(first, last)) {
      double move = 0;
      for (std::size_t k = 0; k < width; ++k) move = std::hypot(move, samples[i][k] - mean[k]);
      law.largest_move = std::max(law.largest_move, move);
    }
    law.support.values.insert(law.support.values.end(), mean.begin(), mean.end());
    ++law.support.rows;
    law.probabilities.push_back(count / samples.rows);
    first = last;
  }
  return law;
}

}  // namespace drmpc
