#include <algorithm>
#include <map>

#include "host/cases/compile.hpp"
#include "host/cases/fleet_search.hpp"
#include "host/initial/initial_trajectory.hpp"
#include "host/reading/agents.hpp"

namespace drmpc {
namespace {

/// Agents with the same states and inputs get the same units, so that they can share arrays. All
/// agents get the same unit of length, and the same unit of g.
void unify_units(std::vector<CompiledScenario>& agents) {
  std::map<std::pair<std::vector<std::string>, std::vector<std::string>>, Vector> largest;
  const auto largest_of = [&](const CompiledScenario& one) -> Vector& {
    return largest.try_emplace({one.system.state_names, one.system.input_names}, one.units.point)
        .first->second;
  };
  double length = 0;
  double risk = 0;
  for (const CompiledScenario& one : agents) {
    Vector& units = largest_of(one);
    std::ranges::transform(units, one.units.point, units.begin(), std::ranges::max);
    length = std::max(length, one.units.point[one.geometry.robots[0].position[0]]);
    risk = std::max(risk, one.units.risk);
  }
  for (CompiledScenario& one : agents) {
    one.units = {largest_of(one), risk};
    for (int a = 0; a < one.geometry.axes; ++a)
      one.units.point[one.geometry.robots[0].position[a]] = length;
  }
}

void check_one_clock(const std::vector<Scenario>& agents) {
  const auto timed =
      std::ranges::find_if(agents, [](const Scenario& one) { return one.system.dt > 0; });
  for (auto other = timed; other != agents.end(); ++other) {
    other->key.member("system.dt")
        .require(other->system.dt == 0 || other->system.dt == timed->system.dt,
                 "is {} for the agent {}, and {} for {}; agents take their steps together, so give "
                 "them all the same system.dt, and raise system.substeps for any that needs finer "
                 "integration",
                 other->system.dt, other->agent.name, timed->system.dt, timed->agent.name);
  }
}

}  // namespace

CompiledScenario compile_all(std::vector<Scenario> given, const std::vector<Matrix>& found,
                             const Watch& watch) {
  if (!given.front().is_agent())
    return compile(std::move(given.front()), found.empty() ? Matrix() : found.front(), watch);
  check_one_clock(given);
  const JointRun first =
      found.size() == given.size() ? JointRun{found} : find_joint_run(given, watch);
  std::vector<CompiledScenario> agents;
  for (Scenario& one : given) {
    const std::string name = one.agent.name;
    one.mpc.initial_inputs = {};
    agents.push_back(
        naming_agent(name, [&] { return compile(std::move(one), first.initials[agents.size()]); }));
  }
  allow_for_widest_tube(agents);
  unify_units(agents);
  int max_steps = 0;
  for (const CompiledScenario& one : agents) {
    // If g varies in time, the wait at the target is checked only until `max_steps`, so every agent
    // must have arrived by then.
    max_steps =
        std::max({max_steps, one.max_steps, one.varies_in_time() ? one.initial.rows - 1 : 0});
  }
  const int max_length = std::ranges::max(agents, {}, &CompiledScenario::max_length).max_length;
  for (CompiledScenario& one : agents) {
    one.mpc.max_steps = one.max_steps = max_steps;
    one.max_length = max_length;
    // The agent may have a longer wait at its target than was checked.
    naming_agent(one.agent.name, [&] { check_initial_trajectory(one, one.initial); });
  }
  CompiledScenario fleet = agents.front();
  fleet.search_read_the_cost = first.read_the_cost;
  fleet.agents = std::make_shared<const std::vector<CompiledScenario>>(std::move(agents));
  return fleet;
}

}  // namespace drmpc
