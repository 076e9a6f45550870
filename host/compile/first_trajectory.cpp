#include "host/compile/first_trajectory.hpp"

#include <algorithm>
#include <cmath>

#include "host/compile/breaches.hpp"
#include "host/compile/coasting.hpp"
#include "host/compile/integration.hpp"
#include "host/compile/reach.hpp"
#include "host/compile/search.hpp"

namespace drmpc {
namespace {

/// What to add to an error, if inaccurate steps from the start may be its real cause.
std::string integration_hint(const Scenario& scenario) {
  Matrix start(1, scenario.system.states() + scenario.system.inputs());
  std::ranges::copy(scenario.system.start, start[0]);
  const std::string fault = integration_fault(scenario, start);
  return fault.empty() ? "" : "\n  Also, " + fault;
}

Matrix drive_given_inputs(const Scenario& scenario, const Key& key) {
  const System& system = scenario.system;
  const Matrix& inputs = scenario.mpc.initial_inputs;
  const int states = system.states();
  HostModel model(scenario);
  Matrix points(inputs.rows + 1, states + system.inputs());
  std::ranges::copy(system.start, points[0]);
  for (int t = 0; t < inputs.rows; ++t) {
    std::copy_n(inputs[t], system.inputs(), points[t] + states);
    std::ranges::copy(model.next(points[t]), points[t + 1]);
    const std::string broken = broken_limit(system, points, t + 1);
    if (broken.empty()) continue;
    key.item(t).fail(fmt::format("breaks a limit: {}; change the inputs or widen the limit{}",
                                 broken, integration_hint(scenario)));
  }
  const double slack = std::max(kArrivalTolerance, kMotionTolerance * rounding_unit(points));
  for (int i = 0; i < states; ++i) {
    if (std::abs(points[inputs.rows][i] - system.target[i]) <= slack) continue;
    key.fail(fmt::format(
        "misses the target: after step {}, {} is {:.10g} and should be {}; end within {} of it, or "
        "leave the key out to have inputs found{}",
        inputs.rows, system.state_names[i], points[inputs.rows][i], system.target[i], slack,
        integration_hint(scenario)));
  }
  std::ranges::copy(system.target, points[inputs.rows]);
  return points;
}

void check_both_ends(Scenario scenario, const Key& key) {
  scenario.risk.between_steps = false;
  HostModel model(scenario);
  const auto require_safe = [&](Vector point, int step, std::string_view place) {
    point.resize(scenario.system.rest().size());
    const std::string found = danger(scenario, model, point.data(), point.data(), step);
    key.require(found.empty(),
                "is left out, and none can be found, because the {} is unsafe: {}; move it, or "
                "change the constraint",
                place, found);
  };
  // If g varies, the target must be safe at least at the end of the wait there.
  require_safe(scenario.system.target,
               scenario.varies_in_time() ? max_steps_for(scenario.mpc, 0) : 0, "target");
  require_safe(scenario.system.start, 0, "start");
}

std::string why_none(const Scenario& scenario, const Reach& reach, const Finding& finding) {
  if (!finding.is_blocked && !reach.shortfall.empty())
    return reach.shortfall +
           ". Check its dynamics and the limits; or if it is only slow, give the inputs of a "
           "longer one";
  std::string cause =
      "the limits allow one, but the risk constraint, held for every support point, blocked each "
      "way that was tried";
  if (!finding.is_blocked) {
    cause = "even with no risk constraint, the dynamics and limits did not lead to the target";
    std::vector<std::string> names;
    for (const int i : unsteerable_states(scenario, scenario.system.typical))
      names.push_back(scenario.system.state_names[i]);
    if (!names.empty())
      cause +=
          fmt::format(", where small inputs cannot steer {} both ways", fmt::join(names, " or "));
  }
  return cause + ". The search is local, so one may still exist: give its inputs";
}

/// Finds a trajectory, or says what stands in the way of one.
Matrix find_or_explain(const Scenario& scenario, const Key& key, const Watch& watch) {
  check_both_ends(scenario, key);
  const int longest = longest_search(scenario);
  const Reach reach = bound_reach(scenario, longest);
  if (!reach.doom.empty()) {
    key.fail(
        fmt::format("is left out, and none exists: whatever the inputs, {}; move the start, or "
                    "loosen what it breaks{}",
                    reach.doom, integration_hint(scenario)));
  }
  const Finding finding = search_for_trajectory(scenario, reach.fewest_steps, watch);
  if (finding.points) return *finding.points;
  key.fail(fmt::format("is left out, and no trajectory of up to {} steps was found: {}{}", longest,
                       why_none(scenario, reach, finding), integration_hint(scenario)));
}

}  // namespace

Matrix first_trajectory(const Scenario& scenario, const Watch& watch) {
  const Key key = scenario.key.member("mpc.initial_inputs");
  return scenario.mpc.initial_inputs.rows > 0 ? drive_given_inputs(scenario, key)
                                              : find_or_explain(scenario, key, watch);
}

void check_first_trajectory(const Scenario& scenario, const Matrix& points) {
  const Key key = scenario.key.member("mpc.initial_inputs");
  const int steps = points.rows - 1;
  HostModel model(scenario);
  for (int t = 0; t <= last_checked_step(scenario, points); ++t) {
    const double* point = points[std::min(t, steps)];
    const Key where = t >= 1 && t <= scenario.mpc.initial_inputs.rows ? key.item(t - 1) : key;
    const bool is_waiting = t >= steps + (scenario.risk.between_steps ? 1 : 0);
    const char* remedy = t == 0 ? "move the start" : "steer the initial trajectory";
    const std::string found = danger(scenario, model, points, t);
    where.require(found.empty(), "is unsafe: {}; {} to where it is safe for every support point{}",
                  found, is_waiting ? "move the target, where it waits," : remedy,
                  t == 0 || is_waiting ? "" : ", or leave the key out to have one found");
    const double cost = model.stage_cost(point);
    where.require(cost >= -kMotionTolerance && cost < kInfinity,
                  "has a stage cost of {} at step {}; make cost.stage finite and never negative",
                  cost, t);
  }
}

}  // namespace drmpc
