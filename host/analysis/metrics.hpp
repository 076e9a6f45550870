// The summary of one of the user's metrics in one case.
#pragma once

#include <array>
#include <cstdint>

#include "host/analysis/outcome_source.hpp"
#include "host/analysis/statistics.hpp"

namespace drmpc {

/// The quantiles that are reported, in percent. The first and last are the extremes.
inline constexpr std::array kMetricPercents{0, 1, 5, 25, 50, 75, 95, 99, 100};

/// Iterations in which the metric is NaN are counted, and left out of everything else.
struct MetricSummary {
  Sample means;    ///< Of each sequence, over its iterations.
  Sample changes;  ///< Of those means, from the baseline's.
  /// Over all iterations: the least value that this percentage of them does not exceed.
  std::array<double, kMetricPercents.size()> quantiles{};
  std::int64_t undefined = 0;
};

/// The quantiles are exact, and the memory does not grow with the study: it reads the metric again
/// for each of their digits.
MetricSummary summarise_metric(const OutcomeSource& source, int metric, int case_index,
                               int baseline);

}  // namespace drmpc
