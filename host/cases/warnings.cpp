#include "host/cases/warnings.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "host/cases/world_warnings.hpp"
#include "host/initial/violations.hpp"
#include "host/lower/angles.hpp"
#include "host/lower/integration.hpp"
#include "host/lower/timed_constraints.hpp"
#include "host/model/passing.hpp"
#include "host/support/eigen.hpp"
#include "host/support/limits.hpp"
#include "host/support/words.hpp"
#include "host/task/fleet.hpp"
#include "host/task/user_view.hpp"
#include "kernels/core/random.hpp"

namespace drmpc {
namespace {

/// Whether any of many states within the tolerance of the target collides, or is over the limit.
bool has_risk_within_tolerance(const CompiledScenario& scenario) {
  constexpr int kTrials = 2000;
  const Scenario& given = *scenario.given;
  const System& system = given.system;
  const Eigen::VectorXd to_start = as_eigen(system.start) - as_eigen(system.target);
  const Stream random{0, 0, 0, Purpose::kSearch};
  HostModel model(given);
  Vector point = system.rest();
  for (int trial = 0; trial < kTrials; ++trial) {
    // Every second trial lies on the straight line from the start, where a plan is most likely to
    // go.
    Eigen::VectorXd offset = to_start;
    for (int i = 0; trial % 2 == 1 && i < system.states(); ++i)
      offset[i] = 2 * random.uniform(trial, i + 2) - 1;
    const double furthest =
        trial % 2 == 1 ? scenario.mpc.tolerance : std::min(scenario.mpc.tolerance, to_start.norm());
    offset = offset.normalized() * furthest * random.uniform(trial, 0);
    for (int i = 0; i < system.states(); ++i)
      point[i] = std::clamp(system.target[i] + offset[i], system.state_min[i], system.state_max[i]);
    const int time = static_cast<int>(random.uniform(trial, 1) * scenario.reference().rows);
    if (!danger(given, model, point.data(), point.data(), time).empty()) return true;
  }
  return false;
}

/// A study measures the risk that its trajectories run within the tolerance. It cannot see the risk
/// that they would have run, had planning gone on, which matters where the tolerance is wide.
std::string tolerance_fault(const CompiledScenario& scenario) {
  constexpr double kWide = 0.02;
  const double distance = scenario.system.distance();
  const double tolerance = scenario.mpc.tolerance;
  if (!scenario.system.rests || distance == 0 || tolerance <= kWide * distance) return "";
  const std::string remedy = fmt::format("Lower it, for example to {:.2g}.", distance / 100);
  if (tolerance >= distance) {
    return fmt::format(
        "mpc.tolerance ({}) covers the whole distance to the target ({:.3g}), so nothing is "
        "planned and no collision is counted. {}",
        tolerance, distance, remedy);
  }
  if (!scenario.is_constrained() || !has_risk_within_tolerance(scenario)) return "";
  return fmt::format(
      "mpc.tolerance ({}) covers the last {:.0f} % of the distance to the target, where nothing is "
      "planned and no collision is counted. There is risk in that region, so the collision "
      "probability may be too low. {}",
      tolerance, 100 * tolerance / distance, remedy);
}

std::string repair_made(const CompiledScenario& scenario) {
  const Matrix& given = scenario.mpc.initial_inputs;
  if (scenario.mpc.initial_states.rows > 0) return "";
  if (given.rows < scenario.given->mpc.initial_inputs.rows)
    return "mpc.initial_inputs leave no margin for mpc.tube, so another initial trajectory was "
           "found.";
  if (given.rows == 0) return "";
  const Matrix used = given_initial(scenario);
  const System& system = scenario.system;
  double most = 0;
  for (int t = 0; t < std::min(given.rows, used.rows - 1); ++t) {
    for (int j = 0; j < given.columns; ++j)
      most = std::max(most, std::abs(scenario.initial[t][system.states() + j] - given[t][j]));
  }
  if (most == 0) return "";
  const int added = used.rows - 1 - given.rows;
  return fmt::format(
      "mpc.initial_inputs did not quite arrive, so each input was changed by up to {:.2g}{}.", most,
      added > 0 ? fmt::format(", and the trajectory was made {} longer", counted(added, "step"))
                : "");
}

std::string lost_guarantees(const Scenario& scenario) {
  if (scenario.mpc.ignores_tube)
    return "Only the learning controller uses mpc.tube, so MPC and MPPI keep no margin for noise.";
  if (!scenario.plant.is_given || !scenario.controller.learns()) return "";
  const PlantTable& plant = scenario.plant;
  const RealFormulas& real = scenario.real;
  const bool draws = can_differ(plant.parameters);
  const bool has_noise = can_differ(plant.noise) || can_differ(plant.sensor_noise);
  std::vector<std::string> sentences;
  if (plant.has_own_physics() || (draws && (!real.dynamics.empty() || real.draws_noise)) ||
      (has_noise && !scenario.mpc.tube)) {
    const char* with_tube = plant.has_own_physics()
                                ? "mpc.tube does not cover the plant's own dynamics or its delay"
                                : "mpc.tube does not cover plant.parameters";
    sentences.push_back(fmt::format(
        "{}, so these guarantees no longer hold: that there is always a plan, that the limits and "
        "the risk limit are kept, that the task is finished, and that its cost never rises.",
        scenario.mpc.tube ? with_tube : "The plant differs from the model"));
  } else if (can_differ(plant.start) || (draws && real.draws_start)) {
    sentences.emplace_back(
        "The plant's start differs from system.start, so the guarantees (that there is always a "
        "plan, that the limits and the risk limit are kept, and that the task is finished) hold "
        "only from an iteration's first verified plan. The cost may rise between iterations.");
  }
  if (draws && real.draws_shapes)
    sentences.emplace_back(
        "The real robots, obstacles or risk.g depend on plant.parameters, but the controller plans "
        "with the values in [parameters], so it may not keep the risk limit.");
  if (scenario.is_agent() && !sentences.empty())
    sentences.emplace_back("The agents may also come closer than risk.separation.");
  return fmt::format("{}", fmt::join(sentences, " "));
}

std::string draws_without_effect(const Scenario& scenario) {
  if (!scenario.plant.is_given || !can_differ(scenario.plant.parameters)) return "";
  std::vector<std::string> sentences;
  sentences.reserve(scenario.real.kept_nominal.size() + scenario.real.only_recorded.size());
  for (const std::string& note : scenario.real.kept_nominal)
    sentences.push_back(
        note +
        ", but is scored with its value in [parameters], not with the value that the plant draws.");
  for (const std::string& name : scenario.real.only_recorded)
    sentences.push_back(fmt::format(
        "Only metrics read the drawn value of {}, so it changes no trajectory and no collision.",
        name));
  return fmt::format("{}", fmt::join(sentences, " "));
}

std::string agents_start_alike(const CompiledScenario& scenario) {
  if (agent_count(scenario) < 2 || !scenario.plant.is_given) return "";
  const int* position = scenario.geometry.robots[0].position;
  for (const NamedDistribution& one : scenario.plant.start) {
    if (std::count(position, position + scenario.geometry.axes, one.entry) > 0)
      return fmt::format(
          "plant.start.{0} replaces every agent's own start of {0}, so all the agents start near "
          "one place. It is not an offset. To scatter the agents, draw their speeds instead, or "
          "give plant.noise.",
          one.name);
  }
  return "";
}

std::string too_few_steps(const CompiledScenario& scenario) {
  if (!scenario.plant.is_given) return "";
  int steps = scenario.initial.rows - 1;
  const System& system = scenario.given->system;
  const auto is_there = [&](const double* point) {
    return system.rests && system.distance_to_target(point) <= scenario.mpc.tolerance;
  };
  while (steps > 0 && is_there(scenario.initial[steps - 1])) --steps;
  if (steps <= scenario.max_steps) return "";
  return fmt::format(
      "The initial trajectory takes {} steps, but mpc.max_steps is {}. After that many steps an "
      "iteration ends and counts as not arrived, so the plant may never arrive. Raise "
      "mpc.max_steps.",
      steps, scenario.max_steps);
}

std::string idle_constraint(const Scenario& given) {
  const System& system = given.system;
  const int given_end = std::max(system.duration, system.deadline);
  const int latest = given_end > 0 && !system.rests ? given_end : limits::kSteps;
  for (const Condition& one : given.formulas.constraints) {
    if (first_step_of(given, one, latest) > latest)
      return fmt::format(
          "system.constraints has \"{}\", which applies at no step from 0 to {}; t counts whole "
          "steps.",
          one.text, latest);
  }
  return "";
}

std::string unread_uncertainty(const Scenario& scenario, int source) {
  const Uncertainty& uncertainty = scenario.source(source);
  if (!uncertainty.is_given) {
    const bool reads_w = scenario.g_reads(scenario.system.states() + scenario.system.inputs() + 1);
    return reads_w ? "risk.g reads w, which is always 0, as there is no [uncertainty] table." : "";
  }
  std::vector<std::string> unread;
  for (int c = 0; c < uncertainty.support.columns; ++c) {
    if (!scenario.reads_component(source, c)) unread.push_back(uncertainty.name_of(c));
  }
  // A shift that is 0 for the nominal parameters need not be for the drawn ones.
  if (unread.empty() || scenario.real.draws_shapes) return "";
  const bool is_all = std::ssize(unread) == uncertainty.support.columns;
  return fmt::format("Nothing reads {}, from the [{}] table, so it has no effect. {}.",
                     is_all ? "w" : fmt::format("{}", fmt::join(unread, " or ")), uncertainty.key(),
                     source > 0 ? "Give that obstacle a shift"
                                : fmt::format("Give an obstacle a shift, or use {} in risk.g",
                                              is_all ? "w" : "it"));
}

std::string name_of_log(const Uncertainty& uncertainty) {
  const std::string& file = uncertainty.measurements->file;
  return file.empty() ? uncertainty.key() + ".samples"
                      : std::filesystem::path(file).filename().string();
}

std::string outlier_of(const Scenario& scenario, int source) {
  const Uncertainty& uncertainty = scenario.source(source);
  if (!uncertainty.measurements || uncertainty.measurements->outlier.empty()) return "";
  return fmt::format(R"({} {}. If that means "not measured", list it in {}.missing; )"
                     "if it is real, set that key to [].",
                     name_of_log(uncertainty), uncertainty.measurements->outlier,
                     uncertainty.key());
}

std::string gaps_in(const Scenario& scenario, int source) {
  const Uncertainty& uncertainty = scenario.source(source);
  if (!uncertainty.measurements || uncertainty.measurements->gaps == 0) return "";
  const Measurements& log = *uncertainty.measurements;
  return fmt::format(
      "Skipped {} in {}, and read {}. A gap is a row with a missing value. If large values are the "
      "ones that go missing most often, the collision probability is too low.",
      counted(log.gaps, "gap"), name_of_log(uncertainty), counted(log.count, "sample"));
}

std::string short_log(const Scenario& scenario, int source) {
  // With this many rows, a run of 10 steps meets a value beyond all of them about once in 100.
  constexpr int kEnoughRows = 1000;
  const Uncertainty& uncertainty = scenario.source(source);
  if (!uncertainty.measurements || uncertainty.measurements->count >= kEnoughRows) return "";
  const std::int64_t rows = uncertainty.measurements->count;
  return fmt::format(
      "The log is short: the figures and their intervals take the {} in {} as the whole truth. A "
      "new value would exceed all of them about once in {} steps, and no figure counts that.",
      counted(rows, "sample"), name_of_log(uncertainty), rows + 1);
}

/// Many texts give CVaR a confidence level such as 0.95, where drmpc takes the tail's fraction.
std::string wide_tail(const Risk& risk) {
  if (risk.beta < 0.8 || risk.beta == 1 || risk.ambiguity == Ambiguity::kRobust) return "";
  if (!risk.reads_the_set() && risk.constraint != RiskConstraint::kConformal) return "";
  return fmt::format(
      "risk.beta is {:g}, so the risk constraint allows many collisions. For "
      "the worst {:g} % of outcomes, set risk.beta = {:g}.",
      risk.beta, 100 * (1 - risk.beta), 1 - risk.beta);
}

/// Joins what `fault` says of each source of uncertainty.
std::string of_sources(const Scenario& scenario, std::string (*fault)(const Scenario&, int)) {
  std::string text;
  for (int s = 0; s < scenario.sources(); ++s) {
    const std::string own = fault(scenario, s);
    text += (text.empty() || own.empty() ? "" : " ") + own;
  }
  return text;
}

std::string agents_touch(const CompiledScenario& scenario) {
  std::vector<Matrix> paths;
  for (const CompiledScenario& one : parts_of(scenario)) {
    if (!one.is_agent() || one.risk.between_steps) break;
    const Matrix own = places_of(one, one.initial);
    for (std::size_t other = 0; other < paths.size(); ++other) {
      if (closest_pass(own, paths[other], true) >
          one.least_distance() - one.risk.separation.value_or(0))
        continue;
      return fmt::format(
          "Agents are kept apart only at the steps, and {} and {} run into each other between two "
          "steps of their initial trajectories. Set risk.between_steps = true.",
          parts_of(scenario)[other].agent.name, one.agent.name);
    }
    paths.push_back(own);
  }
  return "";
}

/// The text that `fault` gives for the first agent that has any.
template <class Fault>
std::string of_agents(const CompiledScenario& scenario, Fault fault) {
  for (const CompiledScenario& one : parts_of(scenario)) {
    if (const std::string text = fault(one); !text.empty())
      return one.is_agent() ? fmt::format("For the agent {}: {}", one.agent.name, text) : text;
  }
  return "";
}

}  // namespace

std::vector<Warning> warnings_of(const CompiledScenario& scenario) {
  using One = const CompiledScenario&;
  std::vector<Warning> all{
      {Warning::kIntegration,
       of_agents(scenario, [](One one) { return integration_fault(one, one.reference()); })},
      {Warning::kPlant, lost_guarantees(scenario)},
      {Warning::kIdleDraw, draws_without_effect(scenario)},
      {Warning::kSharedStart, agents_start_alike(scenario)},
      {Warning::kStepLimit, too_few_steps(scenario)},
      {Warning::kContact, agents_touch(scenario)},
      {Warning::kTolerance, of_agents(scenario, tolerance_fault)},
      {Warning::kAngle, of_agents(scenario,
                                  [](One one) {
                                    return one.controller.learns() ? undeclared_angle(*one.given)
                                                                   : "";
                                  })},
      {Warning::kRepair, repair_made(scenario)},
      {Warning::kLocalOptimum, scenario.search_doubt},
      {Warning::kIdleConstraint,
       of_agents(scenario, [](One one) { return idle_constraint(*one.given); })},
      {Warning::kUnreadUncertainty, of_sources(scenario, unread_uncertainty)},
      {Warning::kOutlier, of_sources(scenario, outlier_of)},
      {Warning::kGaps, of_sources(scenario, gaps_in)},
      {Warning::kShortLog, of_sources(scenario, short_log)},
      {Warning::kWideTail, wide_tail(scenario.risk)}};
  std::ranges::copy(world_warnings_of(scenario), std::back_inserter(all));
  std::erase_if(all, [](const Warning& warning) { return warning.text.empty(); });
  return all;
}

}  // namespace drmpc
