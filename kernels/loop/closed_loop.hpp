// The closed loop. Every study steps through `run_closed_loop`, whatever its policy and plant, on
// every back end. A single robot is a fleet of one.
#pragma once

#include "kernels/policy/policy.hpp"
#include "kernels/score/outcome.hpp"
#include "kernels/world/simulator.hpp"

namespace drmpc {

/// Where the decisions of one robot's iteration are recorded.
struct StepRecord {
  Outcome* outcome;
  double* plan_cost;  ///< [step], as is `plan_bound`.
  double* plan_bound;

  /// Call it on one thread.
  DRMPC_INLINE void add(const Decision& decision) const {
    plan_cost[decision.step] = decision.cost;
    plan_bound[decision.step] = decision.is_fallback ? kNan : decision.proof.bound;
    if (decision.proof.optimal) ++outcome->proven_plans;
    if (decision.has_lost_a_plan) ++outcome->lost_plans;
    if (decision.is_fallback) ++outcome->fallback_steps;
  }
};

/// Steps the robots until all have arrived or stopped. At each step all measure their states, and
/// then they act in turn. If `must_pause()` holds after an action, it returns false, and the next
/// call goes on from there.
///
/// `robots.visit(a, body)` calls `body(policy, plant, record)` for robot `a`.
template <Team T, class Robots, class MustPause>
DRMPC_KERNEL bool run_closed_loop(T team, const Robots& robots, MustPause must_pause) {
  for (;;) {
    bool is_done = robots.turn() == 0;
    for (int a = 0; robots.turn() == 0 && a < robots.count(); ++a) {
      if (robots.has_stopped(a)) continue;
      robots.visit(a, [&](const auto& policy, const auto& plant, auto /*record*/) {
        static_assert(Policy<decltype(policy), decltype(plant.measure())>);
        policy.observe(plant.measure());
        const Standing standing = plant.judge(policy.arrival());
        robots.note(a, standing);
        is_done = is_done && standing != Standing::kGoesOn;
      });
    }
    if (is_done) return true;
    if (!robots.has_stopped(robots.turn())) {
      robots.visit(robots.turn(), [&](const auto& policy, const auto& plant, auto record) {
        const Decision decision = policy.act();
        if (plant.step(decision)) once(team, [&] { record().add(decision); });
      });
    }
    robots.pass_turn();
    if (must_pause()) return false;
  }
}

/// The `Robots` of a study with one robot. `record()` gives its `StepRecord`.
template <class OwnPolicy, class OwnPlant, class Record>
struct SingleRobot {
  const OwnPolicy& policy;
  const OwnPlant& plant;
  Record record;

  DRMPC_INLINE static int count() { return 1; }
  DRMPC_INLINE static int turn() { return 0; }
  DRMPC_INLINE static bool has_stopped(int /*robot*/) { return false; }
  DRMPC_INLINE static void note(int /*robot*/, Standing /*standing*/) {}
  DRMPC_INLINE static void pass_turn() {}

  template <class Body>
  DRMPC_KERNEL void visit(int /*robot*/, Body body) const {
    body(policy, plant, record);
  }
};

}  // namespace drmpc
