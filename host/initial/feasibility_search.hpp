// Uses the planner to turn a guess into a trajectory that is safe for every support point.
// Everything is in the kernels' units. The portable kernels do the work, so every machine finds the
// same trajectory.
#pragma once

#include <cstdint>
#include <optional>

#include "host/layout/problem_view.hpp"

namespace drmpc {

enum class Aim : std::uint8_t {
  kGentle,   ///< Small inputs. The task's own cost is left for the learning to lower.
  kNearest,  ///< The least change to the guess.
};

/// The scenario with the robust constraint, and with the cost that `aim` asks for.
Scenario as_search(Scenario scenario, Aim aim);

/// Plans `steps` steps from the time `first`, for a scenario from `as_search`.
class FeasibilitySearch {
 public:
  FeasibilitySearch(Scenario search, int steps, int first = 0);

  /// Keeps the guess's first state, and for a task that ends at rest, its last state too. The
  /// result is shorter if it meets the goal sooner.
  std::optional<Matrix> plan_from(Matrix points, std::uint32_t attempt = 0) const;

 private:
  Lmpc problem_for(Scenario search, int steps);

  int first_;
  int clock_;
  HostMemory arrays_;
  Lmpc problem_;
  KnowledgeBlock knowledge_;
  ControllerBlock memory_;
};

/// The most steps that one plan may have.
int longest_plan(const System& system, bool is_linear);

/// `points` up to its row `first`, and then `rest`.
Matrix spliced(Matrix points, int first, const Matrix& rest);

/// `points` are feasible, but end only near the target or goal. This corrects their last `window`
/// steps, and adds `extra` ones, so that they end on it.
std::optional<Matrix> land(const Scenario& scenario, const Matrix& points, int window, int extra);

}  // namespace drmpc
