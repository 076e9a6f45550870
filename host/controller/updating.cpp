// OnlineController::updated. The changed scenario is compiled anew, and what the old controller had
// learned is carried over to it.
#include <algorithm>
#include <cmath>

#include "host/cases/compile.hpp"
#include "host/cases/route.hpp"
#include "host/controller/online_controller.hpp"
#include "host/controller/sightings.hpp"
#include "host/initial/violations.hpp"
#include "host/reading/sweep.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

void require_for_update(bool holds, std::string_view message) {
  if (!holds) throw InputError(fmt::format("update: {}", message));
}

/// Refuses a scenario for which what has been learned would mean something else.
void check_same_kind(const Scenario& before, const Scenario& after) {
  require_for_update(after.controller.kind == before.controller.kind &&
                         after.controller.own_states == before.controller.own_states &&
                         after.system.state_names == before.system.state_names &&
                         after.system.input_names == before.system.input_names,
                     "the type of controller, its states and its inputs cannot change; make a new "
                     "Controller");
  bool is_same = after.sources() == before.sources() && after.risk.window == before.risk.window &&
                 after.risk.separation.has_value() == before.risk.separation.has_value();
  for (int s = 0; is_same && s < before.sources(); ++s)
    is_same = after.source(s).support.values == before.source(s).support.values;
  require_for_update(
      is_same,
      "the support points, risk.window and the use of risk.separation cannot change, "
      "because the samples are counted by them; make a new Controller");
  require_for_update(
      after.mpc.horizon == before.mpc.horizon && after.mpc.refine == before.mpc.refine,
      "mpc.horizon and mpc.refine cannot change; make a new Controller");
}

/// `mpc.initial_inputs` were chosen for the old scenario, so if they fail, a search takes over.
CompiledScenario compile_changed(std::vector<Scenario> given) {
  try {
    return compile_all(given, {});
  } catch (const InputError&) {
    if (given.front().mpc.initial_inputs.rows == 0) throw;
  }
  given.front().mpc.initial_inputs = {};
  return compile_all(std::move(given), {});
}

/// Converts points between the kernels' units of two scenarios, whose inputs may be measured from
/// different values at rest.
struct Conversion {
  const CompiledScenario& from;
  const CompiledScenario& to;

  double operator()(int i, double value) const {
    const System& system = to.system;
    const auto remembered = static_cast<std::size_t>(i - system.given_states());
    const int entry = remembered < system.added.remembered.size()
                          ? system.states() + system.added.remembered[remembered]
                          : i;
    const double shift = from.system.as_given(entry, 0) - system.as_given(entry, 0);
    return (value * from.units.point[i] + shift) / to.units.point[i];
  }

  /// The last point may lack its inputs.
  void points(std::span<double> values) const {
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = (*this)(static_cast<int>(k % to.system.width()), values[k]);
  }
};

/// Converts what a `StepwisePolicy` keeps. Its plan is then only a guess.
void carry_plan_over(const Conversion& convert, Experience& all) {
  if (all.step < 0) return;
  convert.points(all.expected);
  const System& system = convert.to.system;
  if (convert.to.controller.kind == PolicyKind::kMpc) {
    convert.points(std::span(all.search).subspan(kRecedingFields));
    all.search[kPlanArrives] = all.search[kStalledSteps] = 0;
  } else if (convert.to.controller.kind == PolicyKind::kMppi) {
    all.search[kNoiseLevel] = 1;
    for (int k = 0; double& input : std::span(all.search).subspan(kSamplingFields))
      input = convert(system.states() + k++ % system.given_inputs(), input);
  }
}

/// Whether `points` lead from the start to the end of the task, by the dynamics and within the
/// limits. They are in the user's units. The risk is not checked.
bool solves_task(const CompiledScenario& scenario, HostModel& model, Matrix points) {
  const System& system = scenario.system;
  const int steps = points.rows - 1;
  if (points.rows > scenario.max_length || steps < system.added.earliest ||
      (system.deadline > 0 && steps > system.deadline) ||
      (system.duration > 0 && steps != system.duration))
    return false;
  const double slack = kMotionTolerance * rounding_unit(scenario.units.lowered(points));
  const auto is_at = [&](const double* state, const double* wanted, bool may_turn) {
    for (int i = 0; i < system.states(); ++i) {
      const bool turns = may_turn && !system.added.turns.empty() && system.added.turns[i] > 0;
      const double gap = turns ? system.difference(i, state[i], wanted[i]) : state[i] - wanted[i];
      if (!(std::abs(gap) <= slack * scenario.units.point[i])) return false;
    }
    return true;
  };
  if (system.added.flag > 0) {  // The step that finishes leads on to the target.
    std::ranges::copy(system.rest(), std::back_inserter(points.values));
    ++points.rows;
  }
  Vector next(system.states());
  for (int t = 1; t < points.rows; ++t) {
    model.advance(points[t - 1], next.data());
    if (!is_at(next.data(), points[t], false) || !broken_limit(system, points, t).empty())
      return false;
  }
  return is_at(points[0], system.start.data(), false) &&
         is_at(points[points.rows - 1], system.target.data(), true);
}

/// Gives `all` the initial trajectory of `fresh`, and those of its others that still solve the
/// task, at their new costs. Every step of those is marked to be checked for its risk.
void carry_trajectories_over(const Conversion& convert, const Learner& fresh, Experience& all) {
  const CompiledScenario& scenario = convert.to;
  const std::ptrdiff_t width = scenario.system.width();
  HostModel model(scenario);
  Experience own = fresh.experience();
  auto first = all.points.begin() + all.lengths.front() * width;
  for (std::size_t j = 1; j < all.lengths.size(); first += all.lengths[j++] * width) {
    Matrix points(all.lengths[j], static_cast<int>(width));
    std::copy_n(first, points.values.size(), points.values.begin());
    convert.points(points.values);
    const Matrix raised = scenario.units.raised(points);
    const Trajectory& before = all.trajectories[j];
    const bool stays = (before.stored || before.admissible) && solves_task(scenario, model, raised);
    const int length = own.lengths.emplace_back(stays ? points.rows : 0);
    own.trajectories.push_back({0, fresh.problem().checked_steps(length), 0, 0, stays, stays});
    if (!stays) continue;
    std::ranges::copy(points.values, std::back_inserter(own.points));
    Vector costs(length + 1);
    for (int t = length - (scenario.system.added.flag > 0 ? 1 : 2); t >= 0; --t)
      costs[t] = model.stage_cost(raised[t]) + costs[t + 1];
    std::copy_n(costs.begin(), length, std::back_inserter(own.cost_to_go));
  }
  all.trajectories = std::move(own.trajectories);
  all.lengths = std::move(own.lengths);
  all.points = std::move(own.points);
  all.cost_to_go = std::move(own.cost_to_go);
}

}  // namespace

std::unique_ptr<OnlineController> OnlineController::updated(
    const std::vector<std::string>& overrides) const {
  const bool learns = scenario().controller.learns();
  require_for_update(
      !agent_,
      "an agent's stored paths are agreed with the other agents, so it cannot change "
      "its scenario; make new Controllers for the whole fleet");
  require_for_update(!learns || !learner_.is_driving(),
                     "the learning controller takes changes only between iterations; call "
                     R"(end_iteration first, or use controller.type = "mpc")");
  Sweep sweep(own_.written, "update", overrides, {}, Use::kController);
  require_for_update(sweep.size() == 1, "a Controller has a single case, so it takes no sweep");
  Case own;
  std::vector<Scenario> given = sweep.read(0, own.text);
  own.written = sweep.as_written();
  require_for_update(
      sweep.unread_parameter().empty(),
      fmt::format("no formula reads {}; check its spelling", sweep.unread_parameter()));
  check_same_kind(*scenario().given, given.front());
  // A controller keeps the form of its terminal cost, so only one that has a route seeks a new one.
  if (scenario().controller.prediction.route.rows > 0) {
    const Matrix& route = given.front().controller.prediction.route = find_route(given.front());
    require_for_update(route.rows > 0,
                       "the controller follows a route, and none was found for the changed task");
    require_for_update(
        !learner_.is_driving(),
        "the controller follows a route from the start, so it takes changes only between "
        "iterations; call end_iteration first, or give controller.terminal_cost");
  }
  own.scenario = compile_changed(std::move(given));
  const System& before = scenario().system;
  const System& after = own.scenario.system;
  require_for_update(
      after.state_names == before.state_names && after.inputs() == before.inputs() &&
          after.added.flag == before.added.flag,
      "only the numbers of the task may change, and these overrides change its form, "
      "as by adding a constraint; make a new Controller");

  std::unique_ptr<OnlineController> fresh(new OnlineController(std::move(own), sequence_, ""));
  const Conversion convert{scenario(), fresh->scenario()};
  Experience all = learner_.experience();
  learns ? carry_trajectories_over(convert, fresh->learner_, all) : carry_plan_over(convert, all);
  rescale_sightings(learner_.problem(), scenario().units.risk / fresh->scenario().units.risk,
                    all.sightings);
  require_for_update(fresh->learner_.fits(all),
                     "the changed task cannot hold what the controller has learned; make a new "
                     "Controller");
  fresh->learner_.restore(all);
  if (learns) fresh->learner_.learn_from(std::vector<std::int64_t>(all.counts.size()));
  fresh->has_observed_ = has_observed_;
  fresh->track_in_slot_ = track_in_slot_;
  convert.points(fresh->state_ = state_);
  convert.points(fresh->driven_ = driven_);
  return fresh;
}

}  // namespace drmpc
