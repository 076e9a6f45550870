// The top level, and the tables of plain settings.
#include "host/scenario/read.hpp"

#include <algorithm>
#include <limits>

#include "host/scenario/limits.hpp"

namespace drmpc {
namespace {

void check_that_it_binds(const Field& table, const Field& obstacles, const Risk& risk) {
  const Field given = table["delta"] ? table["delta"] : table["clearance"];
  const Field& culprit = given || table ? given : obstacles;
  culprit.require(
      risk.measure != Measure::kDistance || risk.delta < risk.clearance,
      "leaves a constraint that can never bind: with measure = \"distance\", g is at most "
      "risk.clearance ({}), which risk.delta ({}) allows; raise the clearance above "
      "delta, or use measure = \"signed-distance\"",
      risk.clearance, risk.delta);
  culprit.require(risk.measure != Measure::kPenetration || risk.delta >= risk.clearance,
                  "leaves no state safe: with measure = \"penetration\", g is at least "
                  "risk.clearance ({}), above risk.delta ({}); lower the clearance",
                  risk.clearance, risk.delta);
}

Risk read_risk(const Field& root, const Scenario& scenario) {
  const Field table = root["risk"];
  table.with_keys(
      {"beta", "delta", "ambiguity", "radius", "clearance", "measure", "confidence", "g"});
  refuse_unsupported(table["g"], "describe the constraint with [[robot]] and [[obstacle]]");
  refuse_unsupported(table["confidence"], "give risk.radius");
  if (table["ambiguity"] && table["ambiguity"].text() == "kl") {
    table["ambiguity"].fail(R"(is "kl", which is not supported by this version; use "tv")");
  }

  Risk risk;
  risk.ambiguity = static_cast<Ambiguity>(
      table["ambiguity"].choice({"tv", "wasserstein", "empirical", "robust"}));
  risk.measure =
      static_cast<Measure>(table["measure"].choice({"distance", "signed-distance", "penetration"}));
  risk.delta = table["delta"].number_or(0);
  risk.clearance = table["clearance"].number_or(0);
  if (scenario.is_constrained()) check_that_it_binds(table, root["obstacle"], risk);

  const bool uncertain = scenario.is_constrained() && scenario.uncertainty.support.rows > 1;
  if (uncertain && risk.ambiguity != Ambiguity::kRobust) {
    table["beta"].required("the mass of the tail that CVaR averages, such as 0.05");
    if (risk.ambiguity != Ambiguity::kEmpirical) {
      table["radius"].required("the radius of the ambiguity set, such as 0.05");
    }
  }
  risk.beta = table["beta"].number_or(1);
  table["beta"].require(risk.beta > 0 && risk.beta <= 1,
                        "is {}, outside (0, 1]; use 0.05 for the worst 5 %", risk.beta);
  risk.radius = table["radius"].size_or(0);
  return risk;
}

Mpc read_mpc(const Field& table, const Scenario& scenario) {
  table.required("an [mpc] table with horizon and initial_inputs")
      .with_keys(
          {"horizon", "tolerance", "max_steps", "initial_inputs", "terminal", "refine", "readmit"});
  if (table["terminal"].choice({"sampled", "convex"}) != 0) {
    refuse_unsupported(table["terminal"], R"(use "sampled")");
  }
  for (const char* key : {"refine", "readmit"}) {
    if (table[key] && table[key].flag()) refuse_unsupported(table[key], "set it to false");
  }

  Mpc mpc;
  mpc.horizon =
      table["horizon"].required("the number of steps in a plan").count_or(0, 1, limits::kHorizon);
  const int width = scenario.system.states() + scenario.system.inputs();
  table["horizon"].require(mpc.horizon * width <= limits::kPlanEntries,
                           "is {}; with {} states and inputs, keep it to {}", mpc.horizon, width,
                           limits::kPlanEntries / width);
  mpc.tolerance = table["tolerance"].size_or(0.01);
  mpc.initial = read_initial_trajectory(table["initial_inputs"], scenario);
  const int usual_steps = std::max(100, 4 * (mpc.initial.rows - 1));
  mpc.max_steps = table["max_steps"].count_or(usual_steps, 1, limits::kSteps);
  mpc.max_length = std::max(mpc.max_steps, usual_steps) + mpc.initial.rows + 4 * mpc.horizon;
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

StudySettings read_study(const Field& table, const Mpc& mpc) {
  table.with_keys({"iterations", "sequences", "seed", "keep", "on_collision"});
  StudySettings study;
  study.iterations = table["iterations"].count_or(20, 1, limits::kIterations);
  const int most = limits::kStoredStates / mpc.max_length;
  table["iterations"].require(study.iterations <= most,
                              "is {}; with trajectories of up to {} steps, keep it to {}, or lower "
                              "mpc.max_steps",
                              study.iterations, mpc.max_length, most);
  study.sequences = table["sequences"].count_or(1, 1, limits::kSequences);
  study.keep = std::min(study.sequences, table["keep"].count_or(100, 0, limits::kSequences));
  if (const Field seed = table["seed"]) {
    study.seed = seed.integer(0, std::numeric_limits<std::int64_t>::max());
  }
  study.abort_on_collision = table["on_collision"].choice({"continue", "abort"}) == 1;
  return study;
}

}  // namespace

Scenario read_scenario(const Field& root) {
  root.with_keys({"title", "system", "cost", "uncertainty", "robot", "obstacle", "risk", "mpc",
                  "planner", "study", "sweep", "parameters"});
  Scenario scenario;
  if (root["title"]) scenario.title = root["title"].text();
  scenario.system = read_system(root["system"]);
  refuse_unsupported(root["parameters"], "write the numbers in place");
  scenario.cost = read_cost(root["cost"], scenario.system);
  scenario.uncertainty = read_uncertainty(root["uncertainty"]);
  scenario.geometry = read_geometry(root, scenario.system, scenario.uncertainty);
  scenario.risk = read_risk(root, scenario);
  scenario.mpc = read_mpc(root["mpc"], scenario);
  scenario.effort = read_effort(root["planner"]);
  scenario.study = read_study(root["study"], scenario.mpc);
  return scenario;
}

}  // namespace drmpc
