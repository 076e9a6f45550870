// Every attribute, dimension and variable of a study file. The writer, the reader and the manual's
// reference are all made from these tables.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string_view>

#include "kernels/score/outcome.hpp"

namespace drmpc {

inline constexpr double kPadding = std::numeric_limits<double>::quiet_NaN();

struct Variable {
  const char* name;
  const char* meaning;       ///< The file has this as the variable's `long_name`.
  const char* details = "";  ///< More for the manual, in Markdown.
  /// Whether a file may lack the variable. That is true of all that release 0.2.0 did not write.
  bool is_optional = false;
};

inline constexpr auto kAttributes = std::to_array<Variable>({
    {"format", "always \"drmpc-study\""},
    {"format_version", "version of the file's format, which is 1",
     "Every later release of drmpc opens the file."},
    {"version", "version of drmpc that wrote the file"},
    {"commit", "commit from which that drmpc was built"},
    {"backend", "back end that ran the study"},
    {"hardware", "hardware that ran the study",
     "For a GPU it has all that decides the last bits: the architecture, the number of "
     "multiprocessors, and cuBLAS's version and emulation setting."},
    {"title", "title of the scenario"},
    {"sweep", "the swept keys, with spaces between them",
     "Each has a variable over `case`, with `_` in place of `.`, such as `risk_radius`. If its "
     "values are not all numbers, they are text. The names of `[[case]]` tables are in "
     "`case_name`."},
    {"warnings", "the scenario's warnings, one on each line", "Only if there are any."},
    {"metrics", "names of the scenario's metrics, with spaces between them",
     "Each has a variable `metric_NAME`, over case, sequence and iteration."},
    {"parameters", "names of the parameters that are drawn once for a sequence",
     "They come from `[vary]` and `plant.parameters`, and have spaces between them. Each has a "
     "variable `parameter_NAME`, over case and sequence, which is NaN in a case that does not draw "
     "it. In a fleet, a plant's parameters have names such as `east.mass`."},
    {"date", "day on which the study's last run began, in UTC"},
    {"input_files", "SHA-256 and name of each file that was read, one on each line",
     "They are the scenario and its CSV files. `scenario` has the result of any overrides."},
    {"event", "the event of which these sequences are examples",
     "Only in a file from `drmpc rare`."},
    {"shard", "number of this shard",
     "In a shard or a replay, `case`, `sequence` and `kept` have the numbers that they have in the "
     "whole study."},
    {"shards", "number of shards in the whole study"},
});

inline constexpr auto kDimensions = std::to_array<Variable>({
    {"case", "number of the case", "It counts from 0."},
    {"sequence", "number of the sequence", "It counts from 0."},
    {"iteration", "iteration of the sequence", "It counts from 1."},
    {"kept", "number of a sequence whose trajectories are written",
     "These are the first `study.keep` sequences."},
    {"step", "time step", "It counts from 0."},
    {"support", "index of the support point"},
    {"state", "name of the state"},
    {"input", "name of the input"},
    {"term", "name of the term of the cost"},
    {"agent", "name of the agent"},
    {"source", "number of an obstacle that has a source of its own"},
    {"source_support", "index of a support point of such a source"},
    {"obstacle", "number of a place for an obstacle that moves by itself",
     "Each random walk has one, and those of the tracks follow. A place is empty for a step or "
     "more before another track takes it."},
    {"axis", "axis of a position"},
    {"log_source", "source of a log",
     "0 is `[uncertainty]`, and the obstacles' own sources follow."},
    {"log_value", "position in log_values"},
    {"number", "position among the given numbers of a sequence"},
});

/// The variables that have one value or one array for each case.
inline constexpr auto kCaseVariables = std::to_array<Variable>({
    {"scenario", "the case as a scenario that runs on its own",
     "Its numbers are evaluated. It has the bins of a log, and not its rows."},
    {"delta", "limit on the CVaR"},
    {"finished", "number of sequences that were run",
     "This is all of them, except in the `.partial` file of a stopped run. The others hold NaN or "
     "-1 there, and `sequence` holds 0 from four million further on."},
    {"initial_states", "states of the initial trajectory",
     "Only the learning controller has one. For the others, this is one run with the nominal "
     "parameters and no noise, and for a Python policy it is the start alone."},
    {"initial_inputs", "inputs of the initial trajectory"},
    {"log_values", "rows of every log, bin by bin",
     "Only with a log. `drmpc replay` reads them, so it does not need the CSV file."},
    {"log_start", "position in log_values at which the log begins"},
    {"log_rows", "number of rows in the log", "It is 0 for a source that has no log."},
    {"log_columns", "number of values in each row of the log"},
});

/// The variables of a file from `drmpc rare`.
inline constexpr auto kFailureVariables = std::to_array<Variable>({
    {"region", "number of the sequence's failure region", "The likeliest region is 0."},
    {"region_share", "that region's part of the event's probability", "It is a rough estimate."},
    {"original_sequence", "number that the sequence had when it was run"},
    {"given_numbers", "uniform numbers that took the place of the sequence's random ones",
     "`drmpc replay` reads them."},
    {"given_address", "random stream, part and iteration of each given number"},
    {"given_step", "step of each given number"},
});

/// The meaning of a dimension, or of one of `kCaseVariables` or `kFailureVariables`.
inline const char* meaning_of(std::string_view name) {
  for (const Variable& one : kFailureVariables)
    if (name == one.name) return one.meaning;
  for (const Variable& one : kDimensions)
    if (name == one.name) return one.meaning;
  for (const Variable& one : kCaseVariables)
    if (name == one.name) return one.meaning;
  throw std::logic_error("a variable is missing from the tables of the study file");
}

/// Calls `visit(variable, member)` for each variable over case, sequence and iteration.
template <class Visit>
void for_outcome_variables(Visit visit) {
  visit(Variable{"cost", "cost of the whole trajectory",
                 "It runs to the target or to the end of the task. A fleet's cost is the sum over "
                 "its agents."},
        &Outcome::cost);
  visit(Variable{"steps", "steps until the task was over",
                 "With a target, these are the steps until the state was within `mpc.tolerance` of "
                 "it. A fleet has those of its last agent."},
        &Outcome::steps);
  visit(Variable{"status", "how the iteration ended",
                 "0: it arrived. 1: it arrived by following its last plan after `mpc.max_steps`. "
                 "2: a collision aborted it. 3: the plant did not arrive. 4: the task could not be "
                 "set up for the sequence's draw of `[vary]`. Its cost is then `inf`, its metrics "
                 "are NaN, and its figures of safety have their worst values."},
        &Outcome::status);
  visit(Variable{"collided", "whether a disturbance that was drawn caused a collision at a step"},
        &Outcome::collided);
  visit(Variable{"collision_probability",
                 "probability of a collision at a step, under the true distribution",
                 "It covers steps 1 to `steps`. It is exact, or else the 0 or 1 that happened; the "
                 "summary says which."},
        &Outcome::collision_probability);
  visit(Variable{"true_risk", "highest CVaR under the true distribution",
                 "The highest is taken over the steps, the sources and the agents. It is `-inf` if "
                 "there is no risk constraint. An obstacle that moves by itself counts with the "
                 "`g` that it really gave."},
        &Outcome::true_risk);
  visit(Variable{"robust_risk", "highest worst-case CVaR over the ambiguity set",
                 "The set is the one with which this iteration was planned. Obstacles that move by "
                 "themselves are left out."},
        &Outcome::robust_risk);
  visit(Variable{"radius", "radius of the ambiguity set",
                 "It is 0 for the empirical distribution, and `inf` for the robust set or with no "
                 "samples. A fleet has the least of its agents' radii."},
        &Outcome::radius);
  visit(Variable{"safe_set_size", "states in the safe set at the start of the iteration",
                 "Repeated states are counted each time. A fleet has the sum over its agents."},
        &Outcome::safe_set_size);
  visit(Variable{"safe_trajectories", "trajectories in the safe set at the start of the iteration",
                 "In a fleet, the trajectories of all agents in one iteration count as one."},
        &Outcome::safe_trajectories);
  visit(Variable{"dropped_after", "iteration after which this trajectory first left the safe set",
                 "It is 0 if that never happened. An aborted iteration is never stored, and has "
                 "its own number here."},
        &Outcome::dropped_after);
  visit(Variable{"proven_plans", "plans that were proven optimal",
                 "There is one plan for each of the `steps`. With `planner.gap`, a plan counts if "
                 "it is proven to within that gap."},
        &Outcome::proven_plans);
  visit(Variable{"lost_plans",
                 "steps at which a cheaper plan was rejected because of rounding or its length"},
        &Outcome::lost_plans);
  visit(Variable{"nan_rollouts",
                 "plans and batches of rollouts that were rejected because a formula gave NaN"},
        &Outcome::nan_rollouts);
  visit(Variable{"law_in_set", "whether the ambiguity set contained the true distribution",
                 "With several sources, it is 1 only if every source's set did. For a Markov "
                 "chain, the set must hold the distribution of every step. It is 0 if the "
                 "controller predicts obstacles, whose errors have no known distribution."},
        &Outcome::law_in_set);
  visit(
      Variable{"unscored_probability",
               "probability of a collision at the steps within tolerance of the target",
               "These steps come after `steps`, so `collision_probability` leaves them out.", true},
      &Outcome::unscored_probability);
  visit(Variable{"swept_collision_probability",
                 "probability of a collision at a step or between two steps", "", true},
        &Outcome::swept_collision_probability);
  visit(Variable{"swept_collided",
                 "whether a disturbance that was drawn caused a collision at or between steps", "",
                 true},
        &Outcome::swept_collided);
  visit(Variable{"unguarded_probability",
                 "probability of a collision between two steps and at neither of them",
                 "It is 0 with `risk.between_steps`.", true},
        &Outcome::unguarded_probability);
  visit(Variable{"hidden_probability",
                 "probability of a collision that the support points do not show",
                 "Only with a log or a continuous distribution. It is 0 with `risk.within_bins`.",
                 true},
        &Outcome::hidden_probability);
  visit(Variable{"unresolved_probability", "how far the collision probabilities may be too high",
                 "Only with a log or a continuous distribution. It is 0 if they are within their "
                 "tolerance.",
                 true},
        &Outcome::unresolved_probability);
  visit(Variable{"unresolved_risk", "how far true_risk may be too high",
                 "Only with a log or a continuous distribution. It is 0 if `true_risk` is within "
                 "its tolerance.",
                 true},
        &Outcome::unresolved_risk);
  visit(Variable{"robot_contact", "whether two robots touched, at a step or between two steps",
                 "Only with two robots or more.", true},
        &Outcome::robot_contact);
  visit(Variable{"limit_excess", "the most by which a limit or constraint was broken",
                 "Only with a plant. It is in that limit's own units, which are steps for a "
                 "deadline, and is `inf` if the state diverged. An excess of under about 2e-7 of "
                 "the limit's size is rounding, and does not count. A fleet has its worst agent's.",
                 true},
        &Outcome::limit_excess);
  visit(Variable{"broken_limit", "the kind of limit that was broken furthest",
                 "Only with a plant. 0: none. 1: `state_min`. 2: `state_max`. 3: `constraints`. 4: "
                 "`deadline`.",
                 true},
        &Outcome::broken_limit);
  visit(
      Variable{"broken_limit_index", "the state or constraint whose limit was broken furthest",
               "Only with a plant. It counts from 0, among the states or in `system.constraints`.",
               true},
      &Outcome::broken_limit_index);
  visit(Variable{"fallback_steps", "steps at which no plan could be verified",
                 "Only with a plant. A fleet has the sum over its agents.", true},
        &Outcome::fallback_steps);
  visit(
      Variable{"goal_miss", "the most by which the last real state missed a comparison of the goal",
               "Only with a plant and a goal. In files that lack this variable, `limit_excess` "
               "includes it.",
               true},
      &Outcome::goal_miss);
  visit(
      Variable{"skipped_constraint", "a timed constraint that had not begun when the goal was met",
               "Only with a goal and a constraint that begins after step 0. It is the constraint's "
               "place in `system.constraints`, from 1, or 0 if there is none.",
               true},
      &Outcome::skipped_constraint);
}

/// Calls `visit(variable, member)` for each variable that a fleet has for each agent too.
template <class Visit>
void for_agent_variables(Visit visit) {
  visit(Variable{"agent_cost", "cost of the agent's trajectory", "", true}, &Outcome::cost);
  visit(Variable{"agent_steps", "steps until the agent stays within tolerance of its target", "",
                 true},
        &Outcome::steps);
  visit(Variable{"agent_collision_probability", "probability that the agent collides at a step", "",
                 true},
        &Outcome::collision_probability);
  visit(Variable{"agent_swept_collision_probability",
                 "probability that the agent collides at a step or between two steps", "", true},
        &Outcome::swept_collision_probability);
  visit(
      Variable{"agent_true_risk", "the agent's highest CVaR under the true distribution", "", true},
      &Outcome::true_risk);
  visit(Variable{"agent_radius", "radius of the agent's ambiguity set", "", true},
        &Outcome::radius);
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
  kAgentSourceAndSupport,
  kStepObstacleAndAxis
};

/// Calls `visit(variable, axis, fill, values)` for each variable over case, kept sequence and
/// iteration. `values` is the variable's part of `kept`, and `fill` pads it.
template <class Kept, class Visit>
void for_kept_variables(Kept& kept, Visit visit) {
  using enum KeptAxis;
  visit(Variable{"counts", "samples of each support point at the start of the iteration",
                 "A fleet has the sum over its agents."},
        kSupport, std::int64_t{0}, kept.counts);
  visit(Variable{"states", "states of the trajectory",
                 "They are padded with NaN. A plant's trajectory ends at `steps`. A fleet's agents "
                 "stand side by side, with names such as `east.x`, and an agent that has arrived "
                 "waits at its target."},
        kStepAndState, kPadding, kept.driven.states);
  visit(Variable{"inputs", "inputs of the trajectory"}, kStepAndInput, kPadding,
        kept.driven.inputs);
  visit(Variable{"observed", "support point that was observed at the step",
                 "It is -1 if none was. For a fleet it is the point that was drawn, whichever "
                 "agents saw it."},
        kStep, -1, kept.observed);
  visit(Variable{"plan_cost", "cost of the plan that was chosen at the step",
                 "It is NaN from `steps` on, and for a controller that makes no plans. At a "
                 "fallback step it is an estimate."},
        kStep, kPadding, kept.plan_cost);
  visit(Variable{"plan_bound", "proven lower bound on the cost of the best plan",
                 "Where nothing is proven it is 0, or `-inf` with `system.duration` or "
                 "`cost.final`. It is NaN at a fallback step."},
        kStep, kPadding, kept.plan_bound);
  visit(
      Variable{
          "cost_by_term", "each term of the cost",
          "The terms are `Q`, `R`, `R_change`, `time`, `final`, and `stage` or its named formulas.",
          true},
      kTerm, kPadding, kept.cost_by_term);
  visit(
      Variable{"source_counts", "samples of an obstacle's own source at the start of the iteration",
               "Only if an obstacle has a source of its own.", true},
      kSourceAndSupport, std::int64_t{0}, kept.source_counts);
  visit(Variable{"source_observed", "support point of an obstacle's own source that was observed",
                 "It is -1 if none was.", true},
        kStepAndSource, -1, kept.source_observed);
  visit(Variable{"source_radius", "radius of the ambiguity set of an obstacle's own source", "",
                 true},
        kSource, kPadding, kept.source_radius);
  visit(Variable{"model_states", "states of the nominal trajectory",
                 "Only with a plant. This is the trajectory that joins the safe set.", true},
        kStepAndState, kPadding, kept.model.states);
  visit(Variable{"model_inputs", "inputs of the nominal trajectory", "Only with a plant.", true},
        kStepAndInput, kPadding, kept.model.inputs);
  visit(Variable{"agent_counts", "samples that the agent had at the start of the iteration",
                 "Only in a fleet.", true},
        kAgentAndSupport, std::int64_t{0}, kept.agent_counts);
  visit(Variable{"agent_observed", "support point that the agent observed at the step",
                 "Only in a fleet. It is -1 if the agent observed none.", true},
        kStepAndAgent, -1, kept.agent_observed);
  visit(Variable{"agent_source_counts", "the agent's samples of an obstacle's own source",
                 "Only in a fleet.", true},
        kAgentSourceAndSupport, std::int64_t{0}, kept.agent_source_counts);
  visit(Variable{"refined_states", "states of the trajectory that was refined after this iteration",
                 "Only with `mpc.refine`, and not in a fleet. They are all NaN if no refined "
                 "trajectory was stored.",
                 true},
        kStepAndState, kPadding, kept.refined.states);
  visit(Variable{"refined_inputs", "inputs of the refined trajectory", "", true}, kStepAndInput,
        kPadding, kept.refined.inputs);
  visit(Variable{"refined_dropped_after",
                 "iteration after which the refined trajectory left the safe set", "", true},
        kNone, 0, kept.refined_dropped_after);
  visit(Variable{"obstacle_positions", "real position of an obstacle that moves by itself",
                 "Only with a random walk or tracks. It is NaN where there is none. A polygon's "
                 "position is how far its corners have moved.",
                 true},
        kStepObstacleAndAxis, kPadding, kept.obstacle_positions);
}

}  // namespace drmpc
