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
    return is_plain
               ? ""
               : fmt::format("The task ends at rest, with {}.", system.point_text(system.rest()));
  if (system.duration == 0)
    return "The task ends at the first step that meets the goal. The state need not stay there.";
  return fmt::format("The task ends after {}, {}.", counted(system.duration, "step"),
                     scenario.formulas.goal.empty() ? "in any state" : "in the goal");
}

std::string change_text(const System& system) {
  std::vector<std::string> values;
  values.reserve(system.added.remembered.size());
  for (int i = system.given_states(); const int j : system.added.remembered)
    values.push_back(fmt::format("{} = {:.4g}", system.input_names[j],
                                 system.as_given(system.states() + j, system.start[i++])));
  if (values.empty()) return "";
  return fmt::format("The first change of input is measured from {}{}.", fmt::join(values, ", "),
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

std::string constraint_text(const Risk& risk) {
  if (risk.constraint == RiskConstraint::kCvar) return "";
  return fmt::format(
      "The controller keeps the {} constraint, and not a limit on the CVaR. A study still judges "
      "its reliability by the true CVaR, with beta = {:g}.",
      risk.constraint_name(), risk.beta);
}

std::string tube_text(const CompiledScenario& scenario) {
  if (scenario.tube.reach.empty()) return "";
  System system = scenario.given->system;
  system.target_input.clear();
  return fmt::format(
      "With the tube, the plant differs from the nominal trajectory by at most {}{}.",
      system.point_text(scenario.tube.reach),
      can_differ(scenario.plant.parameters)
          ? ", provided that its parameters have the values in [parameters]"
          : "");
}

}  // namespace

std::string task_text(const Case& one) {
  const CompiledScenario& scenario = one.scenario;
  const System& system = scenario.system;
  std::string text;
  const auto say = [&](bool applies, const std::string& line) {
    if (applies && !line.empty()) text += fmt::format("  {}\n", printable(line));
  };
  std::vector<std::string> varied;
  varied.reserve(scenario.varied.size());
  for (const NamedDistribution& own : scenario.varied)
    varied.push_back(fmt::format("{} = {:g}", own.name, own.usual));
  say(!varied.empty(),
      fmt::format("Each sequence draws its own task. These checks are of the one with {}.",
                  fmt::join(varied, ", ")));
  say(!scenario.is_agent(), terminal_condition_text(scenario));
  say(system.added.earliest > 0,
      fmt::format("A constraint forbids waiting at the target until step {}.",
                  system.added.earliest));
  say(!system.rests && scenario.cost.q.rows > 0,
      fmt::format("Q is centred on {}.", system.point_text(scenario.given->system.target)));
  say(true, change_text(system));
  say(scenario.uncertain_sources() > 0, constraint_text(scenario.risk));
  if (!scenario.controller.learns()) {
    const ControllerTable& controller = scenario.controller;
    const Prediction& prediction = controller.prediction;
    say(controller.plans(), fmt::format("The terminal cost is {}.", prediction.terminal_text));
    say(prediction.seeks_arrival, "A plan that can finish the task within the horizon does so.");
    say(true,
        controller.plans()
            ? "The controller has no safe set, so it is not guaranteed a safe plan, or to arrive."
            : "The controller makes no plans, so nothing is guaranteed.");
    say(controller.kind != PolicyKind::kExternal,
        fmt::format("With no noise{}, it runs for {} and ends at {}.",
                    controller.plans() && scenario.uncertain_sources() > 0 ? " and no samples" : "",
                    counted(scenario.nominal.rows - 1, "step"), end_text(scenario)));
    return text;
  }
  say(true, tube_text(scenario));
  for (const int i : system.angles) {
    const std::string reason = what_counts_turns(*scenario.given, i);
    say(!reason.empty(), fmt::format("Full turns of the angle {} are not equivalent, because of "
                                     "{}, so plans do not wrap it.",
                                     system.state_names[i], reason));
  }
  say(system.added.clock > 0,
      "The task depends on the time, so a plan can end on a stored state only at the step at which "
      "that state was stored.");
  say(scenario.geometry.has_bodies() && scenario.risk.separation,
      fmt::format("risk.separation treats each robot as the disc that it covers when it turns. The "
                  "largest of these discs has a radius of {:.3g}.",
                  widest_disc(scenario.geometry)));
  say(scenario.is_agent(), fmt::format("The agents' initial trajectories keep apart {}, and the "
                                       "last agent arrives after {} steps.",
                                       scenario.risk.between_steps ? "throughout" : "at the steps",
                                       joint_initial(scenario).rows - 1));
  say(true, scenario.is_nonlinear() || scenario.is_agent()
                ? "Plans are verified to be feasible, but are not proven optimal."
                : "The task is linear with a quadratic cost, so plans are fast and can be proven "
                  "optimal.");
  return text;
}

}  // namespace drmpc
