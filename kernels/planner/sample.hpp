// Seeds: safe states near a blocked stage, found along sampled rollouts, a rollout for each lane.
// A seed only says which way round to try. The solver finds the plan.
#pragma once

#include "kernels/planner/convexify.hpp"

namespace drmpc {

/// The seeds of one fork.
struct Seeds {
  double* states;    ///< [read][stride]
  double* distance;  ///< [stride]: from the blocked state; infinite if unsafe or used up.
  int stride;
};

DRMPC_INLINE Seeds seeds_of(const Planning& planning, int fork) {
  const int stride = planning.problem.padded(planning.problem.effort.samples);
  const int reads = planning.problem.constraint.read_count;
  double* states = planning.work.seeds + fork * (reads + 1) * stride;
  return {states, states + reads * stride, stride};
}

/// Rollouts from a blocked state. `Workspace::gradient` holds the directions of the current run.
struct Rays {
  const double* state;
  int stage;
  const double* bank;
  double furthest;  ///< No useful state is further away.
  Seeds seeds;
};

/// The cost is |z|^2, so a `budget` buys a move of at most its root times the stage's spread.
template <Team T>
DRMPC_STAGE Rays draw_rays(T /*team*/, Planning& planning, const double* rows, int stage,
                           double budget, int fork) {
  const ProblemView& problem = planning.problem;
  const Condensed& condensed = problem.condensed;
  const std::ptrdiff_t per_stage =
      problem.nonlinear ? 0 : problem.constraint.read_count * condensed.bank_stride;
  // The bank holds opposite pairs, so a run starts at an even place.
  const double uniform = planning.stream.uniform(planning.step, planning.draws++);
  return {rows + problem.state_row(stage), stage,
          condensed.bank + (stage - 1) * per_stage + 2 * static_cast<int>(uniform * kBankSize / 2),
          lesser(square_root(greater(budget, 0.0)) * condensed.spread[stage - 1],
                 problem.constraint.diameter),
          seeds_of(planning, fork)};
}

/// How a run of the sampled rollouts moves the `c`th state that g reads.
template <Team T>
DRMPC_KERNEL Real<T> rollout_move(T team, const ProblemView& problem, const Rays& rays, int c,
                                  int first) {
  const Condensed& condensed = problem.condensed;
  if (!kGeneral<T> || !problem.nonlinear)
    return team.load(rays.bank + c * condensed.bank_stride + first);
  const int row = problem.state_row(rays.stage) + problem.constraint.reads[c];
  Real<T> move = 0.0;
  for (int v = 0; v < problem.horizon * problem.inputs; ++v) {
    move = mul_add(condensed.factor[v][row],
                   team.load(rays.bank + v * condensed.bank_stride + first), move);
  }
  return move;
}

template <Team T>
DRMPC_STAGE void blame_states(T team, const Planning& planning, const Rays& rays) {
  const ConstraintView& constraint = planning.problem.constraint;
  const Workspace& work = planning.work;
  const Path blocked{rays.state, 0, 1, planning.step + rays.stage};
  team.sync();
  mark_offending_states(team, constraint, load_reads(team, constraint, blocked, 0, work),
                        planning.problem.delta, LaneArray<T>{work.blamed});
}

/// Makes a run of rays into unit moves of the states that are to blame.
template <Team T>
DRMPC_KERNEL void aim_rays(T team, const Planning& planning, const Rays& rays, int first) {
  const ConstraintView& constraint = planning.problem.constraint;
  const LaneArray<T> blamed{planning.work.blamed};
  const LaneArray<T> direction{planning.work.gradient};
  Real<T> squared = 0.0;
  for (int c = 0; c < constraint.read_count; ++c) {
    const int i = constraint.reads[c];
    direction.set(i, blamed[i] * rollout_move(team, planning.problem, rays, c, first));
    squared = mul_add(direction[i], direction[i], squared);
  }
  const Real<T> scale = select(squared > 0.0, 1.0 / square_root(squared), 0.0);
  for (int c = 0; c < constraint.read_count; ++c) {
    direction.set(constraint.reads[c], direction[constraint.reads[c]] * scale);
  }
  team.store(rays.seeds.distance + first, kInfinity);
}

/// The states at `distance` along the rays.
template <Team T>
DRMPC_STAGE LaneArray<T> move_along(T /*team*/, const Planning& planning, const Rays& rays,
                                    Real<T> distance) {
  const ConstraintView& constraint = planning.problem.constraint;
  const LaneArray<T> point{planning.work.point};
  const LaneArray<T> direction{planning.work.gradient};
  for (int c = 0; c < constraint.read_count; ++c) {
    const int i = constraint.reads[c];
    point.set(i, mul_add(distance, direction[i], rays.state[i]));
  }
  return point;
}

template <Team T>
DRMPC_STAGE void store_seeds(T team, const Planning& planning, const Rays& rays, int first) {
  const ConstraintView& constraint = planning.problem.constraint;
  const Real<T> distance = lesser(team.load(rays.seeds.distance + first), rays.furthest);
  const LaneArray<T> point = move_along(team, planning, rays, distance);
  for (int c = 0; c < constraint.read_count; ++c) {
    team.store(rays.seeds.states + c * rays.seeds.stride + first, point[constraint.reads[c]]);
  }
}

/// Searches each rollout from `rows` for the nearest safe state at `stage`, by bisecting the
/// logarithm of its distance, which may be as little as 1/64 of the furthest.
template <Team T>
DRMPC_STAGE void sample_seeds(T team, Planning& planning, const double* rows, int stage,
                              double budget, int fork) {
  const Rays rays = draw_rays(team, planning, rows, stage, budget, fork);
  blame_states(team, planning, rays);
  bool undefined = false;
  for_packs(team, planning.problem.effort.samples, [&](int first) {
    aim_rays(team, planning, rays, first);
    double factor = 8;
    for (Real<T> distance = rays.furthest / factor; factor > 1.2;) {
      const LaneArray<T> point = move_along(team, planning, rays, distance);
      const double limit = planning.problem.risk_limit();
      const Real<T> risk = risk_at(team, planning.problem.constraint, planning.set, point,
                                   {limit, limit}, planning.work);
      const Mask<T> safe = risk <= planning.problem.risk_limit();
      if constexpr (kGeneral<T>) {
        const Mask<T> sampled =
            lane_index(team, first) < static_cast<double>(planning.problem.effort.samples);
        undefined = team.any(sampled && (risk == kInfinity)) || undefined;
      }
      double* nearest = rays.seeds.distance + first;
      team.store(nearest, select(safe, distance, team.load(nearest)));
      factor = square_root(factor);
      distance = distance * select(safe, 1 / factor, factor);
    }
    store_seeds(team, planning, rays, first);
  });
  if (undefined) ++planning.undefined;
}

/// Discards the seeds inside the region of the tangents at `stage`: its solve covers them.
template <Team T>
DRMPC_STAGE void discard_covered_seeds(T team, const Planning& planning, int stage, Seeds seeds) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const ConstraintView& constraint = problem.constraint;
  const int lane = (stage - 1) % T::width;
  const Broadcast<T> tangents{tangents_of<T>(planning, stage - 1 - lane).data + lane};
  const Interest verdict{problem.risk_limit(), problem.risk_limit()};
  const LaneArray<T> point{work.point};
  const LaneArray<T> g{work.g};
  for_packs(team, problem.effort.samples, [&](int first) {
    const Real<T> distance = team.load(seeds.distance + first);
    if (!team.any(distance < kInfinity)) return;
    for (int c = 0; c < constraint.read_count; ++c) {
      point.set(constraint.reads[c], team.load(seeds.states + c * seeds.stride + first));
    }
    evaluate_tangents(constraint, tangents, point, g, LaneArray<T>{work.pairs});
    const Real<T> risk = worst_case_cvar(team, planning.set, g, LaneArray<T>{work.risk}, verdict);
    team.store(seeds.distance + first, select(risk <= verdict.floor, kInfinity, distance));
  });
}

/// Moves the anchor of `stage` to the nearest unused seed, and frees the stages of later forks.
/// Returns false if there is no seed left.
template <Team T>
DRMPC_KERNEL bool anchor_at_next_seed(T team, const Planning& planning, int fork, int stage,
                                      Seeds seeds) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const ConstraintView& constraint = problem.constraint;
  const Minimum seed = find_minimum(team, problem.effort.samples, Stored<T>{seeds.distance});
  if (seed.value == kInfinity) return false;
  once(team, [&] {
    seeds.distance[seed.index] = kInfinity;
    for (int k = 0; k < problem.inner_stages(); ++k) {
      if (work.anchored_at[k] >= fork) work.anchored_at[k] = kInfinity;
    }
    work.anchored_at[stage - 1] = fork;
    for (int c = 0; c < constraint.read_count; ++c) {
      work.anchors[problem.state_row(stage) + constraint.reads[c]] =
          seeds.states[c * seeds.stride + seed.index];
    }
  });
  linearise(team, planning, inner_states(planning, work.anchors), {static_cast<double>(fork)});
  return true;
}

}  // namespace drmpc
