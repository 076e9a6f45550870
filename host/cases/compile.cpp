#include "host/cases/compile.hpp"

#include <algorithm>
#include <cmath>

#include "host/initial/initial_trajectory.hpp"
#include "host/initial/nominal_run.hpp"
#include "host/lower/angles.hpp"
#include "host/lower/equilibrium.hpp"
#include "host/lower/goal.hpp"
#include "host/lower/integration.hpp"
#include "host/lower/lowering.hpp"
#include "host/lower/matrices.hpp"
#include "host/lower/scales.hpp"
#include "host/lower/terminal_cost.hpp"
#include "host/model/host_model.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// The typical size of each state and input. A task with a goal moves both towards the goal and
/// towards the centre of Q, so the larger of the two moves counts.
Vector sizes_of(Scenario scenario) {
  System& system = scenario.system;
  system.typical = typical_moves(scenario);
  if (scenario.formulas.goal.empty()) return system.typical;
  system.target = Goal(scenario).nearest(system.start);
  system.target.resize(system.states());
  Vector sizes = typical_moves(scenario);
  for (std::size_t i = 0; scenario.cost.q.rows > 0 && i < sizes.size(); ++i)
    sizes[i] = std::max(sizes[i], system.typical[i]);
  return sizes;
}

/// A size against which to judge savings in cost, for a task with a goal or a duration; 0 for any
/// other. The best cost of such a task may be near 0, and so cannot serve as that size.
double cost_scale_of(const Scenario& scenario, const Matrix& points) {
  const System& system = scenario.system;
  if (system.added.flag == 0) return 0;
  const bool may_cancel = system.duration > 0 || scenario.formulas.final;
  HostModel model(scenario);
  double sum = 0;
  for (int t = 0; t < points.rows; ++t) {
    const double here = model.stage_cost(points[t]);
    sum += 1e-3 * std::abs(here);
    for (int j = 0; may_cancel && j < system.added.flag; ++j) {
      Vector near(points[t], points[t + 1]);
      near[j] += 0.01 * system.typical[j];
      const double change = std::abs(model.stage_cost(near.data()) - here);
      if (change < kInfinity) sum += change;
    }
  }
  return sum > 0 ? sum : 1;
}

/// Why plans cannot be proven optimal, or empty if they can; see
/// kernels/planner/proof/minorant.hpp.
std::string_view why_unprovable(const Scenario& scenario) {
  if (scenario.risk.constraint != RiskConstraint::kCvar)
    return R"(a proof needs risk.constraint = "cvar")";
  if (scenario.is_nonlinear())
    return "a proof needs linear dynamics and constraints, a quadratic cost, and a task that ends "
           "at rest and has no angles";
  const HostModel model(scenario);
  for (int s = 0; !model.view().has_convex_risk() && s < model.view().sources; ++s) {
    const ConstraintView& constraint = model.view().constraint_of<ScalarTeam>(s);
    const ConstraintFormulas& formulas = constraint.formulas;
    if (constraint.scene.has_bodies)
      return "a proof needs robots that are discs, and one robot has another shape";
    if (s == scenario.sources() && constraint.scene.swept)
      return "a proof cannot cover risk.separation together with risk.between_steps";
    if (formulas.sought_count > 0) return "with risk.between_steps, a proof needs a linear risk.g";
    if (formulas.count > 0 && !formulas.are_concave)
      return "every formula of risk.g must be recognisably concave in the states, as the negative "
             "of a distance is; or else every formula must be convex, with no obstacles and no "
             "risk.between_steps";
  }
  return "";
}

void check_stored_states(const Scenario& scenario, int max_length) {
  const int most = limits::kStoredStates / max_length / (scenario.mpc.refine ? 2 : 1);
  scenario.key.member("study.iterations")
      .require(scenario.study.iterations <= most,
               "is {}; with trajectories of up to {} steps it can be at most {}, so lower it or "
               "mpc.max_steps",
               scenario.study.iterations, max_length, most);
}

CompiledScenario with_initial(const Scenario& given, Scenario scenario, const Matrix& initial,
                              const Finding& first) {
  System& system = scenario.system;
  for (std::size_t i = 0; system.rests && i < system.added.turns.size(); ++i) {
    // Moves an angle's target to the turn on which trajectories end, so that costs and proofs are
    // measured there.
    if (system.added.turns[i] > 0 && system.added.flag == 0)
      system.target[i] = initial[initial.rows - 1][i];
  }
  check_initial_trajectory(scenario, initial);
  const Mpc& mpc = scenario.mpc;
  const int max_steps = max_steps_for(mpc, initial.rows - 1);
  const int max_length =
      std::max(max_steps, max_steps_for({}, initial.rows - 1)) + initial.rows + 4 * mpc.horizon;
  check_stored_states(scenario, max_length);
  Units units = choose_units(scenario, scales_of(scenario.system, initial));
  const double cost_scale = cost_scale_of(scenario, initial);
  return {std::move(scenario), initial,    max_steps, max_length,
          std::move(units),    cost_scale, {},        std::make_shared<const Scenario>(given),
          first.read_the_cost, first.doubt};
}

/// `planned` is the scenario that the controller plans with: `given`, tightened by any tube.
CompiledScenario compile_task(const Scenario& given, const Scenario& planned, const Matrix& found,
                              const Watch& watch) {
  Scenario scenario = lower_task(planned);
  prefer_matrices(scenario);
  const std::string_view obstacle = scenario.effort.gap > 0 ? why_unprovable(scenario) : "";
  scenario.key.member("planner.gap")
      .require(obstacle.empty(),
               "asks for a proof that cannot be given here: {}. Leave planner.gap out", obstacle);

  scenario.key.member("system").require(
      found.rows == 0 || found.columns == scenario.system.width(),
      "does not fit the initial trajectory that was saved with it");
  const Finding first =
      found.rows > 0 ? Finding{found} : initial_trajectory(planned, scenario, watch);
  if (first.unoptimised.rows > 0) {
    // Learning is left to the controller, if it does as well as the optimiser.
    CompiledScenario plain = with_initial(given, scenario, first.unoptimised, first);
    if (refined_cost(plain, {}, portable::kKernels) <= first.cost + 1e-3 * std::abs(first.cost))
      return plain;
  }
  return with_initial(given, std::move(scenario), first.points.value_or(Matrix()), first);
}

/// A controller that does not learn needs no initial trajectory.
CompiledScenario compile_without_learning(const Scenario& given) {
  constexpr int kUsualStepLimit = 1000;
  Scenario scenario = lower_task(given);
  if (given.controller.plans()) add_terminal_cost(given, scenario);
  prefer_matrices(scenario);
  const System& system = scenario.system;
  Matrix start(1, system.width());
  std::ranges::copy(system.start, start[0]);
  const int most = scenario.mpc.max_steps > 0 ? scenario.mpc.max_steps : kUsualStepLimit;
  const int max_steps = system.duration > 0 ? system.duration : most;
  const int max_length =
      std::max(max_steps, given.controller.plans() ? given.mpc.horizon + 1 : 0) + 1;
  check_stored_states(scenario, max_length);
  const bool needs_scale =
      given.controller.is_mpc() && !system.rests && !scenario.controller.prediction.is_quadratic;
  const double cost_scale = needs_scale ? given.mpc.horizon * cost_scale_of(scenario, start) : 0;
  Units units = choose_units(scenario, system.typical);
  CompiledScenario compiled{std::move(scenario), start,     max_steps, max_length,
                            std::move(units),    cost_scale};
  compiled.given = std::make_shared<const Scenario>(given);
  return compiled;
}

/// Compiles a scenario that a tube has tightened. `mpc.initial_inputs` were not chosen for the
/// tube, so if they fail under it, an initial trajectory is searched for.
CompiledScenario compile_tightened(const Scenario& given, Tightening tight, const Matrix& found,
                                   const Watch& watch) {
  Scenario& planned = tight.planned;
  planned.system.added.earliest = check_equilibrium(planned);
  try {
    CompiledScenario compiled = compile_task(given, planned, found, watch);
    compiled.tube = tight.tube;
    return compiled;
  } catch (const InputError&) {
    if (planned.mpc.initial_inputs.rows == 0) throw;
  }
  compile_task(given, given, {}, watch);
  planned.mpc.initial_inputs = {};
  return compile_tightened(given, std::move(tight), found, watch);
}

/// Advice that names a fraction of the noise, to two digits, for which the tube fits and an initial
/// trajectory was found. The first try is just under `1 / demand`. More may be needed, because the
/// margin for rounding does not shrink with the noise.
std::string what_would_fit(const Scenario& given, double demand, const Watch& watch) {
  constexpr int kTries = 10;
  constexpr double kBlocked =
      1.9;  // Among obstacles the demand is unknown, so the noise is halved.
  double fraction = 1;
  demand = demand > 0 ? demand : kBlocked;
  for (int tries = 0; tries < kTries && demand < kInfinity; ++tries) {
    fraction *= 0.97 / demand;
    const double digit = std::pow(10, std::floor(std::log10(fraction)) - 1);
    fraction = digit * std::floor(fraction / digit);
    const std::variant<Tightening, Misfit> tight = tighten(given, fraction);
    const auto* misfit = std::get_if<Misfit>(&tight);
    demand = misfit != nullptr ? misfit->demand : kBlocked;
    if (misfit != nullptr) continue;
    try {
      compile_tightened(given, std::get<Tightening>(tight), {}, watch);
      return fmt::format(
          "About {:.2g} % of the noise would fit; lower the noise, or loosen what it is too large "
          "for",
          100 * fraction);
    } catch (const InputError&) {
      continue;
    }
  }
  return "No fraction of the noise that was tried would fit; loosen what it is too large for";
}

CompiledScenario compile_with_tube(const Scenario& given, const Matrix& found, const Watch& watch) {
  const std::variant<Tightening, Misfit> tight = tighten(given);
  Misfit misfit{"the risk limit or the other limits, which leave no initial trajectory", 0};
  std::string detail;
  if (const auto* tightening = std::get_if<Tightening>(&tight)) {
    try {
      return compile_tightened(given, *tightening, found, watch);
    } catch (const InputError& error) {
      detail = fmt::format(
          ". With the full noise, and every robot enlarged and every limit tightened by the "
          "tube:\n  {}",
          error.what());
    }
  } else {
    misfit = std::get<Misfit>(tight);
  }
  compile_task(given, given, {}, watch);  // This throws if the task fails without a tube too.
  given.key.member("mpc.tube")
      .fail(fmt::format("finds the noise too large for {}. {}{}", misfit.cause,
                        what_would_fit(given, misfit.demand, watch), detail));
}

}  // namespace

CompiledScenario compile(Scenario given, const Matrix& found, const Watch& watch) {
  // A zero cost stands in until `lower_task` has added up the real one.
  given.quadratic = Matrix(given.system.width(), given.system.width());
  if (!given.formulas.rate.empty()) given.formulas.next = discretise(given);
  find_equilibrium(given);
  shift_inputs(given);
  given.system.added.earliest = check_equilibrium(given);
  given.system.typical = sizes_of(given);
  if (!given.system.angles.empty()) {
    settle_angles(given);
    given.system.typical = sizes_of(given);
  }
  if (!given.controller.learns()) return compile_without_learning(given);
  return needs_tube(given) ? compile_with_tube(given, found, watch)
                           : compile_task(given, given, found, watch);
}

}  // namespace drmpc
