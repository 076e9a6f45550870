// min |z|^2 subject to linear constraints on a plan's rows, by a dual active-set method.
//
// Constraints are enforced one at a time and the cost only rises, so a solve can stop at a cutoff
// with a valid lower bound. The active normals are kept as an orthonormal basis, each member as the
// extended vector (see condensed.hpp) that moving along it adds. Every step is then a combination
// of columns, with no triangular solve and no sum across lanes.
#pragma once

#include <cstdint>

#include "kernels/workspace.hpp"

namespace drmpc {

/// How far a row may pass its limit in a solve. Verification clamps it back.
inline constexpr double kLimitTolerance = 1e-10;

enum class Solve : std::uint8_t {
  kSolved,
  kCutOff,   ///< Proved infeasible, or no cheaper than the cutoff.
  kStalled,  ///< Lost to rounding. The lower bound reached so far still holds.
};

struct LeastDistance {
  /// Extended: the rows, minus the gradient of `pull` in d, and minus the multipliers. The `active`
  /// columns of the basis follow it.
  double* point;
  int active;
  double cost;        ///< |z|^2
  double pull;        ///< The multipliers times the violations at z = 0; `cost` unless cut off.
  int cut_stage = 0;  ///< The one stage that has had cuts; 0 for none, and -1 for several.

  /// Weak duality's bound on |z|^2 for a problem with the same normals and `pull + change`.
  template <class Value>
  DRMPC_KERNEL Value lower_bound(Value change) const {
    const Value total = greater(0.0, change + pull);
    return total * (total * (cost > 0 ? 1 / cost : 0));
  }
};

/// A solver with no constraints, in the memory for `depth`. Its `point` is still to be written.
DRMPC_INLINE LeastDistance new_solver(const ProblemView& problem, const Workspace& work,
                                      int depth) {
  const std::ptrdiff_t vectors = problem.condensed.freedom + 1;
  return {work.solvers + depth * vectors * problem.condensed.size, 0, 0, 0};
}

template <Team T>
DRMPC_KERNEL LeastDistance copy_solver(T team, const ProblemView& problem, const Workspace& work,
                                       const LeastDistance& from, int depth) {
  LeastDistance to = from;
  to.point = new_solver(problem, work, depth).point;
  copy_padded(team, from.point, (from.active + 1) * problem.condensed.size, to.point);
  return to;
}

/// Takes a constraint out of the active set. One Householder reflection, of the basis columns that
/// have a share in it, leaves it in one of them alone. The last column and the last multiplier then
/// fill the gaps.
template <Team T>
DRMPC_KERNEL void release(T team, const ProblemView& problem, const Workspace& work,
                          LeastDistance& qp, int leaving) {
  const int size = problem.condensed.size;
  const int multipliers = problem.condensed.rows + problem.states;
  double* basis = qp.point + size;
  const double* share = basis + multipliers + leaving;
  const int last = qp.active - 1;
  double squared = 0;
  int pivot = last;
  for (int j = 0; j <= last; ++j) {
    squared += share[j * size] * share[j * size];
    pivot = share[j * size] != 0 ? j : pivot;
  }
  const double length = share[pivot * size] < 0 ? -square_root(squared) : square_root(squared);
  const double scale = -1 / (squared + length * share[pivot * size]);
  const int count = combine_sparse(
      team, work, {basis, size}, last + 1,
      [&](int j) { return share[j * size] + (j == pivot ? length : 0); }, Zero<T>{},
      work.direction);
  for (int k = 0; k < count && work.picked[k] != pivot; ++k)
    add_scaled(team, size, scale * work.factors[k], work.direction, basis + work.picked[k] * size);
  if (pivot != last) copy_padded(team, basis + last * size, size, basis + pivot * size);
  for_each(team, last + 1, [&](int vector) {
    double* multiplier = qp.point + vector * size + multipliers;
    multiplier[leaving] = multiplier[last];
    multiplier[last] = 0;
  });
  qp.active = last;
}

/// Adds a constraint that the current point passes by `violation`. `measure(v)` applies its normal
/// to an extended vector, and `column(first)` gives a run of `gram` times that normal.
template <Team T, class Measure, class Column>
DRMPC_KERNEL Solve enforce(T team, const ProblemView& problem, const Workspace& work,
                           LeastDistance& qp, Measure measure, Column column, double squared_norm,
                           double violation, double cutoff) {
  const int size = problem.condensed.size;
  const int multipliers = problem.condensed.rows + problem.states;
  const Columns basis{qp.point + size, size};
  // A normal that the active ones span is given this much of its own, which only relaxes the
  // problem. The cost of an infeasible one then soars past any cutoff, and needs no special case.
  const double least_curvature = 1e-12 * squared_norm + 1e-100;
  double multiplier = 0;
  for (;;) {
    combine_sparse(
        team, work, basis, qp.active, [&](int j) { return -measure(basis[j]); }, column,
        work.direction);
    const double own = qp.active < problem.condensed.freedom ? measure(work.direction) : 0;
    const double curvature = greater(own, least_curvature);
    const Minimum first_zero = find_minimum(team, qp.active, [&](int i) {
      const Real<T> rate = team.load(work.direction + multipliers + i);
      const Real<T> ratio = team.load(qp.point + multipliers + i) / rate;
      return select(rate < -1e-11, greater(ratio, 0.0), kInfinity);
    });
    const double full_step = violation / curvature;
    const double step = lesser(first_zero.value, full_step);
    add_scaled(team, size, -step, work.direction, qp.point);
    qp.cost += step * curvature * (2 * multiplier + step);
    multiplier += step;
    violation = greater(violation - step * curvature, 0.0);
    qp.pull = qp.cost + multiplier * (violation - kLimitTolerance * problem.rounding);
    if (!(2 * qp.pull - qp.cost < cutoff)) return Solve::kCutOff;
    if (step < full_step) {
      release(team, problem, work, qp, first_zero.index);
      continue;
    }
    if (!(own > least_curvature)) return Solve::kStalled;

    const double scale = 1 / square_root(curvature);
    double* added = qp.point + (qp.active + 1) * size;
    for_packs(team, size,
              [&](int i) { team.store(added + i, team.load(work.direction + i) * scale); });
    once(team, [&] {
      added[multipliers + qp.active] = scale;
      qp.point[multipliers + qp.active] = -multiplier;
    });
    ++qp.active;
    qp.pull = qp.cost;
    return Solve::kSolved;
  }
}

/// Enforces the state and input limits, the most violated first. A limit that cannot be enforced,
/// but is passed by no more than `leniency`, is put down to rounding and left for verification.
template <Team T>
DRMPC_STAGE Solve solve_within_limits(T team, const ProblemView& problem, const Workspace& work,
                                      LeastDistance& qp, double cutoff, double leniency = 1e-6) {
  const Condensed& condensed = problem.condensed;
  for (int pass = 0; pass < 10 * condensed.rows + 10; ++pass) {
    const Minimum tightest = find_minimum(team, condensed.rows, [&](int i) {
      const Real<T> value = team.load(qp.point + i);
      return lesser(team.load(condensed.high + i) - value, value - team.load(condensed.low + i));
    });
    if (tightest.value >= -kLimitTolerance * problem.rounding) return Solve::kSolved;
    const int row = tightest.index;
    const double sign = qp.point[row] > condensed.high[row] ? 1 : -1;
    const double* column = condensed.gram[row];
    const Solve outcome = enforce(
        team, problem, work, qp, [&](const double* vector) { return sign * vector[row]; },
        [&](int i) { return team.load(column + i) * sign; }, column[row], -tightest.value, cutoff);
    if (outcome == Solve::kStalled && -tightest.value <= leniency * problem.rounding)
      return Solve::kSolved;
    if (outcome != Solve::kSolved) return outcome;
  }
  return Solve::kStalled;
}

}  // namespace drmpc
