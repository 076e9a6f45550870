// A global search for an initial trajectory, in the kernels' units.
//
// It grows a tree of feasible motions from the start, best first. Each motion holds one of a few
// inputs until the state leaves its cell of a grid, and a cell keeps only its best motion
// (Barraquand and Latombe, 1993). The planner then corrects a motion that comes near the end, so
// that it arrives exactly.
//
// With up to four states, the tree is ordered by the task's own cost, so it also finds a good
// homotopy class or number of swings. With more states, or with `mpc.via`, it is ordered by the
// distance that is left, and may miss a route. OMPL's kinodynamic planners could serve here, but
// they too end only near the target, and would replace one short file by a large dependency.
#pragma once

#include <atomic>
#include <optional>

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// The state that a search shares with the thread that watches it.
struct SearchProgress {
  std::atomic<int> steps{0};  ///< The length of the trajectories being tried.
  std::atomic<bool> is_abandoned{false};
};

struct Finding {
  std::optional<Matrix> points;
  bool read_the_cost = false;
  // These say why there are no points.
  bool is_blocked = false;  ///< Whether some were found without the risk constraint.
  /// The motion that came nearest to the end. Its last step may be infeasible.
  Matrix nearest = {};
  bool was_shot = false;   ///< Whether it took multiple shooting to find the points.
  std::string doubt = {};  ///< Why a trajectory that was optimised may not be the best; or empty.
  double cost = kNan;      ///< The task's own, if the points were optimised for it.
  /// The points as first found, if the controller could refine those instead.
  Matrix unoptimised = {};
};

/// Whether a grid over the states can be fine enough to order the tree by cost.
bool has_few_states(const Scenario& scenario);

Finding search_tree(const Scenario& scenario, SearchProgress& progress);

}  // namespace drmpc
