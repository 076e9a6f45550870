#include "host/initial/initial_trajectory.hpp"

#include <algorithm>
#include <cmath>

#include "host/initial/coasting.hpp"
#include "host/initial/feasibility_search.hpp"
#include "host/initial/guesses.hpp"
#include "host/initial/reach.hpp"
#include "host/initial/violations.hpp"
#include "host/initial/whole/restarts.hpp"
#include "host/lower/goal.hpp"
#include "host/lower/integration.hpp"
#include "host/lower/scales.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// What to add to an error, if inaccurate steps from the start may be its real cause.
std::string integration_hint(const Scenario& scenario) {
  Matrix start(1, scenario.system.states() + scenario.system.inputs());
  std::ranges::copy(scenario.system.start, start[0]);
  const std::string fault = integration_fault(scenario, start);
  return fault.empty() ? "" : "\n  Also, " + fault;
}

/// The task ends where it first meets its goal.
Matrix cut_at_goal(const Scenario& scenario, Matrix points) {
  const Formulas& formulas = scenario.formulas;
  if (!formulas.meets_goal) return points;
  Evaluation meets(formulas.graph, {&*formulas.meets_goal, 1});
  for (int t = 0; t < points.rows; ++t) {
    if (meets({points[t], points[t + 1]})[0] == 0) continue;
    points[t][scenario.system.added.flag] = 1;
    return spliced(points, t + 1, {});
  }
  return points;
}

/// The points of `mpc.initial_inputs`, and of any last change of input.
Matrix drive_given_inputs(const Scenario& scenario, const Key& key) {
  const System& system = scenario.system;
  const Matrix& inputs = scenario.mpc.initial_inputs;
  key.require(system.duration == 0 || inputs.rows == system.duration,
              "has {} rows; give system.duration, which is {}", inputs.rows, system.duration);
  const bool changes_last = system.added.flag == 0 && system.added.states > 0;
  HostModel model(scenario);
  Matrix points(inputs.rows + (changes_last ? 2 : 1), system.width());
  std::ranges::copy(system.start, points[0]);
  for (int t = 0; t + 1 < points.rows; ++t) {
    if (t < inputs.rows) std::copy_n(inputs[t], inputs.columns, points[t] + system.states());
    model.advance(points[t], points[t + 1]);
  }
  points = cut_at_goal(scenario, std::move(points));
  key.require(system.deadline == 0 || points.rows - 1 <= system.deadline,
              "takes {} steps, past system.deadline; give at most {}", points.rows - 1,
              system.deadline);
  for (int t = 0; t + 1 < points.rows; ++t) {
    const std::string broken = broken_limit(system, points, t + 1);
    if (broken.empty()) continue;
    key.item(std::min(t, inputs.rows - 1))
        .fail(fmt::format("breaks a limit: {}; change the inputs or widen the limit{}", broken,
                          integration_hint(scenario)));
  }
  return points;
}

/// Makes the points end exactly on the target or in the goal, if they come near enough to be
/// repaired.
Matrix end_given_inputs(const Scenario& scenario, Matrix points, const Key& key) {
  constexpr double kNearly = 0.25;  // As a fraction of each state's travel.
  const System& system = scenario.system;
  const int last = points.rows - 1;
  const Vector end = Goal(scenario).nearest({points[last], points[last + 1]});
  const Vector scales = scales_of(system, points);
  const double slack = std::max(kArrivalTolerance, kMotionTolerance * rounding_unit(points));
  const auto miss = [&](int i) { return std::abs(points[last][i] - end[i]); };
  int worst = 0;
  bool has_arrived = last >= system.added.earliest;
  for (int i = 0; i < system.given_states(); ++i) {
    has_arrived = has_arrived && miss(i) <= slack;
    if (miss(i) / scales[i] > miss(worst) / scales[worst]) worst = i;
  }
  std::string fault = fmt::format("after step {}, {} is {:.10g} and should be {:.10g}",
                                  std::min(last, scenario.mpc.initial_inputs.rows),
                                  system.state_names[worst], points[last][worst], end[worst]);
  const bool is_near = miss(worst) <= kNearly * scales[worst];
  if (has_arrived && system.rests) std::ranges::copy(end, points[last]);
  if (has_arrived && system.added.flag == 0) return points;
  if (has_arrived) {
    Matrix finished = spliced(points, last + 1, Matrix(1, points.columns));
    points[last][system.added.flag] = finished[last][system.added.flag] = 1;
    HostModel(scenario).advance(finished[last], finished[last + 1]);
    fault = broken_limit(system, finished, last + 1);
    if (fault.empty()) return points;
  }
  if (std::optional<Matrix> mended = is_near ? repair(scenario, points) : std::nullopt)
    return *mended;
  key.fail(
      fmt::format("misses the {}{}: {}; give inputs that end nearer, or leave the key out so that "
                  "drmpc searches for them{}",
                  system.rests ? "target" : "goal", is_near ? ", and could not be repaired" : "",
                  fault, integration_hint(scenario)));
}

void check_both_ends(Scenario scenario) {
  scenario.risk.between_steps = false;
  HostModel model(scenario);
  const auto require_safe = [&](Vector point, int step, std::string_view place) {
    point.resize(scenario.system.rest().size());
    const std::string found = danger(scenario, model, point.data(), point.data(), step);
    scenario.key.member(fmt::format("system.{}", place))
        .require(found.empty(),
                 "allows no initial trajectory, because the {} is unsafe: "
                 "{}; move it, or change the constraint, in which g must be at most risk.delta",
                 place, found);
  };
  // If g varies, the target must be safe at least at the end of the wait there.
  if (scenario.system.rests)
    require_safe(scenario.system.target,
                 scenario.varies_in_time() ? max_steps_for(scenario.mpc, 0) : 0, "target");
  require_safe(scenario.system.start, 0, "start");
}

/// What bars the last step of `points`, which leads to `step`; empty if nothing does.
std::string barrier(const Scenario& scenario, const Matrix& points, int step) {
  const auto danger_in = [&](const Scenario& own) {
    HostModel model(own);
    return danger(own, model, points, step);
  };
  const std::string found = danger_in(scenario);
  Scenario alone = scenario;
  alone.formulas.g.clear();
  alone.risk.separation.reset();
  for (std::size_t o = 0; !found.empty() && o < scenario.geometry.obstacles.size(); ++o) {
    alone.geometry.obstacles = {scenario.geometry.obstacles[o]};
    if (!danger_in(alone).empty()) return fmt::format("obstacle {} blocks the path: {}", o, found);
  }
  return found.empty() ? broken_limit(scenario.system, points, step) : found;
}

std::string why_none(const Scenario& scenario, const Reach& reach, const Finding& finding) {
  if (!finding.is_blocked && !reach.shortfall.empty())
    return reach.shortfall +
           ". Check that state's dynamics and the limits; or if it is only slow, give the inputs "
           "of a longer trajectory";
  const System& system = scenario.system;
  std::string cause =
      "the limits allow one, but the risk constraint, which must hold for every support point, "
      "blocked each route that was tried";
  if (!finding.is_blocked) {
    cause =
        fmt::format("even with no risk constraint, the dynamics and limits did not lead to the {}",
                    system.rests ? "target" : "end");
    if (!scenario.formulas.constraints.empty()) cause += " within system.constraints";
    std::vector<std::string> names;
    for (const int i : unsteerable_states(scenario, system.typical)) {
      if (system.rests && i < system.given_states()) names.push_back(system.state_names[i]);
    }
    if (!names.empty())
      cause += fmt::format(", where small inputs cannot steer {} in both directions",
                           fmt::join(names, " or "));
  }
  if (const int last = finding.nearest.rows - 1; last > 0) {
    const std::string bar = barrier(scenario, finding.nearest, last);
    const double* state = finding.nearest[bar.empty() ? last : last - 1];
    cause += fmt::format(". The search came nearest at {}{}",
                         system.point_text({state, state + system.states()}),
                         bar.empty() ? "" : "; beyond that, " + bar);
  }
  return cause + ". A trajectory may still exist: give waypoints in mpc.via, or give its inputs";
}

/// Finds a trajectory, or throws an error that says what prevents one.
Finding find_or_explain(const Scenario& given, const Scenario& scenario, const Key& key,
                        const Watch& watch) {
  check_both_ends(given);
  const int latest = std::max(given.system.deadline, given.system.duration);
  const int longest = latest > 0 ? latest : given.system.added.earliest + longest_search(scenario);
  const Reach reach = bound_reach(given, longest);
  if (!reach.proof_of_infeasibility.empty()) {
    key.fail(
        fmt::format("is left out, and no initial trajectory exists: whatever the inputs, {}; move "
                    "the start, or loosen the limit that is broken{}",
                    reach.proof_of_infeasibility, integration_hint(scenario)));
  }
  scenario.key.member(given.system.duration > 0 ? "system.duration" : "system.deadline")
      .require(latest == 0 || (reach.shortfall.empty() && latest >= given.system.added.earliest),
               "is too short: {}; lengthen it",
               reach.shortfall.empty()
                   ? "a constraint forbids waiting at the target until a later step"
                   : reach.shortfall);
  constexpr int kNearbyTries = 4;
  for (int rank = 0; scenario.mpc.nearby && rank < kNearbyTries; ++rank) {
    if (std::optional<Matrix> points = adapt(scenario, scenario.mpc.nearby(rank)))
      return {std::move(points)};
  }
  const bool may_shoot = !scenario.is_agent();
  int fewest = reach.fewest_steps;
  if (!reach.shortfall.empty()) {
    const Reach far = bound_reach(given, limits::kSteps);
    fewest = far.shortfall.empty() ? far.fewest_steps : -1;
  }
  const bool is_long = given.system.duration == 0 && fewest > longest_search(scenario);
  const bool shoots_first = may_shoot && (is_long || given.mpc.initial_states.rows > 0);
  Finding shot = shoots_first ? shoot_for_trajectory(given, fewest, watch) : Finding{};
  if (shot.points) return shot;
  Finding finding = search_for_trajectory(scenario, reach.fewest_steps, watch);
  if (finding.points && may_shoot && !follows_via(scenario, *finding.points)) {
    shot = shoot_for_trajectory(given, std::max(fewest, finding.points->rows / 2), watch);
    if (shot.points) return shot;
    finding.doubt =
        "No trajectory was found along mpc.via, so the initial one takes another route. Check that "
        "the waypoints are safe and within reach.";
  }
  if (finding.points) return finding;
  if (may_shoot && !shoots_first && fewest >= 0)
    shot = shoot_for_trajectory(given, std::max(fewest, longest_search(scenario) / 2), watch);
  if (shot.points) return shot;
  key.fail(fmt::format("is left out, and no trajectory of up to {} steps was found: {}{}", longest,
                       why_none(scenario, reach, finding), integration_hint(scenario)));
}

}  // namespace

Finding initial_trajectory(const Scenario& given, const Scenario& scenario, const Watch& watch) {
  const Key key = scenario.key.member("mpc.initial_inputs");
  Matrix start(2, scenario.system.width());
  for (const int t : {0, 1}) std::ranges::copy(scenario.system.start, start[t]);
  scenario.key.member("system.goal")
      .require(cut_at_goal(scenario, start).rows > 1,
               "is met at the start, so there is nothing to do; move one of them, or give "
               "system.duration");
  const Mpc& mpc = scenario.mpc;
  const bool follows_inputs = mpc.initial_inputs.rows > 0 && mpc.initial_states.rows == 0;
  Finding finding =
      follows_inputs ? Finding{end_given_inputs(scenario, drive_given_inputs(scenario, key), key)}
                     : find_or_explain(given, scenario, key, watch);
  finding.points = cut_at_goal(scenario, finding.points.value_or(Matrix()));
  const Matrix& points = *finding.points;
  const bool is_short = points.rows - 1 <= longest_refinement(points.columns) && !finding.was_shot;
  // Among hazards, the controller's own refinement tries other routes.
  const bool needs_restarts =
      !given.formulas.of_motion().empty() && !scenario.is_constrained() && !mpc.nearby;
  if (follows_inputs || !mpc.refine || scenario.is_agent() || (is_short && !needs_restarts))
    return finding;
  Finding best = optimise_whole(given, points, is_short, watch);
  best.points = cut_at_goal(scenario, best.points.value_or(Matrix()));
  if (is_short) best.unoptimised = points;
  return best;
}

void check_initial_trajectory(const Scenario& scenario, const Matrix& points) {
  const Key key = scenario.key.member("mpc.initial_inputs");
  const int steps = points.rows - 1;
  HostModel model(scenario);
  for (int t = 0; t <= last_checked_step(scenario, points); ++t) {
    const double* point = points[std::min(t, steps)];
    const Key where = t >= 1 && t <= scenario.mpc.initial_inputs.rows ? key.item(t - 1) : key;
    const bool is_waiting =
        scenario.system.rests && t >= steps + (scenario.risk.between_steps ? 1 : 0);
    const std::string found = danger(scenario, model, points, t);
    scenario.key.member("system.target")
        .require(found.empty() || !is_waiting || scenario.mpc.initial_inputs.rows > 0,
                 "is unsafe while the robot waits there: {}; move it to where it is safe for every "
                 "support point",
                 found);
    const char* remedy = t == 0 ? "move the start" : "steer the initial trajectory";
    where.require(
        found.empty(), "is unsafe: {}; {} to where it is safe for every support point{}", found,
        is_waiting ? "move the target, where it waits," : remedy,
        t == 0 || is_waiting ? "" : ", or leave the key out so that drmpc searches for one");
    const double cost = model.stage_cost(point);
    const bool may_be_negative =
        scenario.system.duration > 0 || (t == steps && !scenario.system.rests);
    (scenario.mpc.initial_inputs.rows > 0 ? where : scenario.key.member("cost.stage"))
        .require(std::isfinite(cost) && (may_be_negative || cost >= -kMotionTolerance),
                 "has a stage cost of {} at step {} of the initial trajectory; cost.stage must be "
                 "finite and, unless system.duration is given, never negative",
                 cost, t);
  }
}

}  // namespace drmpc
