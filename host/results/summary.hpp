// A study's answers. The sequence is the independent unit: its iterations are correlated.
#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "host/results/statistics.hpp"
#include "host/results/study_reader.hpp"

namespace drmpc {

struct CaseSummary {
  Estimate first_cost;
  Estimate last_cost;
  // Means over the iterations.
  Estimate collision_probability;
  Estimate collision_rate;  ///< Of the collisions observed.
  Estimate over_limit;      ///< The share whose true CVaR is above delta.
  Estimate law_in_set;
  // Iterations that count in every figure above, though they did not end as planned.
  std::int64_t aborted;
  std::int64_t step_limited;
  // Signs that the plans are worse than the method's.
  std::int64_t lost_plans;
  std::int64_t nan_rollouts;
};

struct Summary {
  StudyHeader study;
  std::vector<CaseSummary> cases;
};

Summary summarise(const std::filesystem::path& file);

}  // namespace drmpc
