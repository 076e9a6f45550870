// What the writer and the reader of a study file agree on. docs/study-file.md describes the format.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <string>
#include <type_traits>
#include <vector>

#include "kernels/score/outcome.hpp"

namespace drmpc {

inline constexpr const char* kFormatName = "drmpc-study";
inline constexpr std::int32_t kFormatVersion = 1;
inline constexpr double kPadding = std::numeric_limits<double>::quiet_NaN();

struct Variable {
  const char* name;
  const char* meaning;
  /// A file that lacks it is whole. Every variable that came after release 0.2.0 is such a one.
  bool is_optional = false;
};

/// Calls `visit(variable, member)` for each variable over case, sequence and iteration.
template <class Visit>
void for_outcome_variables(Visit visit) {
  visit(Variable{"cost", "cost of the whole trajectory"}, &Outcome::cost);
  visit(Variable{"steps", "steps until within tolerance of the target, or at the end"},
        &Outcome::steps);
  visit(Variable{"status", "how the iteration ended"}, &Outcome::status);
  visit(Variable{"collided", "whether an observed w caused a collision"}, &Outcome::collided);
  visit(Variable{"collision_probability", "exact chance of a collision under the true law"},
        &Outcome::collision_probability);
  visit(Variable{"true_risk", "highest CVaR under the true law"}, &Outcome::true_risk);
  visit(Variable{"robust_risk", "highest worst-case CVaR over the ambiguity set"},
        &Outcome::robust_risk);
  visit(Variable{"radius", "radius of the ambiguity set"}, &Outcome::radius);
  visit(Variable{"safe_set_size", "states in the safe set at the start"}, &Outcome::safe_set_size);
  visit(Variable{"safe_trajectories", "trajectories in the safe set at the start"},
        &Outcome::safe_trajectories);
  visit(Variable{"dropped_after", "iteration after which it left the safe set; 0 if never"},
        &Outcome::dropped_after);
  visit(Variable{"proven_plans", "plans proven optimal"}, &Outcome::proven_plans);
  visit(Variable{"lost_plans", "steps at which a cheaper plan was lost to rounding or length"},
        &Outcome::lost_plans);
  visit(Variable{"nan_rollouts", "rollouts given up because a formula was NaN"},
        &Outcome::nan_rollouts);
  visit(Variable{"law_in_set", "whether the true law lay in the ambiguity set"},
        &Outcome::law_in_set);
  visit(Variable{"unscored_probability", "chance of a collision within tolerance of the target",
                 true},
        &Outcome::unscored_probability);
  visit(Variable{"swept_collision_probability",
                 "chance of a collision, counting the way between steps", true},
        &Outcome::swept_collision_probability);
  visit(Variable{"swept_collided", "whether an observed w caused one on that way", true},
        &Outcome::swept_collided);
  visit(Variable{"unguarded_probability",
                 "chance of one inside a step and at neither end; 0 if ways are guarded", true},
        &Outcome::unguarded_probability);
  // Only with a log or a continuous distribution, and with two robots.
  visit(Variable{"hidden_probability",
                 "chance of a collision that the support points do not show; 0 if bins are guarded",
                 true},
        &Outcome::hidden_probability);
  visit(Variable{"unresolved_probability",
                 "how far the collision probabilities may be too high; 0 within their tolerance",
                 true},
        &Outcome::unresolved_probability);
  visit(Variable{"unresolved_risk", "how far true_risk may be too high; 0 within its tolerance",
                 true},
        &Outcome::unresolved_risk);
  visit(Variable{"robot_contact", "whether two robots touch, at a step or between two", true},
        &Outcome::robot_contact);
  // Only with a plant.
  visit(Variable{"limit_excess", "the most by which a limit or constraint was broken", true},
        &Outcome::limit_excess);
  visit(Variable{"broken_limit",
                 "that limit: 0 none, 1 state_min, 2 state_max, 3 constraints, 4 deadline", true},
        &Outcome::broken_limit);
  visit(
      Variable{"broken_limit_index", "its state, or its place in system.constraints, from 0", true},
      &Outcome::broken_limit_index);
  visit(Variable{"fallback_steps", "steps at which no plan could be verified", true},
        &Outcome::fallback_steps);
  // Only with a plant and a goal.
  visit(Variable{"goal_miss",
                 "the most by which the last real state missed a comparison of the goal", true},
        &Outcome::goal_miss);
  // Only with a goal, and a constraint that begins after step 0.
  visit(Variable{"skipped_constraint",
                 "place, from 1, of a constraint that had not begun by the end; else 0", true},
        &Outcome::skipped_constraint);
}

/// Calls `visit(variable, member)` for each variable that a fleet has for each agent too.
template <class Visit>
void for_agent_variables(Visit visit) {
  visit(Variable{"agent_cost", "cost of the agent's trajectory", true}, &Outcome::cost);
  visit(Variable{"agent_steps", "steps until it stays within tolerance of its target", true},
        &Outcome::steps);
  visit(Variable{"agent_collision_probability", "exact chance that it collides", true},
        &Outcome::collision_probability);
  visit(Variable{"agent_swept_collision_probability", "the same, counting the way between steps",
                 true},
        &Outcome::swept_collision_probability);
  visit(Variable{"agent_true_risk", "its highest CVaR under the true law", true},
        &Outcome::true_risk);
  visit(Variable{"agent_radius", "radius of its ambiguity set", true}, &Outcome::radius);
}

/// The variable that holds one of the user's metrics, over case, sequence and iteration.
inline std::string metric_variable(const std::string& name) { return "metric_" + name; }

/// One metric's values, out of rows that each have `count` metrics.
inline std::vector<double> column_of(const std::vector<double>& rows, int metric, int count) {
  std::vector<double> values(rows.size() / count);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = rows[i * count + metric];
  return values;
}

/// The values that a kept variable has for each iteration, or for each step of one.
enum class KeptAxis : std::uint8_t {
  kNone,
  kSupport,
  kStep,
  kStepAndState,
  kStepAndInput,
  kSource,
  kSourceAndSupport,
  kStepAndSource,
  kTerm,
  kAgentAndSupport,
  kStepAndAgent,
  kAgentSourceAndSupport
};

inline std::vector<std::string> outcome_dimensions() { return {"case", "sequence", "iteration"}; }
inline std::vector<std::string> agent_dimensions() {
  return {"case", "sequence", "iteration", "agent"};
}

/// `axis` is "state" or "input".
inline std::vector<std::string> initial_dimensions(const std::string& axis) {
  return {"case", "step", axis};
}

inline std::vector<std::string> kept_dimensions(KeptAxis axis) {
  std::vector<std::string> names{"case", "kept", "iteration"};
  // In the order of `KeptAxis`.
  const std::vector<std::vector<std::string>> rest{{},
                                                   {"support"},
                                                   {"step"},
                                                   {"step", "state"},
                                                   {"step", "input"},
                                                   {"source"},
                                                   {"source", "source_support"},
                                                   {"step", "source"},
                                                   {"term"},
                                                   {"agent", "support"},
                                                   {"step", "agent"},
                                                   {"agent", "source", "source_support"}};
  std::ranges::copy(rest[static_cast<int>(axis)], std::back_inserter(names));
  return names;
}

/// Calls `visit(variable, axis, fill, values)` for each variable over case, kept sequence and
/// iteration. `values` is its part of `kept`, and `fill` pads it.
template <class Kept, class Visit>
void for_kept_variables(Kept& kept, Visit visit) {
  using enum KeptAxis;
  visit(Variable{"counts", "samples known at the start"}, kSupport, std::int64_t{0}, kept.counts);
  visit(Variable{"states", "states of the trajectory"}, kStepAndState, kPadding,
        kept.driven.states);
  visit(Variable{"inputs", "inputs of the trajectory"}, kStepAndInput, kPadding,
        kept.driven.inputs);
  visit(Variable{"observed", "support point seen at the step; -1 if none"}, kStep, -1,
        kept.observed);
  visit(Variable{"plan_cost", "cost of the plan chosen at the step"}, kStep, kPadding,
        kept.plan_cost);
  visit(Variable{"plan_bound", "proven lower bound on the best plan"}, kStep, kPadding,
        kept.plan_bound);
  visit(Variable{"cost_by_term", "each term of the cost", true}, kTerm, kPadding,
        kept.cost_by_term);
  // Only if an obstacle has a source of its own.
  visit(Variable{"source_counts", "samples of it known at the start", true}, kSourceAndSupport,
        std::int64_t{0}, kept.source_counts);
  visit(Variable{"source_observed", "its support point seen at the step; -1 if none", true},
        kStepAndSource, -1, kept.source_observed);
  visit(Variable{"source_radius", "radius of its ambiguity set", true}, kSource, kPadding,
        kept.source_radius);
  // Only with a plant.
  visit(Variable{"model_states", "states of the model's own run, which is what is stored", true},
        kStepAndState, kPadding, kept.model.states);
  visit(Variable{"model_inputs", "inputs of the model's own run", true}, kStepAndInput, kPadding,
        kept.model.inputs);
  // Only of a fleet.
  visit(Variable{"agent_counts", "samples that the agent knew at the start", true},
        kAgentAndSupport, std::int64_t{0}, kept.agent_counts);
  visit(Variable{"agent_observed", "support point that it saw at the step; -1 if none", true},
        kStepAndAgent, -1, kept.agent_observed);
  visit(Variable{"agent_source_counts", "its samples of an obstacle's own source", true},
        kAgentSourceAndSupport, std::int64_t{0}, kept.agent_source_counts);
  // Only with `mpc.refine`, and no fleet.
  visit(Variable{"refined_states", "states of the refined trajectory", true}, kStepAndState,
        kPadding, kept.refined.states);
  visit(Variable{"refined_inputs", "inputs of the refined trajectory", true}, kStepAndInput,
        kPadding, kept.refined.inputs);
  visit(Variable{"refined_dropped_after",
                 "iteration after which the refined trajectory left the safe set", true},
        kNone, 0, kept.refined_dropped_after);
}

/// Values in a chunk: few enough that the one being filled, of each variable, stays in memory.
inline constexpr int kChunkValues = 16'384;

/// How many rows of `row_size` values make a chunk.
inline int rows_in_chunk(std::int64_t row_size) {
  return static_cast<int>(std::max<std::int64_t>(1, kChunkValues / row_size));
}

/// What a value that was never written reads as. It must not read as safe.
template <class Value>
inline constexpr Value kMissing =
    std::is_integral_v<Value> ? -1 : std::numeric_limits<Value>::quiet_NaN();

/// The type in which a member of `Outcome` is stored: xarray drops booleans and enums.
template <class Member>
using Storage = std::conditional_t<sizeof(Member) == 1, std::int8_t, Member>;

template <class Member>
std::vector<Storage<Member>> column_of(const std::vector<Outcome>& outcomes,
                                       Member Outcome::* member) {
  std::vector<Storage<Member>> values(outcomes.size());
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = static_cast<Storage<Member>>(outcomes[i].*member);
  return values;
}

template <class Member>
void set_column(std::vector<Outcome>& outcomes, Member Outcome::* member,
                const std::vector<Storage<Member>>& values) {
  for (std::size_t i = 0; i < values.size(); ++i)
    outcomes[i].*member = static_cast<Member>(values[i]);
}

}  // namespace drmpc
