// A team's scratch memory, allocated once. Nothing in it outlives an iteration.
#pragma once

#include "kernels/core/carver.hpp"
#include "kernels/planner/safe_states.hpp"
#include "kernels/problem.hpp"

namespace drmpc {

/// Blocked stages, one after another, at which the search tries several ways round. At any further
/// ones it takes only the nearest.
inline constexpr int kForks = 3;

/// The most stored states that one blend of the convex terminal set draws on.
DRMPC_INLINE int blend_size(const ProblemView& problem) { return 2 * problem.states + 6; }

/// The arrays of a condensed problem that a kernel builds for itself. Columns are extended vectors.
struct LocalModel {
  double* origin;
  double* factor;         ///< A column for each input of the plan.
  double* from_terminal;  ///< A column for each state.
  double* gram;           ///< A column for each row.
  double* pivots;         ///< [term][state]: the triangular map from the terms to the last state.
  double* coasting;       ///< The last state where all terms are 0.
  double* spread;
};

/// What building a local model needs meanwhile.
struct LocalScratch {
  double* dynamics;  ///< A matrix for each stage.
  double* cost;      ///< A matrix for each stage.
  double* product;   ///< One matrix.
  double* responses;
};

/// The problem with the weights of a blend as further rows; see planner/convex_terminal.hpp.
struct BlendScratch {
  double* gram;
  double* low;
  double* high;
  double* weights;  ///< [blend_size]
  int* members;     ///< [blend_size]: entries of the safe states.
  double* tail;     ///< [max_length] points.
  double* tail_cost;
};

struct Workspace {
  // Lane arrays.
  double* point;     ///< [point_size]
  double* gradient;  ///< [width]
  double* blamed;    ///< [states]: 1 for those that the search round an obstacle moves.
  double* g;         ///< [support]
  double* weights;   ///< [support]
  double* pairs;     ///< [support]
  double* risk;      ///< [kRiskScratch][support]

  // Screening.
  SafeStates shortlist;  ///< Those that are worth a closer look.
  double* query;         ///< The three vectors of `Condensed::to_query`.
  double* origin;        ///< Extended: the rows for d = 0 and z = 0.
  double* base;          ///< [entries]: each safe state's cost with no limits and no risk.
  double* bound;         ///< [entries]: a lower bound on its cost; infinite once dealt with.
  double* by_best_way;   ///< [entries]: see planner/neighbours.hpp.

  // Least-distance solves.
  double* solvers;    ///< [kForks + 2][freedom + 1] extended vectors.
  double* column;     ///< Extended.
  double* direction;  ///< Extended.
  double* factors;    ///< Weights of a combination of columns.
  int* picked;        ///< Those columns.

  // The search round obstacles.
  double* seeds;        ///< [kForks + 1][reads, then distance][samples]
  double* anchors;      ///< Rows that hold the seeds in use.
  double* anchored_at;  ///< [stage - 1]: the fork that anchored it, or infinity.
  double* tangents;     ///< A lane array of `tangent_size` for each run of stages.
  double* cuts;         ///< [reads, then bound][stage - 1]
  double* cut_slopes;   ///< [reads]: of the cut that is being enforced.
  int* cut_states;
  double* polished;  ///< Rows: the best safe plan of a polish.
  double* leap;      ///< Rows: where its steps are heading.

  // Verification and scoring.
  double* trial;       ///< [horizon + 1] points.
  double* trial_cost;  ///< [horizon + 1]
  double* per_step;    ///< [2][max_length]
  double* transport;   ///< Scratch for `contains`.

  // Nonlinear problems.
  double* guess;         ///< [horizon + 1] points.
  LocalModel models[2];  ///< One to search, and one to realise what the search proposes.
  LocalScratch local;

  BlendScratch blend;
};

/// `combine`, for weights `weight(j)` of which many may be 0. It leaves those that it used in
/// `Workspace::factors`, with their columns in `Workspace::picked`, and returns how many there are.
template <Team T, class Weight, class Base>
DRMPC_KERNEL int combine_sparse(T team, const Workspace& work, Columns columns, int count,
                                Weight weight, Base base, double* out) {
  const int used = pick_weights(team, count, weight, work.factors, work.picked);
  combine(team, PickedColumns{columns.data, columns.size, work.picked}, work.factors, used, base,
          out);
  return used;
}

DRMPC_INLINE void carve_local_models(const ProblemView& problem, Carver& memory, Workspace& work) {
  const int size = problem.condensed.size;
  const int states = problem.states;
  const int variables = problem.horizon * problem.inputs;
  const int matrix = (problem.width() + 1) * problem.padded(problem.width() + 1);
  work.guess = memory.take<double>(problem.horizon + 1, problem.width());
  for (LocalModel& model : work.models) {
    model = {memory.take<double>(size),           memory.take<double>(variables, size),
             memory.take<double>(states, size),   memory.take<double>(problem.condensed.rows, size),
             memory.take<double>(states, states), memory.take<double>(states),
             memory.take<double>(problem.horizon)};
  }
  work.local = {
      memory.take<double>(problem.horizon, matrix), memory.take<double>(problem.horizon, matrix),
      memory.take<double>(matrix),
      memory.take<double>((problem.horizon + 1) * problem.width(), problem.padded(variables + 1))};
}

/// The rows and the freedom that a blend adds to a plan's.
DRMPC_INLINE int blend_rows(const ProblemView& problem) {
  return problem.states + 1 + blend_size(problem);
}
DRMPC_INLINE int blend_freedom(const ProblemView& problem) {
  return problem.states + blend_size(problem);
}
DRMPC_INLINE int blend_vector_size(const ProblemView& problem) {
  return problem.padded(problem.condensed.size + blend_rows(problem) + blend_freedom(problem));
}

/// With `refine`, `problem` is the one with the long horizon, whose workspace serves both.
DRMPC_INLINE Workspace carve_workspace(const ProblemView& problem, Carver& memory) {
  const auto take = [&](int count, int times = 1) __attribute__((always_inline)) {
    return memory.take<double>(count, times);
  };
  const bool blends = problem.convex_terminal;
  const int lanes = problem.lanes;
  const int size = blends ? blend_vector_size(problem) : problem.condensed.size;
  const int freedom = problem.condensed.freedom + (blends ? blend_freedom(problem) : 0);
  const int stages = problem.padded(problem.inner_stages());
  const int reads = problem.constraint.read_count;
  Workspace work{};
  work.point = take(problem.point_size, lanes);
  work.gradient = take(problem.width(), lanes);
  work.blamed = take(problem.states, lanes);
  work.g = take(problem.support, lanes);
  work.weights = take(problem.support, lanes);
  work.pairs = take(problem.support, lanes);
  work.risk = take(kRiskScratch * problem.support, lanes);
  work.query = take(problem.padded(3 * problem.states));
  work.origin = take(size);
  work.base = take(problem.entries());
  work.bound = take(problem.entries());
  work.by_best_way = take(problem.entries());
  work.solvers = take((kForks + 2) * (freedom + 1), size);
  work.column = take(size);
  work.direction = take(size + lanes);  // Runs of multipliers start unaligned, and may overhang.
  work.factors = take(freedom + problem.width() + 1);
  work.picked = memory.take<int>(freedom + problem.width() + 1);
  work.seeds = take((kForks + 1) * (reads + 1), problem.padded(problem.effort.samples));
  work.anchors = take(size);
  work.anchored_at = take(stages);
  work.tangents = take(tangent_size(problem.constraint), stages);
  work.cuts = take(reads + 1, stages);
  work.cut_slopes = take(reads);
  work.cut_states = memory.take<int>(reads);
  work.polished = take(size);
  work.leap = take(size);
  work.trial = take(problem.horizon + 1, problem.width());
  work.trial_cost = take(problem.horizon + 1);
  work.per_step = take(2, problem.padded(problem.max_length));
  if (problem.distances != nullptr && problem.support_order == nullptr) {
    work.transport = take(problem.support + 3, problem.support);
  }
  work.shortlist = carve_safe_states(problem.states, problem.entries(), memory);
  if (problem.nonlinear) carve_local_models(problem, memory, work);
  if (blends) {
    work.blend = {take(problem.condensed.rows + blend_rows(problem), size),
                  take(size),
                  take(size),
                  take(blend_size(problem)),
                  memory.take<int>(blend_size(problem)),
                  take(problem.max_length, problem.width()),
                  take(problem.max_length)};
  }
  return work;
}

}  // namespace drmpc
