#include "host/compile/search.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <future>
#include <memory>
#include <thread>
#include <utility>

#include "host/compile/breaches.hpp"
#include "host/compile/coasting.hpp"
#include "host/support/limits.hpp"
#include "kernels/core/random.hpp"
#include "kernels/cpu/kernels.hpp"

namespace drmpc {
namespace {

struct Progress {
  std::atomic<int> steps{0};  ///< Of the trajectories being tried.
  std::atomic<bool> is_abandoned{false};
};

Matrix both_ends(const System& system) {
  Matrix ends(2, system.states() + system.inputs());
  std::ranges::copy(system.start, ends[0]);
  std::ranges::copy(system.target, ends[1]);
  return ends;
}

/// The scenario as a search for a gentle trajectory that is safe for every support point. Its own
/// cost is left for the learning to lower.
Scenario as_search(Scenario scenario) {
  const System& system = scenario.system;
  scenario.mpc = {.max_steps = scenario.mpc.max_steps};
  const Vector& scales = system.typical;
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
  Finder(Scenario search, int steps)
      : problem_(problem_for(std::move(search), steps)), knowledge_(problem_), memory_(problem_) {}

  /// The guess is stored as trajectory 0, at a cost that any feasible plan beats, and planned as 1.
  std::optional<Matrix> plan_from(Matrix points, std::uint32_t attempt) const {
    const ControllerView view{problem_, knowledge_.view, memory_.view, attempt, 0};
    const SafeSet& set = view.safe_set();
    portable::kKernels.learn(view, 0);  // With no samples, it is robust.
    for (const int j : {0, 1}) {
      std::ranges::copy(points.values, set.points + j * points.values.size());
      double* cost_to_go = set.cost_to_go + problem_.start_of(j);
      *std::fill_n(cost_to_go, problem_.horizon, 1e3 * problem_.horizon) = 0;
      set.lengths[j] = points.rows;
    }
    Plan plan = set.as_plan(problem_, 1);
    if (!portable::kKernels.make_feasible(view, plan)) return std::nullopt;
    std::copy_n(plan.points, points.values.size(), points.values.begin());
    return points;
  }

 private:
  Lmpc problem_for(Scenario search, int steps) {
    search.mpc.horizon = steps;
    const CompiledScenario whole{search,
                                 both_ends(search.system),
                                 max_steps_for(search.mpc, steps),
                                 steps + 1,
                                 {Vector(search.system.typical.size(), 1)}};
    return Problems(whole, kCpuLanes, arrays_).usual;
  }

  HostMemory arrays_;
  Lmpc problem_;
  KnowledgeBlock knowledge_;
  ControllerBlock memory_;
};

/// Tries for a trajectory of exactly `steps`.
Finding try_length(const Scenario& scenario, int steps, Progress& progress) {
  progress.steps = steps;
  if (progress.is_abandoned) return {};
  const Scenario search = as_search(scenario);
  Scenario unconstrained = search;
  unconstrained.geometry = {};
  unconstrained.formulas.g.clear();
  unconstrained.risk.separation.reset();
  const Vector& scales = search.system.typical;
  const int attempts = std::clamp(400 / steps, 3, 16);  // Long horizons are dear.
  Matrix guess(steps + 1, static_cast<int>(scales.size()));
  const auto first_from_guesses = [&](const Finder& finder, int count) {
    std::optional<Matrix> found;
    for (int attempt = 0; !found && attempt < count && !progress.is_abandoned; ++attempt) {
      guess_path(search, scales, attempt, guess);
      found = finder.plan_from(guess, attempt);
    }
    return found;
  };
  // The search with no constraint is quick. It rules out lengths that are too short, and its
  // result follows the dynamics, which makes it the best guess.
  std::optional<Matrix> points =
      first_from_guesses({unconstrained, steps}, search.is_nonlinear() ? attempts : 1);
  if (!points || !search.is_constrained()) return {points};
  const Finder finder(search, steps);
  points = finder.plan_from(*points, 0);
  return {points ? points : first_from_guesses(finder, attempts), true};
}

/// Tries for one that coasts after `steps`.
Finding try_coasting(const Scenario& scenario, const std::vector<int>& settling, int steps,
                     Progress& progress) {
  Finding finding = try_length(with_direct_inputs(scenario, settling), steps, progress);
  if (!finding.points) return finding;
  const std::optional<Matrix> points =
      drive_and_coast(scenario, *finding.points, scenario.system.typical);
  if (!points) return {};
  for (int t = 1; t < points->rows; ++t) {
    if (!broken_limit(scenario.system, *points, t).empty()) return {};
  }
  HostModel model(scenario);
  for (int t = 0; t <= last_checked_step(scenario, *points); ++t) {
    if (!danger(scenario, model, *points, t).empty()) return {{}, true};
  }
  return {points};
}

Finding search_lengths(const Scenario& scenario, int fewest_steps, Progress& progress) {
  constexpr int kQuick = 60;  // steps
  const int longest = longest_search(scenario);
  Finding finding;
  const auto try_lengths = [&](int least, int most, const auto& attempt) {
    for (int steps = 8, before = 0; steps > before && steps <= most && !finding.points;
         before = std::exchange(steps, std::min(steps * 3 / 2, longest))) {
      if (steps < least) continue;
      Finding found = attempt(steps);
      finding = {std::move(found.points), finding.is_blocked || found.is_blocked};
    }
  };
  const auto exactly = [&](int steps) { return try_length(scenario, steps, progress); };
  try_lengths(fewest_steps, kQuick, exactly);
  if (finding.points) return finding;

  // A trajectory that coasts is long, so it is the last resort, unless it is plainly needed.
  const Vector& scales = scenario.system.typical;
  const std::vector<int> settling = settling_states(scenario, scales);
  const auto coasting = [&](int steps) {
    return try_coasting(scenario, settling, steps, progress);
  };
  const std::vector<int> unsteerable = unsteerable_states(scenario, scales);
  const bool is_needed = !scenario.formulas.next.empty() &&
                         std::ranges::find_first_of(settling, unsteerable) != settling.end();
  if (is_needed) try_lengths(0, kQuick, coasting);
  try_lengths(std::max(fewest_steps, kQuick + 1), longest, exactly);
  if (!settling.empty()) try_lengths(is_needed ? kQuick + 1 : 0, longest / 2, coasting);
  return finding;
}

Finding search(const Scenario& scenario, int fewest_steps, Progress& progress) {
  const Units units = choose_units(scenario, scenario.system.typical);
  Finding finding = search_lengths(in_units(scenario, units), fewest_steps, progress);
  if (finding.points) finding.points = units.raised(*finding.points);
  return finding;
}

}  // namespace

int longest_search(const Scenario& scenario) {
  const int width = scenario.system.states() + scenario.system.inputs();
  return std::clamp(limits::kPlanEntries / (scenario.formulas.next.empty() ? 2 : 6) / width, 8,
                    400);
}

Finding search_for_trajectory(const Scenario& scenario, int fewest_steps, const Watch& watch) {
  const auto progress = std::make_shared<Progress>();
  if (!watch) return search(scenario, fewest_steps, *progress);
  // One attempt can take seconds, and cannot be cut short. So the search has a thread, and copies
  // of all that it reads. If the watch throws, it is left to end by itself after that attempt.
  std::packaged_task task([=] { return search(scenario, fewest_steps, *progress); });
  std::future<Finding> result = task.get_future();
  std::thread thread(std::move(task));
  try {
    while (result.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready)
      watch(fmt::format("Searching for a first trajectory of {} steps", progress->steps.load()));
  } catch (...) {
    progress->is_abandoned = true;
    thread.detach();
    throw;
  }
  thread.join();
  return result.get();
}

}  // namespace drmpc
