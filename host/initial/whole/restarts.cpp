#include "host/initial/whole/restarts.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <ranges>

#include "host/initial/guesses.hpp"
#include "host/initial/violations.hpp"
#include "host/initial/whole/routes.hpp"
#include "host/initial/whole/shooting.hpp"
#include "host/lower/goal.hpp"
#include "host/lower/lowering.hpp"
#include "host/support/limits.hpp"
#include "kernels/core/random.hpp"

namespace drmpc {
namespace {

/// A core does about a billion of these in two seconds.
constexpr double kOperationsToFind = 3e9;
constexpr double kOperationsToImprove = 10e9;
constexpr int kFewestRestarts = 8;
constexpr int kMostRestarts = 24;
constexpr int kEnoughAgreeing = 3;
/// With soft constraints, the solver could slip through an obstacle to another route.
constexpr int kStrictest = 2;
/// Costs that are closer than this fraction count as one optimum.
constexpr double kSameCost = 0.01;

class Optimiser {
 public:
  Optimiser(const Scenario& given, bool has_own_cost, double operations, const Watch& watch)
      : scenario_(lower_task(given)),
        model_(scenario_, has_own_cost),
        checker_(scenario_),
        watch_(watch),
        operations_(operations) {}

  const System& system() const { return scenario_.system; }
  int most_steps() const {
    if (system().deadline > 0) return system().deadline;
    return scenario_.mpc.max_steps > 0 ? scenario_.mpc.max_steps : limits::kSteps;
  }
  bool has_work_left() const { return operations_ > 0; }

  std::optional<Optimum> solve_from(const Matrix& guess, const SolverSettings& settings) {
    constexpr int kMostNewtonSteps = 600;
    Optimum found = iterate(guess, {}, settings, kMostNewtonSteps);
    if (!found.obeys_dynamics || !is_sound(found.points)) return std::nullopt;
    return found;
  }

  /// Solves from one more guess. The user's guess of the states comes first. With waypoints, every
  /// other guess goes through them. Without, and if there is something to avoid, half follow the
  /// shortest route or that of `best`.
  std::optional<Optimum> restart(int attempt, int steps, bool wants_optimum,
                                 const Matrix& best = {}) {
    const Mpc& mpc = scenario_.mpc;
    const SolverSettings settings{wants_optimum, attempt % 3};
    Matrix points(steps + 1, system().width());
    guess_path(scenario_, system().typical, 0, points);
    add_inputs(attempt, points);
    if (mpc.initial_states.rows > 0 && attempt == 0) {
      guess_like(mpc.initial_states, points);
      const Matrix& inputs = mpc.initial_inputs;
      for (int t = 0; t < steps && inputs.rows > 0; ++t)
        std::copy_n(inputs[static_cast<int>(1.0 * t * inputs.rows / steps)], inputs.columns,
                    points[t] + system().states());
      return solve_from(points, {wants_optimum});
    }
    Matrix via = mpc.via;
    if (via.rows == 0 && best.rows > 0 && scenario_.is_constrained() && attempt % 8 < 4)
      via = attempt < 2 ? short_cut_of(best) : route_of(best, 12 - attempt % 5);
    if (via.rows > 0) return follow(via, attempt, wants_optimum, points);
    if (!scenario_.is_constrained() && attempt % 2 == 1) {
      roll_out(points);
      return solve_from(points, settings);
    }
    // Each state's path is bent at random, where there is something to avoid or a few tries failed.
    const bool bends = scenario_.is_constrained() || attempt >= 4;
    guess_path(scenario_, system().typical, bends ? attempt % 4 + attempt / 4 * 1000 : 0, points);
    guess_detours(
        system(), positions(), attempt,
        [&](const double* point, int step) {
          return danger(scenario_, checker_, point, point, step).empty();
        },
        points);
    guess_headings(scenario_, attempt % 8 >= 4, points);
    return solve_from(points, settings);
  }

  /// Changes the number of steps, by less and less, for as long as that lowers the cost.
  Optimum with_best_length(Optimum best) {
    const int most = most_steps();
    const SolverSettings settings{!scenario_.counts_steps()};
    for (const int direction : {-1, 1}) {
      if (system().duration > 0 || (direction > 0 && scenario_.counts_steps())) break;
      const int least_change = scenario_.cost.time > 0 ? 1 : best.points.rows / 20 + 1;
      for (int change = best.points.rows / 8 + 1, failed = 0;
           change >= least_change && has_work_left();) {
        const int steps = std::clamp(best.points.rows - 1 + direction * change,
                                     std::max(system().added.earliest, 1), most);
        Matrix stretched(steps + 1, system().width());
        guess_like(best.points, stretched);
        std::optional<Optimum> found =
            steps + 1 == best.points.rows ||
                    (change > 1 && std::abs(steps - failed) < change / 2 + 1)
                ? std::nullopt
                : solve_from(stretched, settings);
        if (found && found->cost < best.cost - 1e-4 * std::abs(best.cost)) {
          best = std::move(*found);
        } else {
          change /= 2;
          failed = steps;
        }
      }
    }
    return best;
  }

  double cost_of(const Matrix& points) {
    double sum = 0;
    for (int t = 0; t < points.rows; ++t) sum += checker_.stage_cost(points[t]);
    return sum;
  }

 private:
  /// It may go a little beyond the budget, to finish.
  Optimum iterate(const Matrix& guess, const std::vector<int>& followed,
                  const SolverSettings& settings, int most_newton_steps) {
    int count = 0;
    return optimise(model_, guess, followed, settings, [&] {
      if (watch_ && count % 16 == 0)
        watch_(fmt::format("Optimising a trajectory of {} steps", guess.rows - 1));
      operations_ -= model_.operations * guess.rows;
      ++count;
      return count < most_newton_steps && (has_work_left() || count < most_newton_steps / 3);
    });
  }

  /// Replaces the guess of the states by what its inputs give, within the limits.
  void roll_out(Matrix& points) {
    const System& own = system();
    for (int t = 0; t + 1 < points.rows; ++t) {
      const std::span<const double> next = (*model_.values)({points[t], points[t + 1]});
      for (int i = 0; i < own.states(); ++i)
        points[t + 1][i] = std::isfinite(next[i])
                               ? std::clamp(next[i], own.state_min[i], own.state_max[i])
                               : points[t][i];
    }
    // The miss at the end is spread along the way.
    const int steps = points.rows - 1;
    const Vector end = Goal(scenario_).nearest({points[steps], points[steps + 1]});
    for (int i = 0; i < own.given_states(); ++i) {
      const double miss = end[i] - points[steps][i];
      for (int t = 1; t <= steps; ++t) points[t][i] += miss * t / steps;
    }
  }

  /// Those of the robots, or else the states that g reads.
  std::vector<int> positions() const {
    if (scenario_.geometry.robots.empty()) return model_.states_of_hazards;
    std::vector<int> all;
    for (const Robot& robot : scenario_.geometry.robots)
      all.insert(all.end(), robot.position, robot.position + scenario_.geometry.axes);
    return all;
  }

  /// A place is free if the robot fits there at some heading.
  Matrix short_cut_of(const Matrix& points) {
    const Geometry& geometry = scenario_.geometry;
    const double turn = geometry.robots.empty() ? 0 : geometry.robots[0].turn;
    return shortest_route(system(), positions(), points, [&](Vector point) {
      constexpr int kHeadings = 8;
      for (int k = 0; k < (turn == 0 ? 1 : kHeadings); ++k) {
        if (turn != 0)
          point[geometry.robots[0].position[geometry.axes]] =
              std::numbers::pi * k / kHeadings / turn;
        if (danger(scenario_, checker_, point.data(), point.data(), 0).empty()) return true;
      }
      return false;
    });
  }

  /// Waypoints with only the robots' positions.
  Matrix route_of(const Matrix& points, int count) const {
    Matrix via(count, system().given_states());
    std::ranges::fill(via.values, kNan);
    for (int k = 0; k < count; ++k) {
      for (const int i : positions())
        via[k][i] = points[(k + 1) * (points.rows - 1) / (count + 1)][i];
    }
    return via;
  }

  /// Finds the trajectory that is nearest to the waypoints, and only then lowers its cost.
  std::optional<Optimum> follow(const Matrix& via, int attempt, bool wants_optimum,
                                Matrix& points) {
    guess_via(system(), via, points);
    std::vector<int> followed;
    for (int i = 0; i < via.columns; ++i) {
      if (std::ranges::any_of(std::views::iota(0, via.rows),
                              [&](int k) { return !std::isnan(via[k][i]); }))
        followed.push_back(i);
    }
    if (followed.size() <= positions().size()) guess_headings(scenario_, attempt % 2 == 1, points);
    constexpr int kStepsToFollow = 60;
    const int strictness = scenario_.mpc.via.rows > 0 ? kStrictest : 0;
    return solve_from(iterate(points, followed, {false}, kStepsToFollow).points,
                      {wants_optimum, strictness});
  }

  /// After the first attempt, the inputs are random. Later attempts change them more often, and
  /// some stay near to rest.
  void add_inputs(int attempt, Matrix& points) const {
    const Stream random{0, static_cast<std::uint32_t>(attempt), 0, Purpose::kSearch};
    const double share = attempt % 4 == 1 ? std::pow(0.05, random.uniform(0, 1)) / 4 : 1;
    for (int j = 0; j < system().given_inputs(); ++j) {
      const int i = system().states() + j;
      const double rest = std::clamp(0.0, system().input_min[j], system().input_max[j]);
      const double low = std::max(system().input_min[j], rest - system().typical[i]);
      const double high = std::min(system().input_max[j], rest + system().typical[i]);
      for (int t = 0; t < points.rows; ++t) {
        const int piece = t * (1 + attempt / 4) / points.rows;
        points[t][i] = std::lerp(
            rest, std::lerp(low, high, attempt == 0 ? 0.5 : random.uniform(j + 1, piece)), share);
      }
    }
  }

  bool is_sound(const Matrix& points) {
    const int steps = points.rows - 1;
    // The last point's outputs are the goal's, which a further step checks.
    for (int t = 1; t <= steps + (system().added.flag > 0 ? 1 : 0); ++t) {
      Matrix pair(2, points.columns);
      std::copy_n(points[t - 1], points.columns, pair[0]);
      std::copy_n(points[std::min(t, steps)], points.columns, pair[1]);
      for (int j = 0; t > steps && j < system().given_inputs(); ++j)
        pair[0][system().states() + j] =
            std::clamp(0.0, system().input_min[j], system().input_max[j]);
      if (!broken_limit(system(), pair, 1).empty()) return false;
    }
    for (int t = 0; t <= last_checked_step(scenario_, points); ++t) {
      if (!danger(scenario_, checker_, points, t).empty()) return false;
    }
    return true;
  }

  Scenario scenario_;
  StageModel model_;
  HostModel checker_;
  const Watch& watch_;
  double operations_;
};

bool is_about(double cost, double least) { return cost - least <= kSameCost * std::abs(least); }

std::ptrdiff_t count_at(double least, const Vector& costs) {
  return std::ranges::count_if(costs, [&](double cost) { return is_about(cost, least); });
}

std::string doubt_about(const Optimum& best, const Vector& costs) {
  const auto agreeing = count_at(best.cost, costs);
  std::string doubt;
  if (agreeing < std::ssize(costs))
    doubt = fmt::format(
        "The optimiser's restarts ended at costs from {:.6g} to {:.6g}, and {} of the {} reached "
        "the lowest. The task has several local optima, so a better one may exist. ",
        best.cost, std::ranges::max(costs), agreeing, costs.size());
  if (!best.has_converged)
    doubt += "The optimiser stopped before it converged, so a cheaper trajectory may exist. ";
  return doubt.empty() ? "" : doubt + "To add a guess of your own, give mpc.initial_states.";
}

}  // namespace

Finding shoot_for_trajectory(const Scenario& given, int fewest_steps, const Watch& watch) {
  Optimiser optimiser(given, false, kOperationsToFind * std::max(1.0, fewest_steps / 1000.0),
                      watch);
  const System& system = optimiser.system();
  const int guessed = given.mpc.initial_states.rows - 1;
  const int most = system.deadline > 0 ? system.deadline : limits::kSteps;
  const int least = std::max(fewest_steps + fewest_steps / 8 + 8, system.added.earliest);
  for (int attempt = 0; attempt < kMostRestarts && optimiser.has_work_left(); ++attempt) {
    // Each guess is tried at four lengths.
    const double stretch = std::pow(1.4, attempt % 4);
    const int steps =
        system.duration > 0
            ? system.duration
            : std::min(static_cast<int>(stretch *
                                        (guessed >= fewest_steps && guessed > 0 ? guessed : least)),
                       most);
    if (auto found = optimiser.restart(system.duration > 0 ? attempt : attempt / 4, steps, false))
      return {.points = std::move(found->points), .was_shot = true};
  }
  return {};
}

Finding optimise_whole(const Scenario& given, const Matrix& points, bool is_short,
                       const Watch& watch) {
  Optimiser optimiser(given, true, kOperationsToImprove / (is_short ? 4 : 1), watch);
  const Optimum first{points, optimiser.cost_of(points), false};
  const std::optional<Optimum> improved = optimiser.solve_from(
      points, {!given.counts_steps(), given.mpc.via.rows > 0 ? kStrictest : 0});
  Optimum best = optimiser.with_best_length(
      improved && improved->cost <= first.cost + 1e-6 * std::abs(first.cost) ? *improved : first);
  Vector costs{best.cost};
  const System& system = given.system;
  // A draw of [vary] has begun from the best trajectory of a nearby one.
  for (int attempt = 0; !given.mpc.nearby && attempt < kMostRestarts && optimiser.has_work_left();
       ++attempt) {
    if (attempt >= kFewestRestarts && count_at(best.cost, costs) >= kEnoughAgreeing) break;
    const int steps = system.duration > 0
                          ? system.duration
                          : std::min(best.points.rows * 9 / 8, optimiser.most_steps());
    std::optional<Optimum> found =
        optimiser.restart(attempt, steps, !given.counts_steps(), best.points);
    if (!found) continue;
    Optimum own = optimiser.with_best_length(std::move(*found));
    costs.push_back(own.cost);
    if (own.cost < best.cost) best = std::move(own);
  }
  Finding finding{best.points, true};
  finding.cost = best.cost;
  // The controller finishes a short trajectory itself, and a few stray restarts say little.
  best.has_converged = best.has_converged || is_short;
  if (!is_short || 2 * count_at(best.cost, costs) <= std::ssize(costs))
    finding.doubt = doubt_about(best, costs);
  if (finding.doubt.empty() && costs.size() == 1 && !given.mpc.nearby)
    finding.doubt =
        "No restart of the optimiser found a trajectory, so nothing confirms that the first one is "
        "the cheapest. To add a guess of your own, give mpc.initial_states.";
  return finding;
}

}  // namespace drmpc
