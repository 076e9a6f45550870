// What the simulator makes of a finished trajectory. An observation changes nothing until the next
// iteration, so all of them can be drawn here, after the driving.
#pragma once

#include "kernels/learning/safe_set.hpp"
#include "kernels/learning/samples.hpp"

namespace drmpc {

struct Exposure {
  double true_risk = -kInfinity;
  double robust_risk = -kInfinity;
  int contested_begin = 0;
  int contested_end = 0;
};

/// Measures the risks along `path`. `seen` holds the support point observed at each step, and is
/// replaced by whether it collides; `chance` gets each step's probability of a collision.
template <Team T>
DRMPC_STAGE Exposure measure_exposure(T team, const ProblemView& problem, const AmbiguitySet& set,
                                      Path path, double* seen, double* chance,
                                      const Workspace& work) {
  const ConstraintView& constraint = problem.constraint;
  const AmbiguitySet truth{
      Ambiguity::kEmpirical, {problem.truth, problem.support}, problem.beta, 0, nullptr};
  const LaneArray<T> g{work.g};
  const LaneArray<T> scratch{work.risk};
  Exposure exposure;
  for_packs(team, path.count, [&](int first) {
    const LaneArray<T> point = load_reads(team, constraint, path, first, work);
    const Mask<T> on_path = lane_index(team, first) < static_cast<double>(path.count);
    const Real<T> observed = team.load(seen + first);
    Real<T> hit = 0.0;
    Real<T> probability = 0.0;
    Real<T> highest = -kInfinity;
    constraint.for_outcomes(point, g, [&](int l, Real<T> value, Mask<T> collides) {
      hit = select(collides && (observed == static_cast<double>(l)), 1.0, hit);
      probability = select(collides, probability + problem.truth[l], probability);
      g.set(l, value);
      highest = greater(highest, value);
    });
    team.store(seen + first, hit);
    team.store(chance + first, lesser(probability, 1.0));

    const auto raise = [&](double& risk, const AmbiguitySet& under) {
      const Real<T> here = lesser(worst_case_cvar(team, under, g, scratch, {risk}), kInfinity);
      risk = greater(risk, -team.lowest(select(on_path, -here, kInfinity)));
    };
    raise(exposure.true_risk, truth);
    raise(exposure.robust_risk, set);
    const Mask<T> contested = on_path && (highest > problem.delta);
    if (!team.any(contested)) return;
    const Real<T> step = lane_index(team, first);
    if (exposure.contested_end == 0) {
      exposure.contested_begin = static_cast<int>(team.lowest(select(contested, step, kInfinity)));
    }
    exposure.contested_end = 1 - static_cast<int>(team.lowest(select(contested, -step, kInfinity)));
  });
  return exposure;
}

/// Draws the observations of `iteration`, completes its outcome, and stores it unless it aborted.
template <Team T>
DRMPC_STAGE void score_trajectory(T team, const ProblemView& problem, const SequenceView& sequence,
                                  const Workspace& work, const AmbiguitySet& set,
                                  std::uint32_t number, int iteration) {
  const Path path = path_of(problem, sequence, problem.trajectory_of(iteration));
  Outcome& outcome = sequence.outcomes[iteration - 1];
  const int steps = outcome.steps;
  int* observed = sequence.observed + (iteration - 1) * problem.max_length;
  double* hit = work.per_step;
  double* chance = work.per_step + problem.padded(problem.max_length);
  for_each(team, path.count, [&](int t) {
    observed[t] = t >= 1 && t <= steps ? observe(problem, number, iteration, t) : -1;
    hit[t] = observed[t];
  });
  const bool constrained = problem.constraint.read_count > 0;
  const Exposure exposure =
      constrained ? measure_exposure(team, problem, set, path, hit, chance, work) : Exposure{};

  once(team, [&] {
    for (int t = 1; constrained && t <= steps; ++t) {
      outcome.collision_probability += (1 - outcome.collision_probability) * chance[t];
      if (outcome.collided && problem.abort_on_collision) observed[t] = -1;
      outcome.collided = outcome.collided || hit[t] > 0;
    }
    for (int t = steps + 1; constrained && t < path.count; ++t)
      outcome.unscored_probability += (1 - outcome.unscored_probability) * chance[t];
    outcome.true_risk = exposure.true_risk;
    outcome.robust_risk = exposure.robust_risk;
    const bool aborted = outcome.collided && problem.abort_on_collision;
    if (aborted) {
      outcome.status = Status::kAborted;
      outcome.dropped_after = iteration;
    }
    Trajectory& trajectory = sequence.trajectories[problem.trajectory_of(iteration)];
    const bool all_contested = problem.constraint.varies_in_time;
    trajectory.contested_begin = all_contested ? 0 : exposure.contested_begin;
    trajectory.contested_end =
        all_contested ? problem.checked_steps(path.count) : exposure.contested_end;
    trajectory.stored = trajectory.admissible = !aborted;
  });
}

}  // namespace drmpc
