// A lowered task as a nonlinear program, by multiple shooting: every state and input of every step
// is a variable, and the dynamics are constraints. So a guess need not obey the dynamics. The risk
// constraint is the robust one.
#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "host/formula/evaluation.hpp"
#include "host/initial/feasibility_search.hpp"
#include "host/initial/whole/newton.hpp"
#include "host/model/host_model.hpp"

namespace drmpc {

/// The formulas of one step and their derivatives, which serve trajectories of any length.
struct StageModel {
  /// `task` is lowered, and has its dynamics and its cost as formulas. Without `has_own_cost`, the
  /// cost favours small inputs instead.
  StageModel(const Scenario& task, bool has_own_cost);

  /// An entry of the first or the second derivatives that is not always 0.
  struct Entry {
    int row;  ///< A result, or for a second derivative a variable.
    int column;
  };

  const Scenario& scenario;
  int chosen;   ///< The variables of a stage: the states, and the user's inputs.
  int results;  ///< The next states, the outputs, and last the cost.
  std::unique_ptr<Evaluation> values;
  /// From a point, the time, and a multiplier for each result: the entries of `first`, and then
  /// those of `second`.
  std::unique_ptr<Evaluation> derivatives;
  std::vector<Entry> first;
  std::vector<Entry> second;  ///< Of the sum of the results times their multipliers.
  /// Parts of g that are smooth, or nearly: each obstacle and each formula by itself.
  std::deque<HostModel> hazards;
  std::vector<int> states_of_hazards;  ///< Those that they read.
  double operations;                   ///< About the work of one stage in one Newton step.
};

struct Optimum {
  Matrix points;
  double cost;
  bool has_converged;
  bool obeys_dynamics = true;  ///< To within rounding.
};

/// The trajectory of the same length that the solver reaches from `guess`. The caller must check
/// that it is sound. If some states are `followed`, their distance from the guess takes the place
/// of the cost.
Optimum optimise(StageModel& model, Matrix guess, const std::vector<int>& followed,
                 const SolverSettings& settings, const std::function<bool()>& may_go_on);

}  // namespace drmpc
