// The highest CVaR along a trajectory:  max_t CVaR_beta[g(x_t, w)].
#pragma once

#include "kernels/risk/worst_case.hpp"
#include "kernels/sim/world.hpp"

namespace drmpc {

template <Team T>
struct PeakRisk {
  double* point;  ///< Lanes, like the next two.
  double* g;
  double* scratch;
  double* bounds;  ///< [step]
  Path path;
  T team{};

  /// Of a run of steps, where that is above `floor`; infinity for NaN.
  DRMPC_STAGE Real<T> risks(const ConstraintView& constraint, const AmbiguitySet& set, int first,
                            double floor) const {
    constraint.load<T>(path, first, point);
    constraint.evaluate<T>(point, g);
    return lesser(worst_case_cvar<T>(team, set, g, scratch, {floor}), kInfinity);
  }

  DRMPC_KERNEL double highest(Real<T> values, int first, int steps) const {
    return -team.lowest(select(lanes_below(team, first, steps), -values, kInfinity));
  }

  /// Or `peak`, if that is higher.
  DRMPC_KERNEL double under(const ConstraintView& constraint, const AmbiguitySet& set,
                            double peak) const {
    const int steps = path.count - constraint.lead<T>();
    for (int first = 0; first < steps; first += T::width)
      peak = greater(peak, highest(risks(constraint, set, first, peak), first, steps));
    return peak;
  }

  /// The same under the true law. A fine grid is dear, so the bins bound each step first, and it is
  /// used only where that bound is above the peak so far.
  DRMPC_STAGE double under_truth(const TrueSource& source, double beta, double peak) const {
    const AmbiguitySet fine{Ambiguity::kEmpirical, source.fine.law, beta, 0};
    if (source.real.components == 0) return under(source.fine.constraint, fine, peak);
    const int steps = path.count - source.enclosing.lead<T>();
    for_packs(team, steps, [&](int first) {
      team.store(bounds + first,
                 -risks(source.enclosing, {Ambiguity::kEmpirical, source.truth, beta, 0}, first,
                        -kInfinity));
    });
    for (;;) {
      const Minimum next = find_minimum(team, steps, Stored<T>{bounds});
      if (!(-next.value > peak)) return peak;
      const int first = next.index / T::width * T::width;
      const Real<T> found = lesser(risks(source.fine.constraint, fine, first, -kInfinity),
                                   -team.load(bounds + first));
      peak = greater(peak, highest(found, first, steps));
      for_packs(team, 1, [&](int /*run*/) { team.store(bounds + first, kInfinity); });
    }
  }
};

}  // namespace drmpc
