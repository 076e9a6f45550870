// The highest CVaR along a trajectory:  max_t CVaR_beta[g(x_t, w)].
#pragma once

#include "kernels/risk/worst_case.hpp"
#include "kernels/score/cell_cvar.hpp"
#include "kernels/score/chain.hpp"

namespace drmpc {

template <Team T>
struct PeakRisk {
  double* point;  ///< Lanes, as are `g` and `scratch`.
  double* g;
  double* scratch;
  double* bounds;  ///< [step], as is `refinements`.
  double* refinements;
  const CellMemory& cells;
  Path path;
  T team{};

  /// The risks of a run of steps. They are exact where they are above `floor`, and infinite for
  /// NaN.
  DRMPC_STAGE Real<T> risks(const ConstraintView& constraint, const AmbiguitySet& set, int first,
                            double floor) const {
    constraint.load<T>(path, first, point);
    constraint.evaluate<T>(point, g);
    return lesser(worst_case_cvar<T>(team, set, g, scratch, {floor}), kInfinity);
  }

  DRMPC_KERNEL double highest(Real<T> values, int first, int steps) const {
    return -team.lowest(select(lanes_below(team, first, steps), -values, kInfinity));
  }

  /// The highest worst-case CVaR over `set` along the path, or `peak` if that is higher.
  DRMPC_KERNEL double under(const ConstraintView& constraint, const AmbiguitySet& set,
                            double peak) const {
    const int steps = path.count - constraint.lead<T>();
    for (int first = 0; first < steps; first += T::width)
      peak = greater(peak, highest(risks(constraint, set, first, peak), first, steps));
    return peak;
  }

  /// Raises `peak` to the highest CVaR under a Markov chain's distribution at each step.
  DRMPC_STAGE void raise_to_chain(const ChainFilter& chain, double beta, TailRisk& peak) const {
    const ConstraintView& constraint = chain.source.for_risk;
    const AmbiguitySet set{Ambiguity::kEmpirical, {chain.mass, chain.source.truth.size}, beta, 0};
    const int lead = constraint.lead<T>();
    for (int k = 0; k < path.count - lead; ++k) {
      once(team, [&] { chain.move_to(k + lead); });
      const double risk = highest(risks(constraint, set, k, peak.high), 0, 1);
      if (risk > peak.high) peak = {{risk, risk}, 0};
    }
  }

  /// Raises `peak` to the highest CVaR under the true distribution. `limit` is the CVaR that is
  /// allowed.
  DRMPC_STAGE void raise_to_truth(const TrueSource& source, double beta, double limit,
                                  TailRisk& peak) const {
    const AmbiguitySet bins{Ambiguity::kEmpirical, source.truth, beta, 0};
    if (source.real.components == 0) {
      const double exact = under(source.for_risk, bins, peak.high);
      if (exact > peak.high) peak = {{exact, exact}, 0};
      return;
    }
    // The bins give an upper bound for every step. The step with the highest bound is then
    // searched, first roughly and then to the tolerance, until no other bound is above the peak.
    constexpr double kRough = 0.5;
    const int lead = source.for_risk.lead<T>();
    const int steps = path.count - lead;
    for_packs(team, steps, [&](int first) {
      team.store(bounds + first, -risks(source.for_risk, bins, first, -kInfinity));
      team.store(refinements + first, 0.0);
    });
    for (;;) {
      const Minimum next = find_minimum(team, steps, Stored<T>{bounds});
      if (!(-next.value > peak.high)) return;
      CellCvar<T> cvar{{source.real, source.cells, cells, point, path, next.index + lead, lead > 0},
                       beta};
      const bool is_rough = refinements[next.index] == 0;
      const TailRisk found = cvar.find(is_rough ? kRough : cvar.relative_tolerance(), -next.value,
                                       peak.high, is_rough || peak.low > limit ? kNan : limit);
      peak.low = greater(found.low, peak.low);
      if (!is_rough && found.high > peak.high) peak = {{peak.low, found.high}, found.tolerance};
      once(team, [&] {
        bounds[next.index] = is_rough ? -found.high : kInfinity;
        refinements[next.index] = 1;
      });
    }
  }
};

}  // namespace drmpc
