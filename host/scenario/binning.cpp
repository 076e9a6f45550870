#include "host/scenario/binning.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <span>

namespace drmpc {
namespace {

struct Bins {
  Vector starts;
  Vector ends;  ///< Each bin ends at the next one's start, unless every value has a bin of its own.
};

Bins bins_of(const Matrix& samples, int column, int count) {
  Vector values(samples.rows);
  for (int i = 0; i < samples.rows; ++i) values[i] = samples[i][column];
  if (!std::ranges::is_sorted(values)) std::ranges::sort(values);
  values.erase(std::ranges::unique(values).begin(), values.end());
  if (std::ssize(values) <= count) return {values, values};
  const double width = values.back() / count - values.front() / count;
  Bins bins{{values.front()}, {}};
  for (int k = 1; k < count; ++k) bins.starts.push_back(values.front() + k * width);
  bins.ends.assign(bins.starts.begin() + 1, bins.starts.end());
  bins.ends.push_back(values.back());
  return bins;
}

}  // namespace

BinnedDistribution bin_samples(Matrix samples, const std::vector<int>& bins) {
  if (samples.columns == 1 && !std::ranges::is_sorted(samples.values))
    std::ranges::sort(samples.values);
  const std::size_t width = samples.columns;
  std::vector<int> cells(samples.values.size());
  std::vector<Bins> grid;
  for (int column = 0; column < samples.columns; ++column) {
    const std::span edges =
        std::span(grid.emplace_back(bins_of(samples, column, bins[column])).starts).subspan(1);
    for (int i = 0; i < samples.rows; ++i) {
      cells[i * width + column] =
          static_cast<int>(std::ranges::upper_bound(edges, samples[i][column]) - edges.begin());
    }
  }
  const auto cell = [&](int i) { return std::span(&cells[i * width], width); };
  const auto sample = [&](int i) { return std::span(samples[i], width); };
  std::vector<int> order(samples.rows);
  std::iota(order.begin(), order.end(), 0);
  const auto is_before = [&](int a, int b) {
    return std::ranges::equal(cell(a), cell(b))
               ? std::ranges::lexicographical_compare(sample(a), sample(b))
               : std::ranges::lexicographical_compare(cell(a), cell(b));
  };
  if (samples.columns > 1) std::ranges::sort(order, is_before);
  Matrix rows(samples.rows, samples.columns);
  for (int i = 0; i < rows.rows; ++i) std::ranges::copy(sample(order[i]), rows[i]);

  BinnedDistribution distribution{
      {0, samples.columns}, {}, {0, samples.columns},
      {0, samples.columns}, 0,  std::make_shared<const Matrix>(std::move(rows))};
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
      distribution.largest_move = std::max(distribution.largest_move, move);
    }
    for (std::size_t k = 0; k < width; ++k) {
      distribution.bin_min.values.push_back(grid[k].starts[cell(*first)[k]]);
      distribution.bin_max.values.push_back(grid[k].ends[cell(*first)[k]]);
      distribution.support.values.push_back(std::clamp(mean[k], distribution.bin_min.values.back(),
                                                       distribution.bin_max.values.back()));
    }
    distribution.bin_min.rows = distribution.bin_max.rows = ++distribution.support.rows;
    distribution.probabilities.push_back(count / samples.rows);
    first = last;
  }
  return distribution;
}

BinnedDistribution bin_marginals(const std::vector<Marginal>& marginals,
                                 const std::vector<int>& bins) {
  const int size = std::accumulate(bins.begin(), bins.end(), 1, std::multiplies());
  const Matrix empty(size, static_cast<int>(bins.size()));
  BinnedDistribution distribution{empty, Vector(size, 1), empty, empty, 0, {}};
  for (int c = empty.columns - 1, period = 1; c >= 0; period *= bins[c--]) {
    const Marginal& own = marginals[c];
    for (int l = 0; l < size; ++l) {
      const int k = l / period % bins[c];
      const double low = distribution.bin_min[l][c] =
          std::lerp(own.low, own.high, 1.0 * k / bins[c]);
      const double high = distribution.bin_max[l][c] =
          std::lerp(own.low, own.high, (k + 1.0) / bins[c]);
      distribution.support[l][c] = std::midpoint(low, high);
      distribution.probabilities[l] *= own.weight(low, high) / own.weight(own.low, own.high);
    }
  }
  return distribution;
}

}  // namespace drmpc
