#include "host/cases/fleet_search.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <deque>
#include <map>
#include <set>

#include "host/cases/compile.hpp"
#include "host/initial/feasibility_search.hpp"
#include "host/initial/holding_position.hpp"
#include "host/initial/search.hpp"
#include "host/model/passing.hpp"
#include "host/reading/agents.hpp"
#include "host/task/fleet.hpp"
#include "host/task/user_view.hpp"

namespace drmpc {
namespace {

/// Rows of the user's state and input.
using Motion = Matrix;

/// `motion`, standing still for `steps` at its row `first`, with the input `held`.
Motion with_wait(const Motion& motion, int first, int steps, const Vector& held) {
  Motion longer(motion.rows + steps, motion.columns);
  for (int t = 0; t < longer.rows; ++t) {
    std::copy_n(motion[t < first ? t : std::max(first, t - steps)], motion.columns, longer[t]);
    if (t >= first && t < first + steps) std::ranges::copy(held, longer[t + 1] - held.size());
  }
  return longer;
}

class JointSearch {
 public:
  JointSearch(const std::vector<Scenario>& given, const Watch& watch)
      : given_(given), watch_(watch) {
    for (const Scenario& one : given) {
      tell(one);
      const CompiledScenario& own = alone_.emplace_back(
          naming_agent(one.agent.name, [&] { return compile(one, {}, watch); }));
      const double length = own.units.point[own.geometry.robots[0].position[0]];
      slack_ = std::max(slack_, 100 * kPassingMargin * length);
    }
    allow_for_widest_tube(alone_);
    for (std::size_t a = 0; a < given_.size(); ++a) given_[a].agent.margin = alone_[a].agent.margin;
    least_distance_ = alone_.front().least_distance() + slack_;
  }

  JointRun run() {
    check_ends();
    std::deque<int> waiting;
    for (int a = 0; a < std::ssize(given_); ++a) waiting.push_back(a);
    std::vector<int> setbacks(given_.size());
    while (!waiting.empty()) {
      const int a = waiting.front();
      tell(given_[a]);
      blockers_.clear();
      if (fit(a, alone_[a].initial, 0) ||
          (setbacks[a] > 0 && (swerve_together(a) || stand_aside(a))) ||
          (setbacks[a] == kMostSetbacks && search_afresh(a))) {
        waiting.pop_front();
        continue;
      }
      if (++setbacks[a] > kMostSetbacks) refuse(a);
      for (const int other : blockers_) {
        placed_.erase(other);
        waiting.insert(waiting.begin() + 1, other);
      }
    }
    JointRun run{{},
                 std::ranges::max(setbacks) == kMostSetbacks ||
                     std::ranges::any_of(alone_, &CompiledScenario::search_read_the_cost)};
    for (const auto& [a, own] : placed_) run.initials.push_back(own.points);
    return run;
  }

 private:
  static constexpr int kMostSetbacks = 2;

  struct Placed {
    Matrix points;
    Matrix places;
  };

  void tell(const Scenario& agent) const {
    if (watch_) watch_("Finding an initial trajectory for the agent " + agent.agent.name);
  }

  void check_ends() const {
    for (const bool is_start : {true, false}) {
      std::vector<Matrix> places;
      for (const CompiledScenario& one : alone_) {
        Matrix end(1, one.initial.columns);
        std::copy_n(one.initial[is_start ? 0 : one.initial.rows - 1], end.columns, end[0]);
        const Matrix place = places_of(one, end);
        for (std::size_t other = 0; other < places.size(); ++other) {
          const double distance = closest_pass(place, places[other], false);
          one.key.member(is_start ? "system.start" : "system.target")
              .require(distance > least_distance_ + slack_,
                       "puts the agents {} and {} too close together: they are {:.6g} apart, and "
                       "{}{} and risk.separation need more than {:.6g}; move one of them",
                       given_[other].agent.name, one.agent.name, distance,
                       one.geometry.has_bodies() ? "the discs that they cover when they turn"
                                                 : "their radii",
                       one.tube.gain.rows > 0 ? ", their tubes" : "", one.least_distance());
        }
        places.push_back(place);
      }
    }
  }

  [[noreturn]] void refuse(int a) const {
    std::vector<std::string> names;
    names.reserve(blockers_.size());
    for (const int other : blockers_) names.push_back(given_[other].agent.name);
    given_[a].key.member("agent").fail(fmt::format(
        "{} cannot get past {}. The search tried planning them in either order, letting both "
        "swerve, waiting, and standing aside. Give them more space, check that any agent that "
        "starts in motion can stop in time, or give each its own agent.initial_inputs",
        given_[a].agent.name, fmt::join(names, " and ")));
  }

  /// Whether `places` keeps this `fraction` of the least distance from every placed agent. Agents
  /// that are too near are added to the blockers.
  bool is_clear(const Matrix& places, double fraction = 1) {
    bool is_clear = true;
    for (const auto& [other, own] : placed_) {
      if (closest_pass(places, own.places, given_[other].risk.between_steps) >=
          fraction * least_distance_)
        continue;
      blockers_.insert(other);
      is_clear = false;
    }
    return is_clear;
  }

  bool place(int a, const std::optional<Matrix>& points) {
    if (!points) return false;
    Placed own{*points, places_of(given_[a], *points)};
    return is_clear(own.places) && placed_.emplace(a, std::move(own)).second;
  }

  /// The agent's scenario, with the paths of `others` as obstacles. It must keep this `fraction` of
  /// the least distance from them.
  Scenario among(Scenario agent, std::vector<Matrix> others, double fraction = 1) const {
    agent.risk.separation =
        agent.risk.separation.value_or(0) + 2 * slack_ - (1 - fraction) * least_distance_;
    // The wait at the target is checked until `max_steps`, which must outlast the others' paths.
    for (const Matrix& places : others)
      agent.mpc.max_steps = std::max(agent.mpc.max_steps, max_steps_for({}, places.rows));
    agent.geometry.others = std::move(others);
    return agent;
  }

  std::vector<Matrix> blockers_places() const {
    std::vector<Matrix> all;
    all.reserve(blockers_.size());
    for (const int other : blockers_) all.push_back(placed_.at(other).places);
    return all;
  }

  /// Places the trajectory that `find` gives among the blockers. Tries again whenever that
  /// trajectory meets a new blocker.
  template <class Find>
  bool avoid_blockers(int a, Find find) {
    for (std::size_t known = 0; known < blockers_.size();) {
      known = blockers_.size();
      tell(given_[a]);
      if (place(a, find(blockers_places()))) return true;
    }
    return false;
  }

  std::optional<CompiledScenario> attempt(const Scenario& agent) const {
    try {
      return compile(agent, {}, watch_);
    } catch (const InputError&) {
      return std::nullopt;
    }
  }

  static std::optional<Matrix> points_of(const std::optional<CompiledScenario>& found) {
    return found ? std::optional(found->initial) : std::nullopt;
  }

  Motion motion_of(int a, const Matrix& points) const {
    CompiledScenario own = alone_[a];
    own.initial = points;
    return given_initial(own);
  }

  /// The trajectory that the motion's inputs produce, if it is a valid initial trajectory.
  std::optional<Matrix> drive(int a, const Motion& motion) const {
    Scenario own = given_[a];
    own.mpc.via = {};
    Matrix& inputs = own.mpc.initial_inputs = Matrix(motion.rows - 1, own.system.inputs());
    for (int t = 0; t < inputs.rows; ++t)
      std::copy_n(motion[t] + own.system.states(), inputs.columns, inputs[t]);
    return points_of(attempt(own));
  }

  const Vector& held(int a) const { return alone_[a].given->system.target_input; }

  int latest_arrival() const {
    int latest = 0;
    for (const auto& [other, own] : placed_) latest = std::max(latest, own.places.rows);
    return latest;
  }

  /// Places agent `a` on `points`: unchanged, bent round its blockers, or with a wait at row
  /// `rest`.
  bool fit(int a, const Matrix& points, int rest) {
    const auto bend = [&](const Matrix& guess) {
      return avoid_blockers(a, [&](std::vector<Matrix> others) {
        return repair(among(alone_[a], std::move(others)), guess);
      });
    };
    if (place(a, points) || bend(points)) return true;
    const Motion motion = motion_of(a, points);
    const std::set<int> known = blockers_;
    const int latest = latest_arrival();
    for (int steps = 1; steps <= latest; ++steps) {
      const Motion later = with_wait(motion, rest, steps, held(a));
      const bool may_do = is_clear(places_of(given_[a], later));
      blockers_ = known;
      if (may_do && place(a, drive(a, later))) return true;
    }
    const std::optional<Matrix> last = drive(a, with_wait(motion, rest, latest, held(a)));
    return last && (place(a, last) || bend(*last));
  }

  /// For agents none of which has the space to go round the others alone. Agent `a` and its
  /// blockers push each other apart in turns, while the distance that they must keep grows from 0.
  bool swerve_together(int a) {
    constexpr int kStages = 8;
    const std::map<int, Placed> before = placed_;
    const std::set<int> known = blockers_;
    std::vector<int> group{a};
    group.insert(group.end(), known.begin(), known.end());
    placed_[a] = {alone_[a].initial, places_of(given_[a], alone_[a].initial)};
    // Bends one agent's path. Returns whether it then keeps `fraction` of the distance from all
    // others.
    const auto swerve = [&](int own, double fraction) {
      auto moving = placed_.extract(own);
      Placed& path = moving.mapped();
      blockers_.clear();
      bool is_done = is_clear(path.places, fraction);
      for (std::size_t active = 0; !is_done && active < blockers_.size();) {
        active = blockers_.size();
        tell(given_[own]);
        const auto bent = repair(among(alone_[own], blockers_places(), fraction), path.points);
        is_done = bent && is_clear(places_of(given_[own], *bent), fraction);
        if (is_done) path = {*bent, places_of(given_[own], *bent)};
      }
      placed_.insert(std::move(moving));
      return is_done;
    };
    bool are_apart = true;
    for (int stage = 1; are_apart && stage <= kStages; ++stage) {
      const auto keeps_apart = [&](int own) { return swerve(own, 1.0 * stage / kStages); };
      std::vector<int> stuck;
      std::ranges::remove_copy_if(group, std::back_inserter(stuck), keeps_apart);
      are_apart = stuck.size() < group.size() && std::ranges::all_of(stuck, keeps_apart);
      std::ranges::rotate(group, group.begin() + 1);
    }
    if (!are_apart) placed_ = before;
    blockers_ = known;
    return are_apart;
  }

  /// The agent's task from `start` to `target`, with a minimum-time cost, which suits any target.
  Scenario leg_of(int a, const Vector& start, const Vector& target) const {
    Scenario leg = given_[a];
    System& system = leg.system;
    system.start = start;
    system.target = target;
    system.free_states.clear();
    leg.formulas.terms.clear();
    leg.cost = {{}, {}, {}, 1, true};
    leg.mpc.via = leg.mpc.initial_inputs = {};
    return leg;
  }

  /// Sends agent `a` to a holding position while the others wait, and on to its target when they
  /// have passed.
  bool stand_aside(int a) {
    std::vector<Matrix> paths;
    paths.reserve(placed_.size());
    for (const auto& [other, own] : placed_) paths.push_back(own.places);
    const std::optional<Matrix> route =
        path_to_holding_position(alone_[a], paths, least_distance_ + slack_);
    if (!route || route->rows == 0) return false;
    const System& system = alone_[a].given->system;
    Vector holding_position = system.target;
    Matrix via(route->rows, system.states(), kNan);
    for (int k = 0; k < via.rows; ++k) {
      for (int axis = 0; axis < route->columns; ++axis) {
        const int i = given_[a].geometry.robots[0].position[axis];
        holding_position[i] = via[k][i] = (*route)[k][axis];
      }
    }
    for (Matrix& places : paths) places = spliced(places, 1, {});
    Scenario there = among(leg_of(a, system.start, holding_position), paths);
    there.mpc.via = via;
    const std::optional<CompiledScenario> first = attempt(there);
    const std::optional<CompiledScenario> second =
        first ? attempt(leg_of(a, holding_position, system.target)) : std::nullopt;
    if (!first || !second) return false;
    const Motion aside = given_initial(*first);
    const int rest = aside.rows - 1;
    const std::optional<Matrix> points = drive(a, spliced(aside, rest, given_initial(*second)));
    const std::map<int, Placed> before = std::exchange(placed_, {});
    const std::set<int> known = blockers_;
    const auto wait = [&](const auto& entry) {
      const auto& [other, own] = entry;
      return place(other,
                   drive(other, with_wait(motion_of(other, own.points), 0, rest, held(other))));
    };
    if (points && std::ranges::all_of(before, wait) && fit(a, *points, rest)) return true;
    placed_ = before;
    blockers_ = known;
    return false;
  }

  /// Searches for a new trajectory among the blockers, which may take another route altogether.
  bool search_afresh(int a) {
    Scenario own = given_[a];
    own.mpc.initial_inputs = {};
    return avoid_blockers(a, [&](std::vector<Matrix> others) {
      return points_of(attempt(among(own, std::move(others))));
    });
  }

  std::vector<Scenario> given_;
  const Watch& watch_;
  std::vector<CompiledScenario> alone_;
  double slack_ = 0;  ///< More than the kernels' margin.
  double least_distance_ = 0;
  std::map<int, Placed> placed_;
  std::set<int> blockers_;  ///< The agents that block the one being placed.
};

}  // namespace

JointRun find_joint_run(const std::vector<Scenario>& agents, const Watch& watch) {
  return JointSearch(agents, watch).run();
}

}  // namespace drmpc
