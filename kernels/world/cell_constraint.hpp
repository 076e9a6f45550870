// Affine bounds on the pieces of g over cells of w, a cell in each lane.
//
// The gap to an obstacle is convex in w. So it lies above its tangent at the cell's centre, and is
// furthest above it at a corner. A formula is bounded by a program that the host has derived from
// the formula.
#pragma once

#include "kernels/model/constraint.hpp"
#include "kernels/world/affine_bound.hpp"
#include "kernels/world/real_distribution.hpp"

namespace drmpc {

// Whether a formula is defined on a cell. A value between these two means that it may be NaN on
// part of the cell. NaN counts as the highest value.
inline constexpr double kDefinedThroughout = 0;
inline constexpr double kDefinedNowhere = 2;

/// The programs that bound one formula. From `w_slot` on, they read the cell's two corners and then
/// two fractions of the segment back to the step before. They give the definedness, the formula's
/// bound, and a bound for each condition.
struct CellFormula {
  Program at;    ///< At the first of the two fractions.
  Program over;  ///< Between the two.
  /// The number of *conditions*: functions that are all positive exactly where the formula is a
  /// collision. There are some only if it collides in a band. They come in pairs, one for each of
  /// the band's two faces.
  int conditions;
  int sought;  ///< Its place among the sought pieces; or -1 if it is linear along a segment.
};

/// One source's constraint, laid out to be bounded over cells.
struct CellConstraint {
  /// Swept, and with one support point, where w is 0.
  ConstraintView on_segments;
  const double* shifts;  ///< [obstacle][axis][component]
  const CellFormula* formulas;
  std::int64_t formula_count;
};

/// The lanes' own memory for bounds.
enum BoundSlot : std::uint8_t { kOfAllPieces, kOfPiece, kOfOtherFace, kBoundSlots };

template <Team T>
struct CellBounder {
  const RealDistribution& distribution;
  const CellConstraint& constraint;
  LaneArray<T> point;
  LaneArray<T> corners;  ///< The cell's lowest corner, and then its highest.
  LaneArray<T> bounds;   ///< [BoundSlot]
  bool is_swept;

  DRMPC_KERNEL const Scene& scene() const { return constraint.on_segments.scene; }
  DRMPC_KERNEL Real<T> centre(int c) const {
    return (corners[c] + corners[distribution.components + c]) * 0.5;
  }
  DRMPC_KERNEL Real<T> half(int c) const {
    return (corners[distribution.components + c] - corners[c]) * 0.5;
  }
  DRMPC_KERNEL AffineBound<T> slot(BoundSlot which) const {
    return {bounds.from(which * (kGradient + distribution.components)), distribution.components};
  }

  DRMPC_KERNEL Mask<T> is_one_value() const {
    Real<T> widest = 0.0;
    for (int c = 0; c < distribution.components; ++c) widest = greater(widest, half(c));
    return widest == 0.0;
  }

  DRMPC_KERNEL void load_step(Path path, int t) const {
    const double* state = path.points + t * path.stride;
    const double* before = is_swept ? state - path.stride : state;
    for (int i = 0; scene().slot_before(i) < constraint.on_segments.formulas.w_slot; ++i) {
      point.set(i, state[i]);
      point.set(scene().slot_before(i), before[i]);
    }
    point.set(scene().time_slot, 1.0 * (path.time + t));
  }

  /// Calls `body(pair)` for each pair that some w could bring within `reach`, and perhaps for
  /// others.
  template <class Body>
  DRMPC_KERNEL void for_pairs_within(double reach, Body body) const {
    for (int r = 0; r < scene().robot_count; ++r) {
      scene().for_obstacles_near(point, scene().robots[r], reach,
                                 [&](int o, Mask<T>) { body(r * scene().obstacle_count + o); });
    }
  }

  DRMPC_KERNEL double shift(int pair, int axis, int c) const {
    return constraint
        .shifts[(pair % scene().obstacle_count * scene().axes + axis) * distribution.components +
                c];
  }

  /// The gap between a robot and an obstacle that is moved by the w at the cell's centre, and then
  /// by `offset`.
  DRMPC_STAGE Separation<T, kMaxAxes> meet(int pair, const Position<T, kMaxAxes>& offset) const {
    Scene own = scene();
    const int obstacle = pair % own.obstacle_count;
    own.robots += pair / own.obstacle_count;
    own.obstacles += obstacle;
    own.places += obstacle * 2 * own.axes;
    own.robot_count = own.obstacle_count = 1;
    own.swept = is_swept;
    Separation<T, kMaxAxes> found{0.0, {{0.0, 0.0, 0.0}}};
    own.for_encounters<true>(
        point,
        [&](int /*obstacle*/, int axis, Real<T> position) {
          for (int c = 0; c < distribution.components; ++c)
            position = mul_add(centre(c), -shift(pair, axis, c), position);
          return position - offset.axis[axis];
        },
        [&]<int Axes, bool Swept>(int /*pair*/, int /*l*/, const Encounter<T, Axes, Swept>& met) {
          found.distance = met.distance;
          unrolled<Axes>([&](int a) { found.normal.axis[a] = met.normal.axis[a]; });
        });
    return found;
  }

  /// Writes the plane that touches minus the gap where the obstacle is moved by `offset`.
  DRMPC_KERNEL void set_tangent(int pair, const Separation<T, kMaxAxes>& met,
                                const Position<T, kMaxAxes>& offset,
                                const AffineBound<T>& to) const {
    for (int c = 0; c < distribution.components; ++c) {
      Real<T> slope = 0.0;
      for (int a = 0; a < scene().axes; ++a)
        slope = mul_add(met.normal.axis[a], shift(pair, a, c), slope);
      to.values.set(kGradient + c, slope * half(c));
    }
    const Real<T> middle = -met.distance - dot(met.normal, offset);
    to.set(middle, 0.0, middle - to.radius(), middle + to.radius());
  }

  /// How far a corner of the cell moves the obstacle. With several components, the corners are
  /// those of the box around all such moves.
  DRMPC_KERNEL Position<T, kMaxAxes> corner_offset(int pair, int corner) const {
    Position<T, kMaxAxes> offset{{0.0, 0.0, 0.0}};
    for (int a = 0; a < scene().axes; ++a) {
      const double side = (corner >> (distribution.components == 1 ? 0 : a) & 1) == 0 ? 1 : -1;
      for (int c = 0; c < distribution.components; ++c) {
        const double own =
            distribution.components == 1 ? shift(pair, a, c) : magnitude(shift(pair, a, c));
        offset.axis[a] = mul_add(half(c), side * own, offset.axis[a]);
      }
    }
    return offset;
  }

  /// Bounds minus the gap of a pair, in `kOfPiece`. Returns the lanes in which `matters` holds for
  /// the bound's highest value; the bound means nothing in the others. `kOfOtherFace` gets a second
  /// upper plane, which for a thin obstacle is that of its far side.
  template <class Matters>
  DRMPC_KERNEL Mask<T> bound_pair(int pair, Matters matters) const {
    constexpr double kRounding = 1e-12;  // Of the furthest move.
    const AffineBound<T> piece = slot(kOfPiece);
    const Position<T, kMaxAxes> still{{0.0, 0.0, 0.0}};
    const Separation<T, kMaxAxes> middle = meet(pair, still);
    const Position<T, kMaxAxes> furthest = corner_offset(pair, 0);
    const Real<T> reach = square_root(dot(furthest, furthest));
    set_tangent(pair, middle, still, piece);
    if (scene().has_bodies && is_swept) {
      // What a turning body sweeps is not convex, but the gap changes no faster than w moves it.
      piece.set_constant(0);
      piece.set(-middle.distance, reach, -middle.distance - reach, -middle.distance + reach);
      piece.tidy();
      slot(kOfOtherFace).copy_from(piece);
      return matters(piece.highest());
    }
    const Mask<T> lanes = matters(lesser(piece.highest() + reach * kRounding, kInfinity));
    if (!T::any(lanes)) return lanes;

    Bracket<Real<T>> above_tangent{0.0, 0.0};
    Real<T> widest_gap = middle.distance;
    Separation<T, kMaxAxes> opposite = middle;
    Position<T, kMaxAxes> opposite_offset = still;
    const int shifted_axes = scene().has_bodies ? 2 : scene().axes;
    const int moving_axes = distribution.components == 1 ? 1 : shifted_axes;
    for (int corner = 0; corner < 1 << moving_axes && T::any(reach > 0.0); ++corner) {
      const Position<T, kMaxAxes> offset = corner_offset(pair, corner);
      const Separation<T, kMaxAxes> met = meet(pair, offset);
      const Real<T> residual = met.distance - middle.distance + dot(middle.normal, offset);
      above_tangent = {lesser(residual, above_tangent.low), greater(residual, above_tangent.high)};
      widest_gap = greater(met.distance, widest_gap);
      const Mask<T> is_further =
          dot(met.normal, middle.normal) < dot(opposite.normal, middle.normal);
      opposite.distance = select(is_further, met.distance, opposite.distance);
      unrolled<kMaxAxes>([&](int a) {
        opposite.normal.axis[a] = select(is_further, met.normal.axis[a], opposite.normal.axis[a]);
        opposite_offset.axis[a] = select(is_further, offset.axis[a], opposite_offset.axis[a]);
      });
    }
    set_tangent(pair, opposite, opposite_offset, slot(kOfOtherFace));
    const Real<T> rounding = reach * kRounding;
    piece.set(piece.centre() - (above_tangent.low + above_tangent.high) * 0.5,
              (above_tangent.high - above_tangent.low) * 0.5, -widest_gap - rounding,
              lesser(piece.highest() - above_tangent.low, slot(kOfOtherFace).highest()) + rounding);
    return lanes;
  }

  /// Runs a program of a formula. The bounds that it returns last until the next one runs.
  DRMPC_STAGE AffineBound<T> run_formula(const CellFormula& formula, const Program& program,
                                         Real<T> from, Real<T> to) const {
    const int first = constraint.on_segments.formulas.w_slot;
    for (int i = 0; i < 2 * distribution.components; ++i) point.set(first + i, corners[i]);
    point.set(first + 2 * distribution.components, from);
    point.set(first + 2 * distribution.components + 1, to);
    const LaneArray<T> outputs = run(program, point);
    const Real<T> definedness = outputs[0];
    const Mask<T> is_defined = definedness == kDefinedThroughout;
    const AffineBound<T> first_bound{outputs.from(1), distribution.components};
    const Mask<T> is_nan = (definedness == kDefinedNowhere) ||
                           (is_one_value() && from == to && !(first_bound.highest() < kInfinity));
    for (int k = 0; k <= formula.conditions; ++k) {
      const AffineBound<T> own = condition(first_bound, k - 1);
      own.set(own.centre(), select(is_defined && !is_nan, own.error(), kInfinity),
              select(is_nan, kInfinity, select(is_defined, own.lowest(), -kInfinity)),
              select(is_defined && !is_nan, own.highest(), kInfinity));
      own.tidy();
    }
    return first_bound;
  }

  /// The bound of condition `k`, among those that `run_formula` gave.
  DRMPC_KERNEL AffineBound<T> condition(const AffineBound<T>& formula, int k) const {
    return {formula.values.from((k + 1) * (kGradient + distribution.components)),
            distribution.components};
  }

  /// The fraction of the segment back at which a sought formula peaks, for the cell's centre.
  DRMPC_KERNEL Real<T> peak_of(const CellFormula& formula) const {
    const ConstraintFormulas& exact = constraint.on_segments.formulas;
    for (int c = 0; c < distribution.components; ++c) point.set(exact.w_slot + c, centre(c));
    return exact.seek_peak(point, formula.sought, kNan);
  }

  /// On entry, `kOfPiece` bounds a formula at `peak`. This widens it to bound the formula's highest
  /// value on the whole segment, wherever that is over `floor`. It goes outwards from the peak in
  /// stretches, each short enough to add little to the bound.
  DRMPC_STAGE void cover_segment(const CellFormula& formula, Real<T> peak, Mask<T> lanes,
                                 double floor) const {
    constexpr int kMostTries = 24;
    constexpr double kGrowth = 4;
    constexpr double kShortest = 1e-6;
    constexpr double kSlack =
        0.05;  // Of the radius, for a cell as large as the whole distribution.
    const AffineBound<T> piece = slot(kOfPiece);
    Real<T> size = 0.0;
    for (int c = 0; c < distribution.components; ++c)
      size = greater(half(c) * distribution.sensitivity[c], size);
    size = lesser(size, 1.0);
    const Real<T> allowed = piece.error() * 2.0 + piece.radius() * size * kSlack;
    Real<T> rise = piece.error();
    Real<T> highest = piece.highest();
    for (int side = 0; side < 2; ++side) {
      const double end = side;
      Real<T> from = peak;
      Real<T> width = greater(size * 0.25, kShortest);
      for (int tries = 1; tries <= kMostTries; ++tries) {
        const Mask<T> open = lanes && !(from == end);
        if (!T::any(open)) break;
        Real<T> to = side == 0 ? greater(from - width, end) : lesser(from + width, end);
        if (tries == kMostTries) to = end;
        const AffineBound<T> part =
            run_formula(formula, formula.over, lesser(from, to), greater(from, to));
        const Real<T> excess =
            lesser(part.centre() - piece.centre() + part.radius_beside(piece, 1.0) + part.error(),
                   kInfinity);
        // The error includes the linear change along the stretch. The formula really attains that
        // at one end, so it is not slack.
        const Real<T> slack =
            part.error() - point[formula.over.first_output + stretch_change_at(formula)];
        const Mask<T> matters = part.highest() > floor;
        Mask<T> takes = open;
        if (tries < kMostTries)
          takes =
              open && (!matters || (excess <= rise) || (slack <= allowed) || (width <= kShortest));
        rise = select(takes && matters, greater(excess, rise), rise);
        highest = select(takes, greater(part.highest(), highest), highest);
        from = select(takes, to, from);
        width = select(takes, width * kGrowth, magnitude(to - from) * (1 / kGrowth));
      }
    }
    piece.set(select(lanes, piece.centre() + (rise - piece.error()) * 0.5, piece.centre()),
              (rise + piece.error()) * 0.5, piece.lowest(), highest);
    piece.tidy();
  }

  /// The last output of `CellFormula::over`: half the linear change along the stretch.
  DRMPC_KERNEL int stretch_change_at(const CellFormula& formula) const {
    return 1 + (1 + formula.conditions) * (kGradient + distribution.components);
  }

  /// Bounds a formula, in `kOfPiece`. Returns the lanes in which it may be over `floor`; the bound
  /// means nothing in the others. `covering(bound)` is called with the bound over the whole step or
  /// segment, and `sampling(bound)` with each bound at a single place on it.
  template <class Covering, class Sampling>
  DRMPC_KERNEL Mask<T> bound_formula(const CellFormula& formula, double floor, Covering covering,
                                     Sampling sampling) const {
    const AffineBound<T> piece = slot(kOfPiece);
    const AffineBound<T> whole =
        run_formula(formula, is_swept ? formula.over : formula.at, 0.0, is_swept ? 1.0 : 0.0);
    const Mask<T> lanes = whole.highest() > floor;
    if (!T::any(lanes)) return lanes;
    covering(whole);
    const Real<T> place = is_swept && formula.sought >= 0 ? peak_of(formula) : Real<T>(0.0);
    const AffineBound<T> first = is_swept ? run_formula(formula, formula.at, place, place) : whole;
    sampling(first);
    piece.copy_from(first);
    if (is_swept && formula.sought >= 0)
      cover_segment(formula, place, lanes && !is_one_value(), floor);
    if (is_swept && formula.sought < 0) {
      const AffineBound<T> second = run_formula(formula, formula.at, 1.0, 1.0);
      sampling(second);
      piece.raise(second, lanes);
    }
    return lanes;
  }
};

}  // namespace drmpc
