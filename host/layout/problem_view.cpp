#include "host/layout/problem_view.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/layout/condense.hpp"
#include "host/layout/policy_view.hpp"
#include "host/layout/prediction_view.hpp"
#include "host/lower/scales.hpp"
#include "host/model/ambiguity_view.hpp"
#include "host/model/constraint_view.hpp"
#include "host/model/formula_view.hpp"
#include "host/model/host_model.hpp"
#include "host/support/eigen.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// Obstacles may overlap into one wall, so the longest useful move crosses all of them, as it does
/// all the robots that keep apart. A formula's reach is unknown, and is taken to be that of the
/// whole motion.
double diameter_of(const Scenario& scenario, const Vector& scales) {
  const Geometry& geometry = scenario.geometry;
  HostMemory memory;
  std::vector<Obstacle> obstacles;
  for (int s = 0; s < scenario.sources(); ++s) {
    const Scene scene = make_scene(scenario, s, guarded_boxes(scenario, s), false, memory);
    obstacles.insert(obstacles.end(), scene.obstacles, scene.obstacles + scene.obstacle_count);
  }
  double diameter = 0;
  for (int a = 0; !obstacles.empty() && a < geometry.axes; ++a) {
    double low = kInfinity;
    double high = -kInfinity;
    for (const Obstacle& obstacle : obstacles) {
      low = std::min(low, obstacle.zone_centre[a] - obstacle.zone_half[a]);
      high = std::max(high, obstacle.zone_centre[a] + obstacle.zone_half[a]);
    }
    const auto size = [](const Robot& robot) { return robot.radius + robot.reach; };
    diameter =
        std::hypot(diameter, high - low + 2 * size(std::ranges::max(geometry.robots, {}, size)));
  }
  if (scenario.is_agent())
    diameter += 4 * scenario.least_distance();  // Several may stand in a row.
  for (const Robot& robot : geometry.robots) {
    if (scenario.risk.separation)
      diameter += 2 * (2 * (robot.radius + robot.reach) + *scenario.risk.separation);
  }
  for (int state = 0; state < scenario.system.states(); ++state) {
    if (scenario.g_reads(state)) diameter = std::max(diameter, scales[state]);
  }
  return scenario.risk.between_steps ? 2 * diameter : diameter;  // Both ends of a segment move.
}

/// A target that was accepted as an equilibrium in the user's units must pass as one in these.
double rounding_of(const CompiledScenario& scenario) {
  if (scenario.system.added.flag > 0) return rounding_unit(scenario.initial);
  const Vector next = HostModel(scenario).next(scenario.system.rest().data());
  const double drift = (as_eigen(next) - as_eigen(scenario.system.target)).cwiseAbs().maxCoeff();
  return std::max(rounding_unit(scenario.initial), 2 * drift / kMotionTolerance);
}

void add_learning(const Scenario& scenario, const std::vector<ConstraintView>& constraints,
                  ProblemMemory& memory, Lmpc& view) {
  const Risk& risk = scenario.risk;
  // The allowed probability of missing the true distribution is divided equally among the sources.
  const int sources = scenario.uncertain_sources();
  const double probability =
      sources > 1 && risk.confidence > 0 ? 1 - (1 - risk.confidence) / sources : risk.confidence;
  const Matrix certain(1, 1);
  std::vector<Learning> all;
  view.ignores_samples = sources > 0 && risk.confidence == 0 && scenario.controller.learns() &&
                         risk.constraint == RiskConstraint::kCvar;
  view.window = risk.window;
  view.updates_samples = risk.updates;
  for (int s = 0; s < view.sources; ++s) {
    const Matrix& support = s < scenario.sources() ? scenario.source(s).support : certain;
    AmbiguitySet set = make_ambiguity_set(risk.ambiguity, risk.beta, support.rows, support, memory);
    set.radius = risk.radius;
    // The gaps between robots, and to predicted obstacles, are kept whatever the constraint.
    if (s < scenario.sources()) set.constraint = risk.constraint;
    const double variation =
        visit_set(set.kind, [&](auto kind) { return kind.as_total_variation(set); });
    view.ignores_samples = view.ignores_samples && variation >= set.beta;
    all.push_back({set, make_confidence(risk.ambiguity, support, probability), view.all_support,
                   view.mean_size});
    if (set.constraint == RiskConstraint::kNominal)
      view.mean_size += size_by_support(constraints[s]);
    view.all_support += support.rows;
    view.support = std::max(view.support, support.rows);
    view.risk_scratch = std::max(view.risk_scratch, constraint_scratch(set));
    ConstraintView fullest = constraints[s];
    if (scenario.is_agent() && s == scenario.sources())
      fullest.scene.obstacle_count = std::max(fullest.scene.obstacle_count, kMostActiveNeighbours);
    view.tangent_size = std::max(view.tangent_size, tangent_size(fullest));
  }
  view.learning = memory.keep(all);
}

void add_terminal_condition(const CompiledScenario& scenario, ProblemMemory& memory, Lmpc& view) {
  const System& system = scenario.system;
  const Formulas& formulas = scenario.formulas;
  TerminalCondition& terminal_condition = view.terminal_condition;
  terminal_condition.flag = system.added.flag;
  terminal_condition.deadline = system.deadline;
  terminal_condition.earliest = system.added.earliest;
  if (formulas.meets_goal)
    terminal_condition.meets_goal =
        keep_program(formulas.graph, {*formulas.meets_goal}, memory, view.point_size);
  terminal_condition.keeps_time = system.added.clock > 0;
  terminal_condition.waits = system.rests;
  // Plain MPC has a flag even where the task ends on its target.
  const bool finishes = scenario.controller.is_mpc() ? !system.rests || system.added.clock > 0
                                                     : terminal_condition.finishes();
  const bool jumps = system.duration == 0 && (finishes || scenario.cost.time > 0);
  terminal_condition.may_shorten = jumps || (system.duration == 0 && has_kinks(scenario));
  terminal_condition.may_lengthen =
      (jumps || (terminal_condition.may_shorten && system.deadline > 0)) &&
      !scenario.counts_steps();
  view.least_cost = system.duration > 0 || formulas.final || formulas.terminal ? -kInfinity : 0;
  view.cost_scale = scenario.cost_scale;
  view.measured_states = system.rests ? system.given_states() : 0;
}

Features features_of(const Ocp& ocp, const std::vector<ConstraintView>& constraints,
                     const Scenario& scenario) {
  using enum Feature;
  const auto has_tree = [](const ConstraintView& one) { return one.scene.tree.size > 0; };
  const auto has_tracks = [](const ConstraintView& one) -> bool { return one.scene.tracked; };
  const std::pair<Features, bool> needs[]{
      {kFeatures<kNonlinear>, ocp.nonlinear},
      {kFeatures<kOutputs>, ocp.outputs > 0},
      {kFeatures<kTimedEnd>,
       ocp.terminal_condition.deadline > 0 || ocp.terminal_condition.earliest > 0},
      {kFeatures<kFormulaRisk>, !scenario.formulas.g.empty() || scenario.risk.separation},
      {kFeatures<kBodies>, ocp.constraint.scene.has_bodies},
      {kFeatures<kManyObstacles>, std::ranges::any_of(constraints, has_tree)},
      {kFeatures<kSwept>, ocp.constraint.scene.swept},
      {kFeatures<kSeveralSources>, ocp.sources > 1},
      {kFeatures<kHeavySets>, !traits_of(scenario.risk.ambiguity).is_light},
      {kFeatures<kConvexTerminal>, ocp.convex_terminal},
      {kFeatures<kProofs>, ocp.effort.gap > 0},
      {kFeatures<kNeighbours>, scenario.is_agent()},
      {kFeatures<kOtherConstraints>,
       scenario.risk.constraint != RiskConstraint::kCvar || scenario.has_movers()},
      {kFeatures<kTracks>, std::ranges::any_of(constraints, has_tracks)},
      {kFeatures<kOtherPolicies>, !scenario.controller.learns()}};
  Features all = 0;
  for (const auto& [feature, is_needed] : needs) all |= is_needed ? feature : 0;
  return all;
}

Lmpc make_problem(ScaledScenario scenario, int lanes, ProblemMemory& memory) {
  Mpc& mpc = scenario.mpc;
  if (scenario.system.deadline > 0) mpc.horizon = std::min(mpc.horizon, scenario.system.deadline);
  if (scenario.system.added.flag > 0) ++mpc.horizon;
  const Vector scales = scales_of(scenario.system, scenario.initial);
  std::vector<ConstraintView> constraints;
  Lmpc view{};
  static_cast<Model&>(view) = make_model(scenario, memory, constraints);
  const bool swept = view.guards_last_segment = view.constraint.scene.swept;
  view.constraint.diameter = diameter_of(scenario, scales);
  view.seen = {scenario.geometry.slots(), scenario.geometry.axes};
  if (scenario.has_movers() && scenario.controller.plans())
    add_prediction(scenario, mpc.horizon - (scenario.system.added.flag > 0 ? 1 : 0), memory,
                   constraints, view);
  view.horizon = mpc.horizon;
  view.lanes = lanes;
  view.delta = scenario.risk.delta;
  view.risk_tolerance = kRiskTolerance / std::max(scenario.units.risk, 1.0);
  view.scales = memory.keep(scales);
  if (scenario.controller.learns() || scenario.controller.is_mpc())
    view.condensed =
        condense(scenario, reads_of(scenario, swept).offsets, view.stages(), lanes, memory);
  view.condensed.rounding = rounding_of(scenario);
  view.convex_terminal = mpc.convex_terminal;
  view.max_steps = scenario.max_steps;
  view.max_length = view.length_limit = scenario.max_length;
  view.effort = scenario.effort;

  add_terminal_condition(scenario, memory, view);
  add_learning(scenario, constraints, memory, view);
  view.units = memory.keep(scenario.units.point);
  view.risk_unit = scenario.units.risk;
  view.features = features_of(view, constraints, scenario);
  view.initial_points = memory.keep(scenario.initial.values);
  view.initial_length = scenario.initial.rows;
  view.iterations = scenario.study.iterations;
  view.tolerance = mpc.tolerance;
  view.readmit = mpc.readmit;
  view.refine = mpc.refine;
  view.seed = scenario.study.seed;
  if (scenario.is_agent()) view.least_distance = scenario.least_distance() + kPassingMargin;
  return view;
}

}  // namespace

int longest_refinement(int width) { return std::min(120, limits::kPlanEntries / 4 / width); }

int long_horizon(const CompiledScenario& scenario) {
  const int horizon = scenario.mpc.horizon;
  const int affordable = longest_refinement(scenario.initial.columns);
  // Agents with the same horizon share their arrays.
  const int steps = round_up(scenario.initial.rows - 1, scenario.is_agent() ? 4 : 1);
  return std::max(horizon,
                  std::min(std::max({steps, 3 * horizon, scenario.system.deadline}), affordable));
}

double rounding_unit(const Matrix& points) {
  const auto [low, high] = std::ranges::minmax(points.values);
  return rounding_unit(std::max(-low, high));
}

Problems::Problems(const CompiledScenario& scenario, int lanes, ProblemMemory& memory,
                   bool takes_any_state) {
  ScaledScenario own = in_kernel_units(scenario);
  usual = longest = make_problem(own, lanes, memory);
  if (own.mpc.refine) own.mpc.horizon = long_horizon(own);
  if (own.mpc.horizon > scenario.mpc.horizon) longest = make_problem(own, lanes, memory);
  if (!takes_any_state) return;
  usual.user = longest.user = make_interface(scenario, own, memory, usual.point_size);
  usual.tube = longest.tube = make_tube_feedback(scenario, memory);
  usual.policy = longest.policy = make_policy_settings(scenario, own, memory, usual);
  longest.point_size = usual.point_size;
  usual.features = longest.features |= kFeatures<Feature::kRecovery>;
}

}  // namespace drmpc
