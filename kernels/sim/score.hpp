// What the true law makes of a finished trajectory:
//
//   collision probability = 1 - prod_t (1 - P[a collision at x_t]),
//   true risk = max_t CVaR_beta[g(x_t, w)].
#pragma once

#include "kernels/ocp/evaluator.hpp"
#include "kernels/sim/outcome.hpp"
#include "kernels/sim/world.hpp"

namespace drmpc {

struct ScoreMemory {
  double* hit;         ///< [step]: the support point drawn, and then whether it collides.
  double* chance;      ///< [step]: of a collision.
  double* membership;  ///< Scratch for `contains`.
};

inline ScoreMemory carve_score(const Lmpc& problem, Carver& memory) {
  const int steps = problem.padded(problem.max_length);
  return {memory.take(steps), memory.take(steps),
          memory.take(membership_scratch(problem.ambiguity))};
}

template <Team T>
struct Scorer {
  Evaluator<T> model;  ///< With the ambiguity set that the trajectory was planned under.
  const World& world;
  const ScoreMemory& memory;
  T team{};

  DRMPC_STAGE void measure_risks(Path path, Outcome& outcome) const {
    const AmbiguitySet truth{Ambiguity::kEmpirical, world.truth, model.set.beta, 0};
    const LaneArray<T> g = model.g();
    for_packs(team, path.count, [&](int first) {
      const Real<T> drawn = team.load(memory.hit + first);
      Real<T> hit = 0.0;
      Real<T> probability = 0.0;
      model.ocp.constraint.for_outcomes(
          model.load_reads(path, first), g, [&](int l, Real<T> value, Mask<T> collides) {
            hit = select(collides && (drawn == static_cast<double>(l)), 1.0, hit);
            probability = select(collides, probability + world.truth.mass[l], probability);
            g.set(l, value);
          });
      team.store(memory.hit + first, hit);
      team.store(memory.chance + first, lesser(probability, 1.0));
      const Mask<T> counts = lanes_below(team, first, path.count);
      const auto raise = [&](double& risk, const AmbiguitySet& under) {
        const Real<T> here =
            lesser(worst_case_cvar(team, under, g, model.scratch(), {risk}), kInfinity);
        const double peak = -team.lowest(select(counts, -here, kInfinity));
        once(team, [&] { risk = greater(risk, peak); });
      };
      raise(outcome.true_risk, truth);
      raise(outcome.robust_risk, model.set);
    });
  }

  /// Completes the outcome of a path. `observed` has the draw at each step, or -1, and loses those
  /// after a collision that aborts it.
  DRMPC_STAGE void score(Path path, int* observed, Outcome& outcome) const {
    for_each(team, path.count, [&](int t) { memory.hit[t] = observed[t]; });
    const bool constrained = model.ocp.constraint.read_count > 0;
    once(team, [&] { outcome.true_risk = outcome.robust_risk = -kInfinity; });
    if (constrained) measure_risks(path, outcome);
    once(team, [&] {
      for (int t = 1; constrained && t < path.count; ++t) {
        double& chance =
            t <= outcome.steps ? outcome.collision_probability : outcome.unscored_probability;
        chance += (1 - chance) * memory.chance[t];
        if (outcome.collided && world.abort_on_collision) observed[t] = -1;
        outcome.collided = outcome.collided || memory.hit[t] > 0;
      }
      outcome.radius = model.set.radius;
      outcome.law_in_set = contains(model.set, world.truth.mass, memory.membership);
      if (outcome.collided && world.abort_on_collision) outcome.status = Status::kAborted;
    });
  }
};

}  // namespace drmpc
