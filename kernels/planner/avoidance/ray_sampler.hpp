// Finds *seeds*: safe states near a blocked stage. Each lane follows a random ray from the blocked
// state,
//
//   x(r) = x + r m / |m|,   where m is how a standard normal z moves the states that are at fault,
//
// and bisects for the nearest r that is safe. A seed only says which side of the obstacle to try.
#pragma once

#include "kernels/core/random.hpp"
#include "kernels/planner/avoidance/cutting_planes.hpp"

namespace drmpc {

/// The planner's random numbers. Each terminal state has its own, so results do not depend on the
/// order in which the states are searched, which rounding or the units may change.
struct Draws {
  Stream stream;
  int searches = 0;
  int taken = 0;

  DRMPC_INLINE void turn_to(int source) { taken = (searches % 64 << 24) + source % 200'000 * 64; }
};

struct SamplerMemory {
  double* seeds;      ///< [fork][reads, then distance][samples]
  double* at_fault;   ///< Lanes: [read_slots]: 1 for the states that the rays move.
  double* direction;  ///< Lanes: [reads]
  double* moves;      ///< [reads][samples]: how a run of the bank moves a local model's states.
};

inline SamplerMemory lay_out_sampler(const Ocp& ocp, int forks, Workspace& memory) {
  return {memory.take(forks * (ocp.constraint.read_count + 1), ocp.padded(ocp.effort.samples)),
          memory.take(ocp.read_slots(), ocp.lanes),
          memory.take(ocp.constraint.read_count, ocp.lanes),
          memory.take(ocp.constraint.read_count, ocp.padded(ocp.effort.samples))};
}

template <Team T>
struct RaySampler {
  Evaluator<T> model;
  const SamplerMemory& memory;
  Plan& plan;
  Draws& draws;
  const Ocp& ocp = model.ocp;
  const ConstraintView& constraint = ocp.constraint;
  T team{};

  struct Rays {
    const double* state;  ///< Points into a path, so the step before is there too if g reads it.
    int stage;
    int fork;
    Columns moves;    ///< [read]: how the sampled z's move that state.
    double furthest;  ///< No useful state is further away.
  };

  /// The `c`th state that g reads, of each seed of a fork.
  DRMPC_KERNEL double* seeds(int fork, int c) const {
    return memory.seeds + (fork * (constraint.read_count + 1) + c) * ocp.padded(ocp.effort.samples);
  }
  /// Each seed's distance from the blocked state; infinite if it is unsafe or used up.
  DRMPC_KERNEL double* distances(int fork) const { return seeds(fork, constraint.read_count); }

  /// Computes a local model's `moves` from the bank's v's at `place`, and returns the stage's
  /// spread.
  DRMPC_STAGE double sweep_moves(int stage, int place) const {
    const Condensed& condensed = ocp.condensed;
    const Sweeps<T>& sweeps =
        shared(team, [&] { return Sweeps<T>{*condensed.maps, condensed.rows, condensed.size}; });
    const Columns bank{condensed.bank + place, condensed.bank_stride};
    const int samples = ocp.padded(ocp.effort.samples);
    double trace = 0;
    for (int c = 0; c < constraint.read_count; ++c) {
      const double weight = 1;
      const int row = ocp.read_row(stage, c);
      if (row >= 0) trace += sweeps.pull_of({&weight, &row, 1});
      const auto terms = [&](auto add) {
        for (int k = 0; row >= 0 && k < ocp.horizon; ++k) {
          for (int j = ocp.states; j < sweeps.chosen; ++j)
            add(sweeps.maps.pull[k * sweeps.side + j], bank[k * ocp.inputs + j - ocp.states]);
        }
      };
      accumulate<T::threads == 1 ? 4 : 1>(team, samples, Zero<T>{}, terms,
                                          memory.moves + c * samples);
    }
    return square_root(trace);
  }

  /// Draws a fork's rays. The cost is |z|^2, so a `budget` allows a move of at most sqrt(budget)
  /// times the stage's spread.
  DRMPC_STAGE Rays draw_rays(const double* rows, int stage, double budget, int fork) const {
    const Condensed& condensed = ocp.condensed;
    // The bank holds opposite pairs, so a run starts at an even place.
    const int place =
        2 * static_cast<int>(draws.stream.uniform(plan.step, draws.taken) * kBankSize / 2);
    once(team, [&] { ++draws.taken; });
    Columns moves{memory.moves, ocp.padded(ocp.effort.samples)};
    double spread = 0;
    if (kSupports<T, Feature::kNonlinear> && ocp.nonlinear) {
      spread = sweep_moves(stage, place);
    } else {
      const Columns bank{condensed.bank + place, condensed.bank_stride};
      moves = {bank[(stage - 1) * constraint.read_count], bank.size};
      spread = condensed.spread[stage - 1];
    }
    return {model.state_at(rows, plan, stage), stage, fork, moves,
            lesser(square_root(greater(budget, 0.0)) * spread, constraint.diameter)};
  }

  /// Marks the states that the violated pieces of g read, and loads the stage's time into the
  /// model's `point`.
  DRMPC_STAGE void find_states_at_fault(const Rays& rays) const {
    team.sync();
    const LaneArray<T> at_fault{memory.at_fault};
    for (int c = 0; c < constraint.read_count; ++c) {
      model.point().set(constraint.reads[c], rays.state[constraint.offsets[c]]);
      at_fault.set(constraint.reads[c], 0.0);
    }
    model.point().set(ocp.width(), 1.0 * (plan.step + rays.stage));
    for (int s = 0; s < ocp.source_count<T>(); ++s)
      mark_offending_states(team, model.constraint_of(s), model.point(), ocp.delta, at_fault);
  }

  /// Sets the directions of a run of rays: unit vectors that move only the states at fault.
  DRMPC_KERNEL void aim(const Rays& rays, int first) const {
    const LaneArray<T> direction{memory.direction};
    Real<T> squared = 0.0;
    for (int c = 0; c < constraint.read_count; ++c) {
      direction.set(
          c, LaneArray<T>{memory.at_fault}[constraint.reads[c]] * team.load(rays.moves[c] + first));
      squared = mul_add(direction[c], direction[c], squared);
    }
    const Real<T> scale = select(squared > 0.0, 1.0 / square_root(squared), 0.0);
    for (int c = 0; c < constraint.read_count; ++c) direction.set(c, direction[c] * scale);
    team.store(distances(rays.fork) + first, kInfinity);
  }

  /// Puts the model's `point` at `distance` along the rays.
  DRMPC_STAGE void move_along(const Rays& rays, Real<T> distance) const {
    for (int c = 0; c < constraint.read_count; ++c) {
      model.point().set(constraint.reads[c], mul_add(distance, LaneArray<T>{memory.direction}[c],
                                                     rays.state[constraint.offsets[c]]));
    }
  }

  DRMPC_STAGE void store_seeds(const Rays& rays, int first) const {
    move_along(rays, lesser(team.load(distances(rays.fork) + first), rays.furthest));
    for (int c = 0; c < constraint.read_count; ++c)
      team.store(seeds(rays.fork, c) + first, model.point()[constraint.reads[c]]);
  }

  /// Finds a fork's seeds around `stage` of the plan with these rows. The bisection is of the
  /// distance's logarithm, down to 1/64 of the furthest.
  DRMPC_STAGE void sample(const double* rows, int stage, double budget, int fork) const {
    assert(stage >= 1 && stage <= ocp.stages());
    const Rays drawn = draw_rays(rows, stage, budget, fork);
    const Rays& rays = shared(team, [&] { return drawn; });
    find_states_at_fault(rays);
    bool undefined = false;
    for_packs(team, ocp.effort.samples, [&](int first) {
      aim(rays, first);
      double factor = 8;
      for (Real<T> distance = rays.furthest / factor; factor > 1.2;) {
        move_along(rays, distance);
        const Real<T> risk =
            model.risk({ocp.risk_limit(), ocp.risk_limit()}, ocp.effort.samples - first);
        const Mask<T> safe = risk <= ocp.risk_limit();
        if constexpr (kSupports<T, Feature::kFormulaRisk>)
          undefined =
              team.any(lanes_below(team, first, ocp.effort.samples) && (risk == kInfinity)) ||
              undefined;
        double* nearest = distances(rays.fork) + first;
        team.store(nearest, select(safe, distance, team.load(nearest)));
        factor = square_root(factor);
        distance = distance * select(safe, 1 / factor, factor);
      }
      store_seeds(rays, first);
    });
    if (undefined) once(team, [&] { ++plan.undefined; });
  }

  /// Discards the seeds that lie in the region of the tangents at `stage`, since solving in that
  /// region covers them.
  DRMPC_STAGE void discard_covered(int fork, const CuttingPlanes<T>& region, int stage) const {
    for_packs(team, ocp.effort.samples, [&](int first) {
      const Real<T> distance = team.load(distances(fork) + first);
      if (!team.any(distance < kInfinity)) return;
      for (int c = 0; c < constraint.read_count; ++c)
        model.point().set(constraint.reads[c], team.load(seeds(fork, c) + first));
      team.store(distances(fork) + first,
                 select(region.contains_point(stage), kInfinity, distance));
    });
  }

  /// Makes the nearest unused seed the region's anchor for `stage`. Returns false if none is left.
  DRMPC_KERNEL bool take_nearest(int fork, const CuttingPlanes<T>& region, int stage) const {
    const Minimum seed = find_minimum(team, ocp.effort.samples, Stored<T>{distances(fork)});
    if (seed.value == kInfinity) return false;
    once(team, [&] {
      distances(fork)[seed.index] = kInfinity;
      for (int c = 0; c < constraint.read_count; ++c)
        region.seeds(c)[region.place_of(stage)] = seeds(fork, c)[seed.index];
    });
    return true;
  }
};

}  // namespace drmpc
