// The fraction of a continuous cell's mass on which a function is positive, from its affine bound.
//
// Each component is an increasing function of a uniform variable, its rank within the cell. That
// function is nearly linear: if the density's logarithm falls by at most L across the cell, it
// departs from a line by at most L / 8 of the width. So, but for a small added error, the bound's
// linear part is a sum of independent uniform variables, whose distribution is known.
#pragma once

#include "kernels/core/marginal.hpp"
#include "kernels/world/affine_bound.hpp"

namespace drmpc {

/// A sum of three independent uniform variables, with half-widths a >= b >= c.
template <Team T>
struct UniformSum {
  Real<T> a = 0.0;
  Real<T> b = 0.0;
  Real<T> c = 0.0;

  /// Puts `width` in the place of the narrowest.
  DRMPC_KERNEL void replace_narrowest(Real<T> width) {
    c = lesser(width, b);
    b = lesser(greater(width, b), a);
    a = greater(width, a);
  }

  /// The probability that it is above `level`, which must not be negative.
  DRMPC_KERNEL Real<T> tail(Real<T> level) const {
    // The mean excess of the two narrower terms over `over`, written so as to hold as c goes to 0.
    const auto excess = [&](Real<T> over) {
      const Real<T> p = greater(b + c - over, 0.0);
      const Real<T> q = greater(b - c - over, 0.0);
      return where(p > 0.0, lesser(p / c, 2.0) * (p * p + p * q + q * q) / (b * 24.0));
    };
    const Real<T> inside =
        greater(a - level, 0.0) + excess(magnitude(a - level)) - excess(a + level);
    return where(level < a + b + c, greater(inside / (a * 2.0), 0.0));
  }
};

template <Team T>
struct CellFractions {
  const Marginal* marginals;
  LaneArray<T> corners;  ///< The cell's lowest corner, and then its highest.
  int components;

  /// The range of the difference between component `c` and its rank, with both scaled to [-1, 1].
  DRMPC_KERNEL Bracket<Real<T>> departure(int c) const {
    const Real<T> quarter = (corners[components + c] - corners[c]) * 0.25;
    const auto within_cell = [](Real<T> value) { return lesser(greater(value, 0.0), 2.0); };
    return {-within_cell(quarter * marginals[c].decay_at(corners[components + c])),
            within_cell(-quarter * marginals[c].decay_at(corners[c]))};
  }

  /// Two offsets, between which lies the function less the dot product of its gradient with the
  /// scaled ranks.
  DRMPC_KERNEL Bracket<Real<T>> offsets(const AffineBound<T>& bound) const {
    Bracket<Real<T>> both{bound.centre() - bound.error(), bound.centre() + bound.error()};
    for (int c = 0; c < components; ++c) {
      const Bracket<Real<T>> own = departure(c);
      both.low = both.low + lesser(bound.slope(c) * own.low, bound.slope(c) * own.high);
      both.high = both.high + greater(bound.slope(c) * own.low, bound.slope(c) * own.high);
    }
    return both;
  }

  /// Bounds the fraction on which the function is positive, given its `offsets`.
  DRMPC_STAGE Bracket<Real<T>> positive(const AffineBound<T>& bound,
                                        Bracket<Real<T>> offset) const {
    // With more than three terms, leaving the narrowest out makes both tails lighter, and merging
    // them with others makes both heavier (Birnbaum, 1948).
    UniformSum<T> narrow;
    UniformSum<T> wide;
    for (int c = 0; c < components; ++c) {
      narrow.replace_narrowest(greater(narrow.c, magnitude(bound.slope(c))));
      wide.replace_narrowest(wide.c + magnitude(bound.slope(c)));
    }
    const auto fraction = [](Real<T> middle, const UniformSum<T>& if_below,
                             const UniformSum<T>& if_above) {
      const Mask<T> is_above = middle > 0.0;
      const UniformSum<T> sum{select(is_above, if_above.a, if_below.a),
                              select(is_above, if_above.b, if_below.b),
                              select(is_above, if_above.c, if_below.c)};
      const Real<T> tail = sum.tail(magnitude(middle));
      return select(is_above, 1.0 - tail, tail);
    };
    return {fraction(offset.low, narrow, wide), fraction(offset.high, wide, narrow)};
  }

  DRMPC_KERNEL Bracket<Real<T>> positive(const AffineBound<T>& bound) const {
    return positive(bound, offsets(bound));
  }

  /// An upper bound on the fraction on which both functions are positive. It is tight where they
  /// are the two faces of a band, even one that is much thinner than the cell.
  DRMPC_KERNEL Real<T> both_positive(const AffineBound<T>& one, const AffineBound<T>& other) const {
    const Bracket<Real<T>> first = offsets(one);
    const Bracket<Real<T>> second = offsets(other);
    // The second is raised until the two are nowhere both negative. Their fractions then add up to
    // 1 plus the overlap.
    const Real<T> factor = where(one.radius() > 0.0, other.radius() / one.radius());
    const Real<T> raised =
        greater(other.radius_beside(one, -factor) - factor * first.high, second.high);
    const Real<T> own = positive(one, first).high;
    const Real<T> overlap = own + positive(other, {raised, raised}).high - 1.0;
    return lesser(lesser(own, positive(other, second).high), greater(overlap, 0.0) + kSumRounding);
  }
};

}  // namespace drmpc
