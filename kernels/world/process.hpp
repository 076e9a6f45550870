// How the values of a random process depend on each other, where they are not independent draws.
// A process is held for an iteration or a sequence, or else it is at most one of these:
//
//   a Markov chain      the point of a step is drawn from the row of the point before
//   a correlated series z+ = rho z + sqrt(1 - rho^2) e, with z and e standard normal, and the value
//                       at the same quantile as z
//   a log in order      consecutive rows, from one that is drawn for the iteration
#pragma once

#include "kernels/world/quantile_table.hpp"

namespace drmpc {

struct Process {
  Redraw redraw;
  const double* transition;  ///< [from][to]; or null.
  const double* cumulative;  ///< The running sums of each row of `transition`.
  double correlation;
  QuantileTable normal;  ///< The standard normal distribution, if `correlation` is not 0.
  std::int64_t rows;     ///< Of the log, if there is one.
  std::int64_t starts;   ///< If it is read in order, the rows at which a run may begin; or 0.

  DRMPC_INLINE bool is_held() const { return redraw != Redraw::kStep; }

  /// The iteration whose random numbers give the values. Iteration 0 has the initial samples.
  DRMPC_INLINE int drawn_in(int iteration) const {
    return redraw == Redraw::kSequence ? lesser(iteration, 1) : iteration;
  }

  /// The row for value `k` of a run, from 0. A run that outlasts the log keeps its last row.
  DRMPC_INLINE std::int64_t row_of(double uniform, int k) const {
    const auto first = static_cast<std::int64_t>(uniform * static_cast<double>(starts));
    return first + k < rows ? first + k : rows - 1;
  }

  /// Moves `z` on to value `k` of a correlated series, and returns its quantile.
  DRMPC_INLINE double correlate(double uniform, int k, double& z) const {
    const double news = normal.quantile(uniform);
    z = k == 0 ? news : correlation * z + square_root(1 - correlation * correlation) * news;
    return normal.fraction_under(z);
  }
};

}  // namespace drmpc
