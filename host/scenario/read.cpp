// The top level, and the tables of plain settings.
#include "host/scenario/read.hpp"

#include <algorithm>
#include <limits>

#include "host/scenario/document.hpp"
#include "host/scenario/study_sizes.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

void check_that_it_binds(const Field& table, const Field& obstacles, const Risk& risk) {
  const Field given = table["delta"] ? table["delta"] : table["clearance"];
  const Field& culprit = given || table ? given : obstacles;
  // Much less room than this would be lost in the tolerance for rounding.
  constexpr double kLeastRoom = 100 * kRiskTolerance;
  culprit.require(
      risk.measure != Measure::kDistance || risk.delta + kLeastRoom <= risk.clearance,
      "leaves a constraint that can never bind: with measure = \"distance\", g is at most "
      "risk.clearance ({}), which risk.delta ({}) allows; raise the clearance at least {:.0e} "
      "above "
      "delta, or use measure = \"signed-distance\"",
      risk.clearance, risk.delta, kLeastRoom);
  culprit.require(risk.measure != Measure::kPenetration || risk.delta >= risk.clearance,
                  "leaves no state safe: with measure = \"penetration\", g is at least "
                  "risk.clearance ({}), above risk.delta ({}); lower the clearance",
                  risk.clearance, risk.delta);
}

Risk read_risk(const Field& root, const Scenario& scenario) {
  const Field table = root["risk"];
  table.with_keys({"beta", "delta", "ambiguity", "radius", "clearance", "measure", "confidence",
                   "g", "between_steps", "within_bins", "separation"});
  Risk risk;
  risk.ambiguity = static_cast<Ambiguity>(table["ambiguity"].choice(ambiguity_names()));
  risk.measure =
      static_cast<Measure>(table["measure"].choice({"distance", "signed-distance", "penetration"}));
  risk.delta = table["delta"].number_or(0);
  risk.clearance = table["clearance"].number_or(0);
  if (!scenario.geometry.obstacles.empty()) check_that_it_binds(table, root["obstacle"], risk);

  risk.between_steps = table["between_steps"] && table["between_steps"].flag();
  risk.within_bins = table["within_bins"] && table["within_bins"].flag();
  if (const Field separation = table["separation"]) {
    risk.separation = separation.size_or(0);
    separation.require(scenario.geometry.robots.size() > 1,
                       "is the gap between two robots, but there are not two; add a [[robot]] for "
                       "each, or remove it");
  }

  if (scenario.uncertain_sources() > 0 && risk.ambiguity != Ambiguity::kRobust) {
    table["beta"].required("the mass of the tail that CVaR averages, such as 0.05");
    if (risk.ambiguity != Ambiguity::kEmpirical && !table["confidence"]) {
      table["radius"].required("the radius of the ambiguity set, such as 0.05, or risk.confidence");
    }
  }
  risk.beta = table["beta"].number_or(1);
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

/// Why a blend of safe trajectories could be unsafe or dearer than promised; empty if it cannot.
std::string_view why_not_convex(const Scenario& scenario) {
  if (scenario.system.a.rows == 0)
    return "a blend of trajectories follows only linear dynamics, given as A and B";
  if (scenario.formulas.stage || !scenario.cost.is_definite())
    return "a blend is known to cost no more than its parts only for a cost given as Q and R, both "
           "positive definite";
  if (!scenario.geometry.obstacles.empty())
    return "a blend of paths on both sides of an obstacle runs through it";
  if (scenario.risk.separation) return "a blend of ways past each other runs the robots together";
  if (scenario.risk.between_steps)
    return "risk.between_steps is not checked on the way into a blend";
  if (scenario.varies_in_time())
    return "risk.g varies in time, and a blend joins states of different times";
  Graph graph = scenario.formulas.graph;
  for (Expression state = 0; state < scenario.system.states(); ++state) {
    const std::vector<bool> used = graph.used_by(graph.derivatives(scenario.formulas.g, state));
    if (std::count(used.begin(), used.begin() + scenario.system.states(), true) > 0) {
      return "a blend of safe states is known to be safe only if risk.g is linear in the states, "
             "or a max or abs of such formulas";
    }
  }
  return "";
}

Mpc read_mpc(const Field& table, const Scenario& scenario) {
  table.required("an [mpc] table with the horizon")
      .with_keys(
          {"horizon", "tolerance", "max_steps", "initial_inputs", "terminal", "refine", "readmit"});
  Mpc mpc;
  mpc.convex_terminal = table["terminal"].choice({"sampled", "convex"}) == 1;
  const std::string_view danger = mpc.convex_terminal ? why_not_convex(scenario) : "";
  table["terminal"].require(
      danger.empty(), R"(is "convex", which could be unsafe here: {}; use "sampled")", danger);
  mpc.refine = table["refine"] && table["refine"].flag();
  mpc.readmit = table["readmit"] && table["readmit"].flag();
  mpc.horizon =
      table["horizon"].required("the number of steps in a plan").count_or(0, 1, limits::kHorizon);
  const int width = scenario.system.states() + scenario.system.inputs();
  table["horizon"].require(mpc.horizon * width <= limits::kPlanEntries,
                           "is {}; with {} states and inputs, keep it to {}", mpc.horizon, width,
                           limits::kPlanEntries / width);
  // The usual tolerance would be a large part of a short way.
  const double distance = scenario.system.distance();
  mpc.tolerance =
      table["tolerance"].size_or(distance > 0 && distance < 0.1 ? distance / 100 : kUsualTolerance);
  mpc.max_steps = table["max_steps"].count_or(0, 1, limits::kSteps);
  if (const Field inputs = table["initial_inputs"]) {
    const int steps = static_cast<int>(inputs.items().size());
    inputs.require(steps >= 1 && steps <= limits::kSteps, "has {} rows; give from 1 to {}", steps,
                   limits::kSteps);
    mpc.initial_inputs = inputs.matrix({steps, "step"}, {scenario.system.inputs(), "input"});
  }
  return mpc;
}

Effort read_effort(const Field& table) {
  table.with_keys({"candidates", "samples", "seeds", "polishes"});
  const Effort usual;
  return {table["candidates"].count_or(usual.candidates, 1, limits::kEffort),
          table["samples"].count_or(usual.samples, 1, limits::kEffort),
          table["seeds"].count_or(usual.seeds, 1, limits::kEffort),
          table["polishes"].count_or(usual.polishes, 1, limits::kEffort)};
}

StudySettings read_study(const Field& table) {
  table.with_keys({"iterations", "sequences", "seed", "keep", "on_collision"});
  StudySettings study;
  study.iterations = table["iterations"].count_or(20, 1, limits::kIterations);
  study.sequences = table["sequences"].count_or(1, 1, limits::kSequences);
  study.keep = std::min(study.sequences, table["keep"].count_or(100, 0, limits::kSequences));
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
  const System system = read_system(root["system"]);
  const StudySettings study = read_study(root["study"]);
  return {
      system.state_names, system.input_names, read_uncertainty(root["uncertainty"]).support.rows,
      study.iterations,   study.sequences,    study.keep};
}

Scenario read_scenario(const Field& root, Use use) {
  root.with_keys({"title", "system", "cost", "uncertainty", "robot", "obstacle", "risk", "mpc",
                  "planner", "study", "sweep", "parameters", "define"});
  Scenario scenario;
  scenario.key = root.key();
  if (root["title"]) scenario.title = root["title"].text();
  scenario.system = read_system(root["system"]);

  scenario.cost = read_cost(root["cost"], scenario.system);
  scenario.uncertainty = read_uncertainty(root["uncertainty"], use);
  scenario.geometry = read_geometry(root, scenario.system, scenario.uncertainty, use);
  scenario.formulas = read_formulas(root, scenario);
  scenario.risk = read_risk(root, scenario);
  scenario.mpc = read_mpc(root["mpc"], scenario);
  scenario.effort = read_effort(root["planner"]);
  scenario.study = read_study(root["study"]);
  if (use == Use::kController) scenario.study.iterations = 1;  // It makes room as it goes.
  return scenario;
}

}  // namespace drmpc
