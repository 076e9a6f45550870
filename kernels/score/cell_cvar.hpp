// The CVaR of g at one step, or on the segment to it, under a real distribution (Rockafellar and
// Uryasev, 2002):
//
//   CVaR_beta[g] = min_v  v + E[max(g - v, 0)] / beta.
//
// A pass bounds that objective at levels v across a window that holds the value at risk, and then
// narrows the window. A cell's mean excess over v is at least the excess of its mean (Jensen). It
// is at most that of the two-point distribution on its range, and at most what its variance allows
// (Scarf, 1958).
#pragma once

#include "kernels/score/cell_search.hpp"

namespace drmpc {

struct TailRisk : Bracket<double> {
  double tolerance;  ///< By how much the bounds may differ.
};

template <Team T>
struct CellCvar {
  CellSearch<T> search;
  double beta;
  Bracket<double> window{0, 0};
  // The range of g, and the mass, of the cells that reach into the window or above it.
  Bracket<double> seen{0, 0};
  double seen_mass = 0;

  /// How far the CVaR may be too high, as a fraction of `scale_of_tolerance`.
  /// docs/concepts/figures.md lists these.
  DRMPC_KERNEL double relative_tolerance() const {
    constexpr double kMostRowsOfExactTail = 2000;
    const RealDistribution& distribution = search.distribution;
    if (distribution.is_log())
      return beta * distribution.whole[kRowCount] <= kMostRowsOfExactTail ? 0 : 1e-6;
    if (distribution.components == 1) return 1e-4;
    if (distribution.components == 2) return 0.02;
    return distribution.components == 3 ? 0.05 : 0.1;
  }

  /// The CVaR's excess over the value at risk, plus a fraction of the CVaR's size. The first
  /// matters where the CVaR is near 0, and the second where the tail is nearly flat.
  DRMPC_KERNEL double scale_of_tolerance(const TailRisk& best) const {
    constexpr double kPartOfSize = 0.2;
    const double least_size = greater(greater(best.low, -best.high), 0.0);
    return greater(best.low - window.high, 0.0) + kPartOfSize * least_size;
  }

  /// Bounds the CVaR. `ceiling` is an upper bound that is known already. The search ends early once
  /// the CVaR is shown to be under `enough`, and goes on past the tolerance while `limit` lies
  /// between the bounds.
  DRMPC_STAGE TailRisk find(double tolerance, double ceiling, double enough, double limit) {
    constexpr double kRounding = 1e-12;
    constexpr int kMostPasses = 60;
    TailRisk best{{-kInfinity, ceiling}, 0};
    // In the kernels' units g moves by about ten, but it may lie any distance from 0.
    const double widest =
        1e9 * (magnitude(ceiling) < kInfinity ? greater(magnitude(ceiling), 1.0) : 1);
    window = {-widest, greater(lesser(ceiling, widest), -widest)};
    double guess = kNan;
    double threshold = kInfinity;
    for (int passes = 0; passes < kMostPasses; ++passes) {
      const Bracket<double> before = window;
      set_levels(guess);
      seen = {kInfinity, -kInfinity};
      seen_mass = 0;
      const CellPass pass = search.integrate(*this, threshold);
      T::sync();
      // The first window is too wide for its sums to keep their digits.
      if (passes > 0) guess = read_levels(best);
      if (best.low == kInfinity) return {{kInfinity, kInfinity}, 0};
      window.high = greater(lesser(lesser(seen.high, best.high), window.high), window.low);
      if (seen_mass >= beta * (1 - kRounding))
        window.low = lesser(greater(seen.low, window.low), window.high);
      best.tolerance =
          greater(tolerance * scale_of_tolerance(best), kRounding * (1 + magnitude(best.high)));
      const double gap = best.high - best.low;
      const bool is_decided = !(best.low <= limit && limit < best.high);
      if (best.high <= enough || (gap <= best.tolerance && gap < kInfinity && is_decided)) break;
      const double next = search.next_threshold(pass, gap, is_decided ? best.tolerance : 0);
      const bool has_narrowed = window.high - window.low < (before.high - before.low) / 4;
      if (next < 0 && !has_narrowed) break;
      // While the window narrows quickly, the levels are what limits the bounds, and not the cells.
      const bool needs_levels = window.high - window.low < (before.high - before.low) / 10;
      threshold =
          next < 0 || (needs_levels && passes > 0) ? lesser(threshold, pass.largest_gap) : next;
    }
    return best;
  }

  // For `CellSearch::integrate`.

  /// Pieces that stay under the window cannot change the CVaR, and are left out.
  DRMPC_STAGE void bound_parts() const {
    const double floor = window.low;
    for_packs(search.team, kCellParts, [&](int first) {
      const CellBounder<T> bounder = search.bounder(first, kCellParts);
      const AffineBound<T> all = bounder.slot(kOfAllPieces);
      const AffineBound<T> piece = bounder.slot(kOfPiece);
      const Scene& scene = bounder.scene();
      bounder.load_step(search.path, search.step);
      const double reach = scene.measure == Measure::kPenetration
                               ? kInfinity
                               : greater(scene.clearance - floor, 0.0);
      bounder.for_pairs_within(reach, [&](int pair) {
        const Mask<T> lanes = bounder.bound_pair(
            pair, [&](Real<T> highest) { return scene.g_of_gap(-highest) > floor; });
        if (!T::any(lanes)) return;
        piece.tidy();
        all.raise(piece, lanes);
      });
      if (scene.obstacle_count > 0) measure_depth(scene, all, piece);
      for (int f = 0; f < search.constraint.formula_count; ++f) {
        const auto ignore = [](const AffineBound<T>& /*run*/) {};
        const Mask<T> lanes =
            bounder.bound_formula(search.constraint.formulas[f], floor, ignore, ignore);
        if (T::any(lanes)) all.raise(piece, lanes);
      }
      all.tidy();
      search.keep(all, first);
    });
  }

  /// Sets the mass of part `k`, and writes the mean and variance of its bound's linear part to
  /// `moments`.
  DRMPC_KERNEL void weigh(int k) const {
    const RealDistribution& distribution = search.distribution;
    double* cell = search.part(k);
    const bool counts = search.found(kHighest, k) > window.low;
    cell[kMass] = counts ? distribution.mass_of(cell) : 0;
    double mean = search.found(kCentre, k);
    double variance = distribution.is_log() ? kInfinity : 0;
    for (int c = 0; cell[kMass] > 0 && c < distribution.components; ++c) {
      const double low = cell[kCorners + c];
      const double high = cell[kCorners + distribution.components + c];
      const double slope = search.found(kGradient + c, k);
      if (slope == 0) continue;
      mean += slope * (2 * distribution.mean_of(cell, c) - low - high) / (high - low);
      if (!distribution.is_log())
        variance += slope * slope * distribution.marginals[c].relative_variance(low, high);
    }
    moments(k)[0] = mean;
    moments(k)[search.kPadded] = variance;
  }

  /// The gap between part `k`'s bounds, at about the level in the window where that is largest.
  DRMPC_KERNEL double gap(int k) const {
    constexpr double kUnbounded = 1e9;
    const Excess excess = excess_of(k);
    const double level = lesser(greater(excess.mean.low, window.low), window.high);
    return search.part(k)[kMass] * lesser(excess.most(level) - excess.least(level), kUnbounded);
  }

  DRMPC_KERNEL void add(int k) {
    const Excess excess = excess_of(k);
    const double weight = search.part(k)[kMass] / beta;
    seen = {lesser(excess.range.low, seen.low), greater(excess.range.high, seen.high)};
    seen_mass += search.part(k)[kMass];
    // Each lane has the same levels throughout a pass, so no barrier is needed.
    for (int first = 0; first < kRiskLevels; first += T::width) {
      const Real<T> level = T::load(levels() + first);
      T::store(lower() + first, mul_add(excess.least(level), weight, T::load(lower() + first)));
      T::store(upper() + first, mul_add(excess.most(level), weight, T::load(upper() + first)));
    }
  }

 private:
  /// Bounds on a cell's mean excess over a level.
  struct Excess {
    Bracket<double> range;
    Bracket<double> mean;
    double linear_mean;  ///< Of the linear part, raised by the bound's error.
    double variance;     ///< Of the linear part.
    double top;          ///< The mass that the two-point distribution has at the top of the range.

    template <class Value>
    DRMPC_KERNEL Value least(Value level) const {
      return greater(mean.low - level, 0.0);
    }

    template <class Value>
    DRMPC_KERNEL Value most(Value level) const {
      const Value by_range = greater(range.high - level, 0.0) * top +
                             (top < 1 ? greater(range.low - level, 0.0) * (1 - top) : Value(0.0));
      if (!(variance < kInfinity) ||
          !(T::any(Real<T>(level) > range.low && Real<T>(level) < range.high)))
        return by_range;
      const Value above = linear_mean - level;
      const Value by_variance = (square_root(above * above + variance) + above) * 0.5;
      return select(level > range.low && level < range.high, lesser(by_variance, by_range),
                    by_range);
    }
  };

  DRMPC_KERNEL double* levels() const { return search.memory.levels; }
  DRMPC_KERNEL double* lower() const { return levels() + kRiskLevels; }
  DRMPC_KERNEL double* upper() const { return lower() + kRiskLevels; }
  DRMPC_KERNEL double* moments(int k) const {
    return search.memory.findings + (kGradient + search.distribution.components) * search.kPadded +
           k;
  }

  DRMPC_KERNEL Excess excess_of(int k) const {
    const Bracket<double> range{search.found(kLowest, k), search.found(kHighest, k)};
    const double centre = moments(k)[0];
    const double error = search.found(kError, k);
    const auto within = [&](double value) { return lesser(greater(value, range.low), range.high); };
    const Bracket<double> mean{within(centre - error), within(centre + error)};
    return {range, mean, centre + error, moments(k)[search.kPadded],
            lesser((mean.high - range.low) / (range.high - range.low), 1.0)};
  }

  /// Turns a bound on minus the gap into one on `Scene::g_of_gap`.
  DRMPC_KERNEL static void measure_depth(const Scene& scene, const AffineBound<T>& depth,
                                         const AffineBound<T>& spare) {
    if (scene.measure != Measure::kSignedDistance) {
      spare.set_constant(0);
      if (scene.measure == Measure::kDistance) depth.negate();
      depth.raise(spare, T::lane() >= 0.0);
      if (scene.measure == Measure::kDistance) depth.negate();
    }
    depth.add(scene.clearance);
  }

  /// Spreads the levels evenly, with one beyond each end of the window. The level nearest to
  /// `guess` is moved onto it, which makes a log's CVaR exact once its value at risk has been
  /// isolated.
  DRMPC_KERNEL void set_levels(double guess) {
    const double spacing = (window.high - window.low) / (kRiskLevels - 3);
    for_each(search.team, kRiskLevels, [&](int j) {
      const double even = window.low + (j - 1) * spacing;
      const bool is_inner = j > 1 && j < kRiskLevels - 2;
      levels()[j] = lower()[j] = upper()[j] =
          is_inner && magnitude(guess - even) < 0.49 * spacing ? guess : even;
    });
  }

  /// Tightens `best` and the window by the sums of a pass. Returns a guess at the value at risk.
  DRMPC_KERNEL double read_levels(TailRisk& best) {
    const double* level = levels();
    const double* value = lower();
    for (int j = 1; j < kRiskLevels - 1; ++j) best.high = lesser(upper()[j], best.high);
    double least = kInfinity;
    double guess = kNan;
    Bracket<double> narrowed{kInfinity, -kInfinity};
    for (int j = 1; j < kRiskLevels - 2; ++j) {
      // The lower objective is convex, so between two levels it lies above the secants on each
      // side.
      const double falls = (value[j] - value[j - 1]) / (level[j] - level[j - 1]);
      const double rises = (value[j + 2] - value[j + 1]) / (level[j + 2] - level[j + 1]);
      const double width = level[j + 1] - level[j];
      double own = lesser(value[j], value[j + 1]);
      double place = kNan;
      if (falls < 0 && rises > 0) {
        const double crossing = (value[j] - value[j + 1] + rises * width) / (rises - falls);
        place = level[j] + lesser(greater(crossing, 0.0), width);
        own = lesser(value[j] + falls * (place - level[j]), own);
      }
      if (own < least) guess = place;
      least = lesser(own, least);
      if (own > best.high + kSumRounding * (1 + magnitude(best.high) + magnitude(level[j])) / beta)
        continue;
      narrowed = {lesser(level[j], narrowed.low), level[j + 1]};
    }
    best.low = least == kInfinity ? least : lesser(greater(least, best.low), best.high);
    if (narrowed.low <= narrowed.high) window = narrowed;
    return guess;
  }
};

}  // namespace drmpc
