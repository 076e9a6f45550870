// Finds a first trajectory for a scenario that gives none. The result depends on the scenario
// alone: the seed is fixed, and the portable kernels do the work on every machine.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "host/scenario/limits.hpp"
#include "host/scenario/model_view.hpp"
#include "host/scenario/read.hpp"
#include "kernels/core/random.hpp"
#include "kernels/cpu/kernels.hpp"

namespace drmpc {
namespace {

/// The scenario as a search for a gentle trajectory that is safe for every support point. Its own
/// cost is left for the learning to lower.
Scenario as_search(Scenario scenario) {
  const System& system = scenario.system;
  scenario.mpc = {};
  scenario.mpc.initial = Matrix(2, system.states() + system.inputs());
  std::ranges::copy(system.start, scenario.mpc.initial[0]);
  std::ranges::copy(system.target, scenario.mpc.initial[1]);
  const Vector scales = scales_of(scenario);
  scenario.cost = {Matrix(system.states(), system.states()),
                   Matrix(system.inputs(), system.inputs())};
  for (int i = 0; i < system.states(); ++i) scenario.cost.q[i][i] = 0.01 / (scales[i] * scales[i]);
  for (int i = 0; i < system.inputs(); ++i)
    scenario.cost.r[i][i] = 1 / std::pow(scales[system.states() + i], 2);
  scenario.formulas.stage.reset();
  scenario.formulas.counts_steps = false;
  // For the robust set this is the same constraint, but it has a slope inside an obstacle.
  scenario.risk.measure = Measure::kSignedDistance;
  if (!scenario.geometry.obstacles.empty() && scenario.risk.clearance <= scenario.risk.delta) {
    scenario.risk.clearance += 1e-6;  // Touching is a collision.
  }
  scenario.risk.ambiguity = Ambiguity::kRobust;
  scenario.effort = {};
  scenario.study = {};
  return scenario;
}

/// Straight lines from the start to the target, after the first attempt through random states.
void guess_path(const Scenario& search, const Vector& scales, int attempt, Matrix& points) {
  const System& system = search.system;
  const Stream random{0, static_cast<std::uint32_t>(attempt), 0, Purpose::kRefinement};
  const int legs = attempt == 0 ? 1 : 2 + attempt % 2;
  const double spread = 0.5 + 0.25 * attempt;
  const int steps = points.rows - 1;
  for (int i = 0; i < system.states(); ++i) {
    const auto corner = [&](int leg) {
      const double straight =
          std::lerp(system.start[i], system.target[i], static_cast<double>(leg) / legs);
      if (leg == 0 || leg >= legs) return leg == 0 ? system.start[i] : system.target[i];
      return std::lerp(std::max(straight - spread * scales[i], system.state_min[i]),
                       std::min(straight + spread * scales[i], system.state_max[i]),
                       random.uniform(leg, i + system.states() * steps));
    };
    for (int t = 0; t <= steps; ++t) {
      const int leg = t * legs / steps;
      points[t][i] =
          std::lerp(corner(leg), corner(leg + 1), static_cast<double>(t * legs % steps) / steps);
    }
  }
}

/// Plans trajectories of one length from guesses.
class Finder {
 public:
  Finder(Scenario search, int steps, int max_steps)
      : problem_(problem_for(std::move(search), steps, max_steps)), memory_(problem_, problem_) {
    const SequenceView& sequence = memory_.sequence;
    *sequence.set = {
        Ambiguity::kRobust, {sequence.empirical, problem_.support}, 1, kInfinity, nullptr};
    sequence.trajectories[0] = {steps + 1, 0, 0, 0, 0, true, true};
    std::fill_n(sequence.cost_to_go, steps, 1e3 * steps);
  }

  std::optional<Matrix> plan_from(Matrix points, int attempt) const {
    const SequenceView& sequence = memory_.sequence;
    std::ranges::copy(points.values, sequence.points);
    portable::kKernels.find_trajectory(problem_, sequence, memory_.work, attempt, 0);
    if (!sequence.trajectories[1].stored || sequence.trajectories[1].length != points.rows)
      return std::nullopt;
    std::copy_n(sequence.points + points.values.size(), points.values.size(),
                points.values.begin());
    return points;
  }

 private:
  ProblemView problem_for(Scenario search, int steps, int max_steps) {
    search.mpc.horizon = steps;
    search.mpc.max_steps = max_steps > 0 ? max_steps : usual_max_steps(steps);
    search.mpc.max_length = steps + 1;
    return make_problem(search, kCpuLanes, arrays_);
  }

  HostMemory arrays_;
  ProblemView problem_;
  SequenceMemory memory_;
};

}  // namespace

int longest_search(const Scenario& scenario) {
  const int width = scenario.system.states() + scenario.system.inputs();
  return std::clamp(limits::kPlanEntries / (scenario.formulas.next.empty() ? 2 : 6) / width, 8,
                    400);
}

Finding find_initial_trajectory(const Scenario& scenario, int max_steps) {
  const Scenario search = as_search(scenario);
  Scenario unconstrained = search;
  unconstrained.geometry = {};
  unconstrained.formulas.g.clear();
  const Vector scales = scales_of(search);
  const int longest = longest_search(scenario);
  Finding finding;
  for (int steps = 8, before = 0; steps > before;
       before = std::exchange(steps, std::min(steps * 3 / 2, longest))) {
    const int attempts = std::clamp(400 / steps, 3, 16);  // Long horizons are dear.
    Matrix guess(steps + 1, search.mpc.initial.columns);
    const auto first_from_guesses = [&](const Finder& finder, int count) {
      std::optional<Matrix> found;
      for (int attempt = 0; !found && attempt < count; ++attempt) {
        guess_path(search, scales, attempt, guess);
        found = finder.plan_from(guess, attempt);
      }
      return found;
    };
    // The search with no constraint is quick. It rules out lengths that are too short, and its
    // result follows the dynamics, which makes it the best guess.
    finding.points =
        first_from_guesses({unconstrained, steps, max_steps}, search.is_nonlinear() ? attempts : 1);
    if (!finding.points) continue;
    if (!search.is_constrained()) break;
    finding.is_blocked = true;
    const Finder finder(search, steps, max_steps);
    finding.points = finder.plan_from(*finding.points, 0);
    if (!finding.points) finding.points = first_from_guesses(finder, attempts);
    if (finding.points) break;
  }
  return finding;
}

}  // namespace drmpc
