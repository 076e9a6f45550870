#include "host/initial/search.hpp"

#include <algorithm>
#include <cmath>
#include <future>
#include <memory>
#include <thread>
#include <utility>

#include "host/initial/coasting.hpp"
#include "host/initial/feasibility_search.hpp"
#include "host/initial/guesses.hpp"
#include "host/initial/violations.hpp"
#include "host/lower/goal.hpp"
#include "host/lower/scales.hpp"

namespace drmpc {
namespace {

/// Tries for a trajectory of exactly `steps`, from the time `first`.
Finding try_length(const Scenario& scenario, int steps, SearchProgress& progress, int first = 0) {
  progress.steps = first + steps;
  if (progress.is_abandoned) return {};
  const Scenario search = as_search(scenario, Aim::kGentle);
  const Vector& scales = search.system.typical;
  Matrix guess(steps + 1, static_cast<int>(scales.size()));
  if (search.mpc.via.rows > 0) {
    guess_via(search.system, search.mpc.via, guess);
    std::optional<Matrix> points =
        FeasibilitySearch(as_search(scenario, Aim::kNearest), steps, first).plan_from(guess);
    return {std::move(points)};
  }
  Scenario unconstrained = search;
  unconstrained.geometry = {};
  unconstrained.formulas.g.clear();
  unconstrained.risk.separation.reset();
  unconstrained.agent = {};
  const int attempts = std::clamp(400 / steps, 3, 16);  // Long horizons are expensive.
  const auto first_from_guesses = [&](const FeasibilitySearch& planner, int count) {
    std::optional<Matrix> found;
    for (int attempt = 0; !found && attempt < count && !progress.is_abandoned; ++attempt) {
      guess_path(search, scales, attempt, guess);
      found = planner.plan_from(guess, attempt);
    }
    return found;
  };
  // The search with no constraint is quick. It rules out lengths that are too short, and its
  // result follows the dynamics, which makes it the best guess.
  std::optional<Matrix> points =
      first_from_guesses({unconstrained, steps, first}, search.is_nonlinear() ? attempts : 1);
  if (!points || !search.is_constrained()) return {points};
  const FeasibilitySearch planner(search, steps, first);
  points = points->rows == guess.rows ? planner.plan_from(*points) : std::nullopt;
  return {points ? points : first_from_guesses(planner, attempts), false, true};
}

/// Plans a task with a finishing step. If it is too long to plan whole, it is planned in windows,
/// each of which keeps its first half. Only the last window has the goal or the target.
Finding try_in_windows(Scenario scenario, int steps, SearchProgress& progress) {
  System& system = scenario.system;
  const int window = std::min(longest_plan(system, false), 120);
  const int longest = steps <= longest_plan(system, false) ? steps : window;
  Matrix points(0, system.width());
  for (int first = 0;; first += window / 2) {
    const bool is_last = steps - first <= longest;
    Scenario own = scenario;
    if (!is_last) own.system.added.earliest = 0;
    for (std::size_t k = 1;
         !is_last && k <= (system.rests ? system.given_states() : own.formulas.goal.size()); ++k) {
      own.system.input_min[system.inputs() - k] = -kInfinity;
      own.system.input_max[system.inputs() - k] = kInfinity;
    }
    Finding finding = try_length(own, is_last ? steps - first : window, progress, first);
    if (!finding.points) return finding;
    points = spliced(points, first, *finding.points);
    if (is_last) return {points};
    std::copy_n(points[first + window / 2], system.states(), system.start.begin());
  }
}

/// Tries for a trajectory that coasts after `steps`.
Finding try_coasting(const Scenario& scenario, const std::vector<int>& settling, int steps,
                     SearchProgress& progress) {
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
    if (!danger(scenario, model, *points, t).empty()) return {{}, false, true};
  }
  return {points};
}

class Search {
 public:
  Search(Scenario scenario, int fewest_steps, SearchProgress& progress)
      : scenario_(std::move(scenario)),
        fewest_(std::max(fewest_steps, scenario_.system.added.earliest)),
        progress_(progress) {}

  /// The cheaper methods come first.
  Finding run() {
    const System& system = scenario_.system;
    const int longest = longest_search(scenario_);
    const auto exactly = [&](int steps) { return try_length(scenario_, steps, progress_); };
    if (system.duration > 0) {
      note(try_in_windows(scenario_, system.duration, progress_));
    } else {
      try_lengths(fewest_, kQuick, exactly);
    }
    for (const int more : {12, 40, 120}) {  // A constraint may delay the arrival for long.
      const int steps = system.added.earliest + more;
      if (!finding_.points && system.added.earliest > 0 && system.duration == 0)
        note(try_in_windows(
            scenario_, system.deadline > 0 ? std::min(steps, system.deadline) : steps, progress_));
    }
    if (finding_.points) return finding_;

    // A trajectory that coasts is long, so it is the last resort, unless it is plainly needed.
    const bool may_coast = system.added.states + system.added.inputs + system.deadline == 0 &&
                           scenario_.mpc.via.rows == 0;
    const std::vector<int> settling =
        may_coast ? settling_states(scenario_, system.typical) : std::vector<int>();
    const auto coasting = [&](int steps) {
      return try_coasting(scenario_, settling, steps, progress_);
    };
    const std::vector<int> unsteerable = unsteerable_states(scenario_, system.typical);
    const bool is_needed = !scenario_.formulas.next.empty() &&
                           std::ranges::find_first_of(settling, unsteerable) != settling.end();
    if (is_needed) try_lengths(0, kQuick, coasting);
    // With linear dynamics and nothing blocking the path, only the length was at fault.
    const bool is_local = scenario_.formulas.next.empty() && !finding_.is_blocked;
    if (!is_local && !finding_.points) note(search_tree(scenario_, progress_));
    if (system.duration == 0) try_lengths(std::max(fewest_, kQuick + 1), longest, exactly);
    if (!settling.empty()) try_lengths(is_needed ? kQuick + 1 : 0, longest / 2, coasting);
    if (is_local && !finding_.points) note(search_tree(scenario_, progress_));
    if (finding_.points || scenario_.mpc.via.rows == 0) return finding_;
    scenario_.mpc.via = {};  // The waypoints are only a hint.
    return run();
  }

 private:
  static constexpr int kQuick = 60;  // steps

  void note(Finding found) {
    found.is_blocked = found.is_blocked || finding_.is_blocked;
    if (found.nearest.rows == 0) found.nearest = std::move(finding_.nearest);
    finding_ = std::move(found);
  }

  template <class Attempt>
  void try_lengths(int least, int most, const Attempt& attempt) {
    const int longest = longest_search(scenario_);
    for (int steps = std::min(8, longest), before = 0;
         steps > before && steps <= most && !finding_.points;
         before = std::exchange(steps, std::min(steps * 3 / 2, longest))) {
      if (steps >= least) note(attempt(steps));
    }
  }

  Scenario scenario_;
  int fewest_;
  SearchProgress& progress_;
  Finding finding_;
};

Finding search(const Scenario& scenario, int fewest_steps, SearchProgress& progress) {
  const Units units = choose_units(scenario, scenario.system.typical);
  Finding finding = Search(in_units(scenario, units), fewest_steps, progress).run();
  if (finding.points) finding.points = units.raised(*finding.points);
  finding.nearest = units.raised(finding.nearest);
  return finding;
}

}  // namespace

int longest_search(const Scenario& scenario) {
  const System& system = scenario.system;
  const int longest = longest_plan(system, scenario.formulas.next.empty());
  return system.deadline > 0 ? std::min(longest, system.deadline) : longest;
}

std::optional<Matrix> adapt(const Scenario& scenario, const Matrix& guess) {
  const Units units = choose_units(scenario, scenario.system.typical);
  const Scenario search = as_search(in_units(scenario, units), Aim::kGentle);
  const System& system = scenario.system;
  const int last = guess.rows - 1;
  const int steps = system.duration > 0 ? system.duration : std::max(last, system.added.earliest);
  if (last < 1 || steps > longest_search(scenario)) return std::nullopt;
  Matrix points(steps + 1, system.width());
  const int known = guess.columns == points.columns ? guess.columns : system.given_states();
  for (int t = 0; t <= steps; ++t) std::copy_n(guess[t * last / steps], known, points[t]);
  // The changes of the two ends are spread along the way.
  const Vector end = Goal(scenario).nearest({points[steps], points[steps + 1]});
  for (int i = 0; i < system.states(); ++i) {
    const double at_start = system.start[i] - points[0][i];
    const double at_end = end[i] - points[steps][i];
    for (int t = 1; t < steps; ++t) points[t][i] += std::lerp(at_start, at_end, 1.0 * t / steps);
    points[0][i] = system.start[i];
    points[steps][i] = end[i];
  }
  const std::optional<Matrix> found =
      FeasibilitySearch(search, steps).plan_from(units.lowered(points));
  return found ? std::optional(units.raised(*found)) : std::nullopt;
}

std::optional<Matrix> repair(const Scenario& scenario, const Matrix& points) {
  const Units units = choose_units(scenario, scales_of(scenario.system, points));
  const Scenario own = in_units(scenario, units);
  for (const int extra : {0, 2, 8, 24}) {
    if (const auto landed = land(own, units.lowered(points), points.rows, extra))
      return units.raised(*landed);
  }
  return std::nullopt;
}

Finding search_for_trajectory(const Scenario& scenario, int fewest_steps, const Watch& watch) {
  const auto progress = std::make_shared<SearchProgress>();
  if (!watch) return search(scenario, fewest_steps, *progress);
  // One attempt can take seconds, and cannot be cut short. So the search has its own thread, and
  // copies of all that it reads. If `watch` throws, the thread is left to end by itself after that
  // attempt.
  std::packaged_task task([=] { return search(scenario, fewest_steps, *progress); });
  std::future<Finding> result = task.get_future();
  std::thread thread(std::move(task));
  try {
    while (result.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready)
      watch(fmt::format("Searching for an initial trajectory of {} steps", progress->steps.load()));
  } catch (...) {
    progress->is_abandoned = true;
    thread.detach();
    throw;
  }
  thread.join();
  return result.get();
}

}  // namespace drmpc
