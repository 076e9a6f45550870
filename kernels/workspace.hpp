// A team's scratch memory, allocated once. Nothing in it outlives an iteration.
#pragma once

#include "kernels/core/carver.hpp"
#include "kernels/model/scene_tangents.hpp"
#include "kernels/problem.hpp"

namespace drmpc {

/// Blocked stages, one after another, at which the search tries several ways round. At any further
/// ones it takes only the nearest.
inline constexpr int kForks = 3;

struct Workspace {
  // Lane arrays.
  double* point;     ///< [width]
  double* gradient;  ///< [states]
  double* g;         ///< [support]
  double* weights;   ///< [support]
  double* pairs;     ///< [support]
  double* risk;      ///< [kRiskScratch][support]

  // Screening.
  double* query;   ///< The three vectors of `Condensed::to_query`.
  double* origin;  ///< Extended: the rows for d = 0 and z = 0.
  double* base;    ///< [capacity]: each safe state's cost with no limits and no risk.
  double* bound;   ///< [capacity]: a lower bound on its cost; infinite once dealt with.

  // Least-distance solves.
  double* solvers;    ///< [kForks + 1][freedom + 1] extended vectors.
  double* column;     ///< Extended.
  double* direction;  ///< Extended.
  double* factors;    ///< Weights of a combination of columns.

  // The search round obstacles.
  double* seeds;        ///< [kForks + 1][reads, then distance][samples]
  double* anchors;      ///< Rows that hold the seeds in use.
  double* anchored_at;  ///< [stage - 1]: the fork that anchored it, or infinity.
  double* tangents;     ///< A lane array of `tangent_size` for each run of stages.
  double* cuts;         ///< [reads, then bound][stage - 1]
  double* polished;     ///< Rows: the best safe plan of a polish.
  double* leap;         ///< Rows: where its steps are heading.

  // Verification and scoring.
  double* trial;       ///< [horizon + 1] points.
  double* trial_cost;  ///< [horizon + 1]
  double* per_step;    ///< [2][max_length]
};

DRMPC_INLINE Workspace carve_workspace(const ProblemView& problem, Carver& memory) {
  const auto take = [&](int count, int times = 1) __attribute__((always_inline)) {
    return memory.take<double>(count, times);
  };
  const int lanes = problem.lanes;
  const int size = problem.condensed.size;
  const int stages = problem.padded(problem.inner_stages());
  const int reads = problem.constraint.read_count;
  Workspace work{};
  work.point = take(problem.width(), lanes);
  work.gradient = take(problem.states, lanes);
  work.g = take(problem.support, lanes);
  work.weights = take(problem.support, lanes);
  work.pairs = take(problem.support, lanes);
  work.risk = take(kRiskScratch * problem.support, lanes);
  work.query = take(problem.condensed.to_query.size);
  work.origin = take(size);
  work.base = take(problem.capacity());
  work.bound = take(problem.capacity());
  work.solvers = take((kForks + 1) * (problem.condensed.freedom + 1), size);
  work.column = take(size);
  work.direction = take(size + lanes);  // Runs of multipliers start unaligned, and may overhang.
  work.factors = take(problem.condensed.freedom + problem.states);
  work.seeds = take((kForks + 1) * (reads + 1), problem.padded(problem.effort.samples));
  work.anchors = take(size);
  work.anchored_at = take(stages);
  work.tangents = take(tangent_size(problem.constraint), stages);
  work.cuts = take(reads + 1, stages);
  work.polished = take(size);
  work.leap = take(size);
  work.trial = take(problem.horizon + 1, problem.width());
  work.trial_cost = take(problem.horizon + 1);
  work.per_step = take(2, problem.padded(problem.max_length));
  return work;
}

}  // namespace drmpc
