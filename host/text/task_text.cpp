#include "host/text/task_text.hpp"

#include <fmt/ranges.h>

#include "host/lower/angles.hpp"
#include "host/support/words.hpp"
#include "host/task/fleet.hpp"

namespace drmpc {
namespace {

std::string terminal_condition_text(const CompiledScenario& scenario) {
  const System& system = scenario.system;
  const bool is_plain = system.free_states.empty() && system.angles.empty() &&
                        std::ranges::count(system.target_input, 0) == system.given_inputs();
  if (system.rests)
    return is_plain ? ""
                    : fmt::format("It ends at rest, with {}.", system.point_text(system.rest()));
  if (system.duration == 0)
    return "It ends at the first step that meets the goal, and need not stay there.";
  return fmt::format("It ends after {}, {}.", counted(system.duration, "step"),
                     scenario.formulas.goal.empty() ? "in any state" : "in the goal");
}

std::string change_text(const System& system) {
  std::vector<std::string> values;
  values.reserve(system.added.remembered.size());
  for (int i = system.given_states(); const int j : system.added.remembered)
    values.push_back(fmt::format("{} = {:.4g}", system.input_names[j],
                                 system.as_given(system.states() + j, system.start[i++])));
  if (values.empty()) return "";
  return fmt::format("The first change of input is from {}{}.", fmt::join(values, ", "),
                     system.rests ? ", and the last is to the input at rest" : "");
}

double widest_disc(const Geometry& geometry) {
  double radius = 0;
  for (const Robot& robot : geometry.robots) radius = std::max(radius, robot.radius + robot.reach);
  return radius;
}

std::string end_text(const CompiledScenario& scenario) {
  const double* last = scenario.nominal[scenario.nominal.rows - 1];
  return scenario.system.point_text({last, last + scenario.system.given_states()});
}

std::string tube_text(const CompiledScenario& scenario) {
  if (scenario.tube.reach.empty()) return "";
  System system = scenario.given->system;
  system.target_input.clear();
  return fmt::format(
      "In its tube, the plant differs from the model's run by at most {}{}.",
      system.point_text(scenario.tube.reach),
      can_differ(scenario.plant.parameters) ? ", if it draws the values in [parameters]" : "");
}

}  // namespace

std::string task_text(const Case& one) {
  const CompiledScenario& scenario = one.scenario;
  const System& system = scenario.system;
  std::string text;
  const auto say = [&](bool applies, const std::string& line) {
    if (applies && !line.empty()) text += fmt::format("  {}\n", printable(line));
  };
  say(!scenario.is_agent(), terminal_condition_text(scenario));
  say(system.added.earliest > 0,
      fmt::format("A constraint forbids the wait at the target until step {}.",
                  system.added.earliest));
  say(!system.rests && scenario.cost.q.rows > 0,
      fmt::format("Q is centred on {}.", system.point_text(scenario.given->system.target)));
  say(true, change_text(system));
  if (!scenario.controller.learns()) {
    say(true,
        fmt::format("Its {} controller makes no plans, so nothing is guaranteed. With no noise, "
                    "it runs for {}, to {}.",
                    scenario.controller.type, counted(scenario.nominal.rows - 1, "step"),
                    end_text(scenario)));
    return text;
  }
  say(true, tube_text(scenario));
  for (const int i : system.angles) {
    const std::string reason = what_counts_turns(*scenario.given, i);
    say(!reason.empty(),
        fmt::format("The turns of {} are told apart by {}, so plans keep to one of them.",
                    system.state_names[i], reason));
  }
  say(system.added.clock > 0,
      "It depends on the time, so a stored state serves only at its own step.");
  say(scenario.geometry.has_bodies() && scenario.risk.separation,
      fmt::format("risk.separation keeps apart the discs that the robots can turn in, whose radius "
                  "is up to {:.3g}.",
                  widest_disc(scenario.geometry)));
  say(scenario.is_agent(),
      fmt::format("Its agents' first trajectories keep apart {}, and take {} steps in all.",
                  scenario.risk.between_steps ? "throughout" : "at the steps",
                  joint_initial(scenario).rows - 1));
  say(true,
      scenario.is_nonlinear() || scenario.is_agent()
          ? "Its plans are verified, and not proven optimal."
          : "It is linear with a quadratic cost, so plans are fast and can be proven optimal.");
  return text;
}

}  // namespace drmpc
