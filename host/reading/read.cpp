// The top level, and the tables of plain settings.
#include "host/reading/read.hpp"

#include <algorithm>
#include <limits>

#include "host/document/document.hpp"
#include "host/reading/agents.hpp"
#include "host/reading/study_sizes.hpp"
#include "host/reading/vary.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

void check_that_it_binds(const Field& table, const Field& obstacles, const Risk& risk) {
  const Field given = table["delta"] ? table["delta"] : table["clearance"];
  const Field& culprit = given || table ? given : obstacles;
  // A much smaller margin would be lost in the tolerance for rounding.
  constexpr double kLeastMargin = 100 * kRiskTolerance;
  culprit.require(
      risk.measure != Measure::kDistance || risk.delta + kLeastMargin <= risk.clearance,
      "leaves a constraint that can never bind: with risk.measure = \"distance\", g is at most "
      "risk.clearance ({}), which risk.delta ({}) always allows; raise risk.clearance at least "
      "{:.0e} above risk.delta, or use risk.measure = \"signed-distance\"",
      risk.clearance, risk.delta, kLeastMargin);
  culprit.require(risk.measure != Measure::kPenetration || risk.delta >= risk.clearance,
                  "leaves no state safe: with risk.measure = \"penetration\", g is at least "
                  "risk.clearance ({}), which is above risk.delta ({}); lower risk.clearance",
                  risk.clearance, risk.delta);
}

/// Reads the keys that say what the controller does with its samples.
void read_use_of_samples(const Field& table, const Scenario& scenario, Risk& risk) {
  risk.constraint = static_cast<RiskConstraint>(table["constraint"].choice(kConstraintNames));
  risk.window = table["window"].count_or(0, 1, limits::kWindow);
  risk.updates = !table["update"] || table["update"].flag();
  if (!scenario.controller.plans()) {
    risk.constraint = RiskConstraint::kCvar;
    risk.window = 0;
  }
  table["constraint"].require(risk.constraint != RiskConstraint::kNominal || !risk.within_bins,
                              R"(is "nominal", which guards a single value of w, so it cannot )"
                              "guard whole bins; set risk.within_bins = false");
  table["window"].require(risk.window == 0 || !scenario.agent.shares_samples,
                          "needs the samples in order, but those that agents share have none; "
                          "remove it, or set fleet.share_samples = false");
}

Risk read_risk(const Field& root, const Scenario& scenario) {
  constexpr double kUsualBeta = 0.05;
  const Field table = root["risk"];
  table.with_keys(keys_of("risk"));
  Risk risk;
  risk.ambiguity = static_cast<Ambiguity>(table["ambiguity"].choice(ambiguity_names()));
  risk.measure =
      static_cast<Measure>(table["measure"].choice({"distance", "signed-distance", "penetration"}));
  risk.delta = table["delta"].number_or(0);
  risk.clearance = table["clearance"].number_or(0);
  // A controller that does not plan has no risk constraint, and [risk] only says how it is judged.
  // Its defaults are then ones under which a collision counts against the reliability.
  const bool is_only_judged = !scenario.controller.plans();
  if (is_only_judged && !table["measure"] && risk.clearance == 0)
    risk.measure = Measure::kSignedDistance;
  if (is_only_judged) risk.ambiguity = Ambiguity::kRobust;
  if (!scenario.geometry.obstacles.empty()) check_that_it_binds(table, root["obstacle"], risk);

  risk.between_steps = table["between_steps"] && table["between_steps"].flag();
  risk.within_bins = table["within_bins"] && table["within_bins"].flag();
  if (const Field separation = table["separation"]; separation || scenario.is_agent()) {
    risk.separation = separation.size_or(0);
    separation.require(scenario.geometry.robots.size() > 1 || scenario.is_agent(),
                       "is the gap between two robots, but there are fewer than two; add a "
                       "[[robot]] for each, or remove it");
  }

  read_use_of_samples(table, scenario, risk);
  const bool is_uncertain = scenario.uncertain_sources() > 0 || scenario.has_movers();
  const bool reads_the_set = risk.reads_the_set() && risk.ambiguity != Ambiguity::kRobust;
  if (is_uncertain && (reads_the_set || risk.constraint == RiskConstraint::kConformal)) {
    table["beta"].required(
        risk.constraint == RiskConstraint::kCvar
            ? "the probability of the tail that CVaR averages over, such as 0.05"
            : "the allowed probability of a violation at each step, such as 0.05");
  }
  if (is_uncertain && reads_the_set && risk.ambiguity != Ambiguity::kEmpirical &&
      !table["confidence"])
    table["radius"].required("the radius of the ambiguity set, such as 0.05, or risk.confidence");
  // A controller that has no use for beta is still judged by a CVaR, and that must be of a tail.
  const bool has_no_beta = is_only_judged || risk.constraint != RiskConstraint::kCvar;
  risk.beta = table["beta"].number_or(has_no_beta ? kUsualBeta : 1);
  table["beta"].require(risk.beta > 0 && risk.beta <= 1,
                        "is {}, outside (0, 1]; use 0.05 for the worst 5 %", risk.beta);
  risk.radius = table["radius"].size_or(0);
  if (const Field confidence = table["confidence"]) {
    confidence.require(!table["radius"], "and risk.radius are both given; keep one");
    risk.confidence = confidence.number();
    confidence.require(risk.confidence > 0 && risk.confidence < 1,
                       "is {}, outside (0, 1); use 0.95 for 95 %", risk.confidence);
  }
  return risk;
}

/// Why a convex combination of safe trajectories could be unsafe, or cost more than the same
/// combination of their costs; empty if it cannot.
std::string_view why_not_convex(const Scenario& scenario) {
  if (scenario.system.a.rows == 0)
    return "a convex combination of trajectories obeys the dynamics only if they are linear, given "
           "as system.A and system.B";
  const System& system = scenario.system;
  const Weights& cost = scenario.cost;
  if (!system.rests || system.deadline > 0)
    return "it would combine trajectories that end at different times or places";
  if (!scenario.formulas.constraints.empty() || !system.angles.empty() ||
      std::ranges::min(system.input_change_max) < kInfinity)
    return "a convex combination is not checked against system.constraints, system.angles or "
           "system.input_change_max";
  if (!scenario.formulas.terms.empty() || cost.time > 0 || cost.r_change.rows > 0 ||
      !is_definite(cost.q) || !is_definite(cost.r))
    return "a convex combination is known to cost no more than its parts only if the cost is given "
           "as cost.Q and cost.R, both positive definite";
  if (!scenario.geometry.obstacles.empty())
    return "a convex combination of paths on both sides of an obstacle runs through it";
  if (scenario.risk.separation)
    return "a convex combination of paths on which the robots pass on different sides makes them "
           "collide";
  if (scenario.risk.between_steps)
    return "risk.between_steps is not checked on the step into a convex combination";
  if (!scenario.risk.is_convex())
    return "the states that meet a chance or a conformal constraint do not form a convex set";
  if (scenario.varies_in_time())
    return "risk.g varies in time, and a convex combination would mix states of different times";
  Graph graph = scenario.formulas.graph;
  for (Expression state = 0; state < scenario.system.states(); ++state) {
    const std::vector<bool> used = graph.used_by(graph.derivatives(scenario.formulas.g, state));
    if (std::count(used.begin(), used.begin() + scenario.system.states(), true) > 0) {
      return "a convex combination of safe states is known to be safe only if risk.g is linear in "
             "the states, or a max or abs of such formulas";
    }
  }
  return "";
}

/// Each waypoint is a table by state name, a list of all the states, or a list of the robots'
/// positions.
Matrix read_waypoints(const Field& field, const Scenario& scenario) {
  const std::vector<std::string>& names = scenario.system.state_names;
  const std::vector<Field> rows = field.items();
  field.require(std::ssize(rows) <= limits::kHorizon, "has {} waypoints; give at most {}",
                rows.size(), limits::kHorizon);
  std::vector<int> positions;
  for (const Robot& robot : scenario.geometry.robots)
    positions.insert(positions.end(), robot.position, robot.position + scenario.geometry.axes);
  Matrix via(static_cast<int>(rows.size()), scenario.system.states(), kNan);
  for (int k = 0; k < via.rows; ++k) {
    if (rows[k].node()->is_table()) {
      rows[k].with_keys({names.begin(), names.end()});
      for (int i = 0; i < via.columns; ++i) via[k][i] = rows[k][names[i]].number_or(kNan);
    } else if (rows[k].is_list() && rows[k].items().size() == positions.size() &&
               positions.size() != names.size()) {
      for (int a = 0; const Field& entry : rows[k].items()) via[k][positions[a++]] = entry.number();
    } else {
      std::ranges::copy(rows[k].vector({via.columns, "state, or a table of some by name"}), via[k]);
    }
  }
  return via;
}

Mpc read_mpc(const Field& table, const Scenario& scenario) {
  const bool plans = scenario.controller.plans();
  (plans ? table.required("an [mpc] table with the horizon") : table).with_keys(keys_of("mpc"));
  Mpc mpc;
  // The usual tolerance would be a large part of a short distance to the target.
  const double distance = scenario.system.rests ? scenario.system.distance() : 0;
  mpc.tolerance =
      table["tolerance"].size_or(distance > 0 && distance < 0.1 ? distance / 100 : kUsualTolerance);
  mpc.max_steps = table["max_steps"].count_or(0, 1, limits::kSteps);
  if (!plans) return mpc;
  mpc.horizon =
      table["horizon"].required("the number of steps in a plan").count_or(0, 1, limits::kHorizon);
  const int width = scenario.system.states() + scenario.system.inputs();
  table["horizon"].require(mpc.horizon * width <= limits::kPlanEntries,
                           "is {}; with {} states and inputs, keep it to {}", mpc.horizon, width,
                           limits::kPlanEntries / width);
  const int most_rollouts = limits::kRolloutInputs / mpc.horizon / scenario.system.inputs();
  scenario.key.member("controller.rollouts")
      .require(scenario.controller.prediction.rollouts <= most_rollouts,
               "is {}; with this horizon and these inputs, keep it to {}",
               scenario.controller.prediction.rollouts, most_rollouts);
  mpc.via = read_waypoints(table["via"], scenario);
  if (const Field states = table["initial_states"]) {
    const int rows = states.is_list() ? static_cast<int>(states.items().size()) : 0;
    states.require(rows >= 2 && rows <= limits::kSteps + 1,
                   "must be a list of 2 to {} rows, with the states of a step in each",
                   limits::kSteps + 1);
    states.require(!scenario.is_agent(),
                   "cannot apply to every agent; give each its own agent.via");
    mpc.initial_states = states.matrix({rows, "step"}, {scenario.system.states(), "state"});
  }
  if (!scenario.controller.learns()) {
    mpc.ignores_tube =
        is_planning(scenario.controller.kind) && table["tube"] && table["tube"].flag();
    return mpc;
  }
  mpc.convex_terminal = table["terminal"].choice({"sampled", "convex"}) == 1;
  const std::string_view danger = mpc.convex_terminal ? why_not_convex(scenario) : "";
  table["terminal"].require(
      danger.empty(), R"(is "convex", which could be unsafe here: {}; use "sampled")", danger);
  mpc.refine = table["refine"] && table["refine"].flag();
  mpc.tube = table["tube"] && table["tube"].flag();
  table["tube"].require(
      !mpc.tube || !scenario.plant.noise.empty() || !scenario.plant.sensor_noise.empty(),
      "has no noise to guard against; give its bounds in plant.noise");
  mpc.readmit = table["readmit"] && table["readmit"].flag();
  if (const Field inputs = table["initial_inputs"]) {
    const int steps = static_cast<int>(inputs.items().size());
    inputs.require(steps >= 1 && steps <= limits::kSteps, "has {} rows; give from 1 to {}", steps,
                   limits::kSteps);
    mpc.initial_inputs = inputs.matrix({steps, "step"}, {scenario.system.inputs(), "input"});
  }
  table["via"].require(!table["via"] || !table["initial_inputs"],
                       "is a hint for finding an initial trajectory, but mpc.initial_inputs "
                       "already gives one; keep only one of the two keys");
  return mpc;
}

Effort read_effort(const Field& table) {
  table.with_keys(keys_of("planner"));
  const Effort usual;
  const double gap = table["gap"].number_or(0);
  table["gap"].require(!table["gap"] || (gap > 0 && gap < 1),
                       "is {}; give a fraction of the cost between 0 and 1, such as 1e-4", gap);
  table["nodes"].require(!table["nodes"] || gap > 0,
                         "limits the work of planner.gap; give that too");
  return {table["candidates"].count_or(usual.candidates, 1, limits::kEffort),
          table["samples"].count_or(usual.samples, 1, limits::kEffort),
          table["seeds"].count_or(usual.seeds, 1, limits::kEffort),
          table["polishes"].count_or(usual.polishes, 1, limits::kEffort),
          gap,
          table["nodes"].count_or(static_cast<int>(usual.nodes), 1, limits::kProofNodes)};
}

/// Only the report reads [units]. The agents of a fleet may each have states of their own.
void check_units(const Field& root, const Scenario& scenario) {
  std::vector<std::string> names = scenario.system.state_names;
  for (const auto* more :
       {&scenario.system.input_names, &scenario.plant.further_states, &scenario.uncertainty.names})
    std::ranges::copy(*more, std::back_inserter(names));
  for (const char* table : {"parameters", "metric"}) {
    for (const auto& [name, field] : root[table].members()) names.push_back(name);
  }
  names.insert(names.end(), {"w", "dt", "cost"});
  if (!scenario.is_agent()) root["units"].with_keys({names.begin(), names.end()});
  for (const auto& [name, field] : root["units"].members()) field.text();
}

StudySettings read_study(const Field& table) {
  table.with_keys(keys_of("study"));
  StudySettings study;
  study.iterations = table["iterations"].count_or(20, 1, limits::kIterations);
  study.sequences = table["sequences"].count_or(1, 1, limits::kSequences);
  study.keep = std::min(study.sequences, table["keep"].count_or(kUsualKeep, 0, limits::kSequences));
  if (const Field seed = table["seed"]) {
    study.seed = seed.integer(0, std::numeric_limits<std::int64_t>::max());
  }
  study.abort_on_collision = table["on_collision"].choice({"continue", "abort"}) == 1;
  return study;
}

}  // namespace

StudySizes sizes_of_study(std::string_view text, const std::string& source) {
  const toml::table document = parse_document(text, source);
  const Field root(document, source);
  const StudySettings study = read_study(root["study"]);
  StudySizes sizes{{},
                   {},
                   read_uncertainty(root["uncertainty"]).support.rows,
                   study.iterations,
                   study.sequences,
                   study.keep};
  for_agents(document, root.key(), [&](const Field& own, const std::string& agent) {
    const System system = read_system(own["system"]);
    for (const std::string& name : system.state_names)
      sizes.states.push_back(own_name(agent, name));
    for (const std::string& name : system.input_names)
      sizes.inputs.push_back(own_name(agent, name));
  });
  return sizes;
}

Scenario read_scenario(const Field& root, Use use, const std::string& agent) {
  root.with_keys(keys_of(""));
  Scenario scenario;
  scenario.key = root.key();
  scenario.agent.name = agent;
  if (root["title"]) scenario.title = root["title"].text();
  scenario.system = read_system(root["system"]);

  scenario.uncertainty = read_uncertainty(root["uncertainty"], use);
  scenario.geometry = read_geometry(root, scenario.system, scenario.uncertainty, use);
  scenario.formulas = read_formulas(root, scenario);
  scenario.controller = read_controller(root, scenario);
  if (scenario.controller.plans() || root["cost"])
    scenario.cost = read_cost(root["cost"], scenario.system);
  read_fleet(root, scenario);
  scenario.risk = read_risk(root, scenario);
  check_movers(root, scenario);
  scenario.plant = read_plant(root, scenario, use);
  scenario.real = read_real_formulas(root, scenario);
  if (use == Use::kStudy) scenario.varied = read_varied(root);
  check_units(root, scenario);
  scenario.mpc = read_mpc(root["mpc"], scenario);
  scenario.effort = read_effort(root["planner"]);
  if (!scenario.controller.learns()) scenario.effort.gap = 0;
  scenario.study = read_study(root["study"]);
  // A Controller grows its memory as it goes.
  if (use == Use::kController) scenario.study.iterations = 1;
  return scenario;
}

}  // namespace drmpc
