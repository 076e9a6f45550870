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
  Sample means;    ///< Each sequence's mean over its iterations.
  Sample changes;  ///< Each sequence's mean, minus its mean in the baseline case.
  /// For each of `kMetricPercents`, the least value that so many percent of all iterations do not
  /// exceed.
  std::array<double, kMetricPercents.size()> quantiles{};
  std::int64_t undefined = 0;
};

/// The quantiles are exact. They are found by radix selection, with one pass over the metric for
/// each digit, so the memory does not grow with the study.
MetricSummary summarise_metric(const OutcomeSource& source, int metric, int case_index,
                               int baseline);

}  // namespace drmpc
