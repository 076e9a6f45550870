// The probability of a collision at one step, or on the segment to it, under a real distribution.
//
// A log is cut down to its rows wherever a cell is neither wholly clear nor wholly in collision. So
// its probability is exact, and the time grows only with the boundary of the colliding region.
#pragma once

#include "kernels/score/cell_search.hpp"

namespace drmpc {

/// The relative amount by which a continuous distribution's probabilities may be too high.
/// docs/concepts/figures.md lists these.
DRMPC_INLINE double probability_tolerance(int components) {
  if (components == 1) return 1e-7;
  if (components == 2) return 0.01;
  return components == 3 ? 0.02 : 0.05;
}

struct Probability : Bracket<double> {
  bool is_resolved;  ///< Whether the bounds are within the tolerance.

  DRMPC_INLINE double middle() const { return (low + high) / 2; }
};

template <Team T>
struct CellProbability {
  CellSearch<T> search;
  /// A value of w collides if it does at any step from this one to `search.step`.
  int earliest = search.first_step;
  Bracket<double> sum{0, 0};

  /// Bounds the probability. The bounds may differ by the tolerance times a convex combination of
  /// the probability and `usual`, which is a typical probability for one step.
  DRMPC_STAGE Probability find(double usual) {
    constexpr double kWeightOfUsual = 0.2;
    const RealDistribution& distribution = search.distribution;
    Probability best{{0, 1}, false};
    for (double threshold = distribution.is_log() ? 0 : kInfinity;
         !best.is_resolved && threshold >= 0;) {
      sum = {0, 0};
      const CellPass pass = search.integrate(*this, threshold);
      best.high = lesser(sum.high, best.high);
      best.low = distribution.is_log() ? best.high : lesser(greater(sum.low, best.low), best.high);
      const double aim = probability_tolerance(distribution.components) *
                         ((1 - kWeightOfUsual) * best.low + kWeightOfUsual * usual);
      best.is_resolved = best.high - best.low <= aim;
      threshold = search.next_threshold(pass, best.high - best.low, aim);
    }
    return best;
  }

  /// Whether the value that `draw(cell)` writes collides.
  template <class Draw>
  DRMPC_KERNEL bool collides(Draw draw) const {
    once(search.team, [&] { draw(search.part(0)); });
    bound_parts(1);
    return fraction(0).high > 0;
  }

  // For `CellSearch::integrate`.

  DRMPC_STAGE void bound_parts(int count = kCellParts) const {
    for_packs(search.team, count, [&](int first) {
      const CellBounder<T> bounder = search.bounder(first, count);
      Tally tally{bounder,
                  {search.distribution.marginals, bounder.corners, search.distribution.components}};
      for (int t = earliest; t <= search.step; ++t) {
        bounder.load_step(search.path, t);
        add_obstacles(tally);
        add_formulas(tally);
      }
      // Pieces whose edges coincide would be counted twice by the sum.
      const AffineBound<T> all = bounder.slot(kOfAllPieces);
      if (tally.has_fractions() && T::any(tally.pieces > 1.0)) {
        const Bracket<Real<T>> joint = tally.fractions.positive(all);
        tally.best = select(tally.pieces > 1.0, greater(joint.low, tally.best), tally.best);
        tally.total = select(tally.pieces > 1.0, lesser(joint.high, tally.total), tally.total);
      }
      search.keep(all, first);
      double* fractions = search.memory.findings + first_fraction() * search.kPadded + first;
      T::store(fractions, tally.best);
      T::store(fractions + search.kPadded, greater(lesser(tally.total, 1.0), tally.best));
    });
  }

  DRMPC_KERNEL void weigh(int k) const {
    search.part(k)[kMass] = fraction(k).high > 0 ? search.distribution.mass_of(search.part(k)) : 0;
  }

  DRMPC_KERNEL double gap(int k) const {
    return search.part(k)[kMass] * (fraction(k).high - fraction(k).low);
  }

  DRMPC_KERNEL void add(int k) {
    sum.low += search.part(k)[kMass] * fraction(k).low;
    sum.high += search.part(k)[kMass] * fraction(k).high;
  }

 private:
  /// The fraction of a cell that collides is at least the `best` of its pieces' lower bounds, and
  /// at most the `total` of their upper ones.
  struct Tally {
    const CellBounder<T>& bounder;
    CellFractions<T> fractions;
    Real<T> best = 0.0;
    Real<T> total = 0.0;
    Real<T> pieces = 0.0;

    DRMPC_KERNEL bool has_fractions() const { return fractions.marginals != nullptr; }

    /// Adds the piece in `kOfPiece`, in `lanes`. `is_all` marks cells that collide throughout, and
    /// `known` holds any other bounds on the fraction that collides.
    DRMPC_KERNEL void add_piece(Mask<T> lanes, Mask<T> is_all, Bracket<Real<T>> known) {
      const AffineBound<T> piece = bounder.slot(kOfPiece);
      piece.tidy();
      if (has_fractions() && T::any(lanes && !is_all)) {
        const Bracket<Real<T>> own = fractions.positive(piece);
        known = {greater(own.low, known.low), lesser(own.high, known.high)};
      }
      best = greater(where(lanes, select(is_all, 1.0, known.low)), best);
      total = total + where(lanes, select(is_all, 1.0, known.high));
      pieces = pieces + where(lanes, 1.0);
      bounder.slot(kOfAllPieces).raise(piece, lanes);
    }
  };

  DRMPC_KERNEL int first_fraction() const { return kGradient + search.distribution.components; }
  DRMPC_KERNEL Bracket<double> fraction(int k) const {
    return {search.found(first_fraction(), k), search.found(first_fraction() + 1, k)};
  }

  /// A gap of 0 is a collision, and so is NaN.
  DRMPC_KERNEL void add_obstacles(Tally& tally) const {
    const CellBounder<T>& bounder = tally.bounder;
    const AffineBound<T> piece = bounder.slot(kOfPiece);
    const AffineBound<T> other_face = bounder.slot(kOfOtherFace);
    bounder.for_pairs_within(0, [&](int pair) {
      Mask<T> lanes = bounder.bound_pair(pair, [](Real<T> highest) { return highest >= 0.0; });
      if (!T::any(lanes)) return;
      lanes = lanes && !(piece.highest() < 0.0);
      Real<T> most = 1.0;
      const Mask<T> is_thin = lanes && (piece.radius_beside(other_face, 1.0) > piece.radius());
      if (tally.has_fractions() && T::any(is_thin))
        most = select(is_thin, tally.fractions.both_positive(piece, other_face), most);
      tally.add_piece(lanes, !(piece.lowest() < 0.0), {0.0, most});
    });
  }

  DRMPC_KERNEL void add_formulas(Tally& tally) const {
    const CellBounder<T>& bounder = tally.bounder;
    const double collision = search.constraint.on_segments.formulas.collision;
    for (int f = 0; f < search.constraint.formula_count; ++f) {
      const CellFormula& formula = search.constraint.formulas[f];
      const int conditions = tally.has_fractions() ? formula.conditions : 0;
      Bracket<Real<T>> known{0.0, 1.0};
      const auto covering = [&](const AffineBound<T>& run) {
        for (int k = 0; k + 1 < conditions; k += 2) {
          known.high = lesser(tally.fractions.both_positive(bounder.condition(run, k),
                                                            bounder.condition(run, k + 1)),
                              known.high);
        }
      };
      const auto sampling = [&](const AffineBound<T>& run) {
        Real<T> all_hold = conditions > 0 ? 1.0 : 0.0;
        for (int k = 0; k < conditions; ++k)
          all_hold = all_hold - (1.0 - tally.fractions.positive(bounder.condition(run, k)).low);
        known.low = greater(all_hold, known.low);
      };
      const Mask<T> lanes = bounder.bound_formula(formula, collision, covering, sampling);
      if (!T::any(lanes)) continue;
      const AffineBound<T> piece = bounder.slot(kOfPiece);
      piece.add(-collision);
      tally.add_piece(lanes && (piece.highest() > 0.0), piece.lowest() > 0.0, known);
    }
  }
};

}  // namespace drmpc
