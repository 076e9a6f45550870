// A global search for an initial trajectory, in the kernels' units.
//
// It grows a tree of feasible motions from the start, best first. Each holds one of a few inputs
// until it leaves its cell of a grid over the states, and a cell keeps only its best (Barraquand
// and Latombe, 1993). The planner lands those that come near the end. In few dimensions it goes by
// the task's own cost, so it also finds the best homotopy class; in more, by the distance that is
// left.
#pragma once

#include <atomic>
#include <optional>

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// What a search tells another thread, and is told.
struct SearchProgress {
  std::atomic<int> steps{0};  ///< Of the trajectories being tried.
  std::atomic<bool> is_abandoned{false};
};

struct Finding {
  std::optional<Matrix> points;
  bool read_the_cost = false;
  // If there are none:
  bool is_blocked = false;  ///< Whether some were found without the constraint.
  Matrix nearest = {};  ///< The motion that came nearest to the end. Its last step may be barred.
};

/// Whether a grid over its states can be fine enough to go by the cost.
bool has_few_states(const Scenario& scenario);

Finding search_tree(const Scenario& scenario, SearchProgress& progress);

}  // namespace drmpc
