// The chance of a collision at one step under a real law, by cutting the law into cells.
//
// A cell is settled when bounds show that all of it collides, or none. The gap to an obstacle is
// convex in w, so it lies above its tangent at the cell's centre, and changes no faster than the
// obstacle moves; formulas are bounded by interval arithmetic. Any other cell is cut again, a part
// for each lane. So the work grows with the edge of the colliding region, and only as the logarithm
// of a log's length.
//
// A log is cut down to its rows. Of a continuous law, a cell with a small share of the answer
// counts by the part of it that its tangent puts on the colliding side. A larger one, which there
// was no room to cut, counts whole, so that the answer errs on the side of danger.
#pragma once

#include "kernels/core/vectors.hpp"
#include "kernels/model/constraint.hpp"
#include "kernels/sim/real_law.hpp"

namespace drmpc {

/// Bounds on the constraint, over a cell that is loaded like a support point.
struct CellBounds {
  Scene scene;  ///< With one support point, where w is 0.
  ConstraintFormulas upper;
  ConstraintFormulas lower;
};

struct CellMemory {
  int room;          ///< For cells that wait to be cut.
  double* open;      ///< [2][room] cells.
  double* parts;     ///< [kCellParts] cells.
  double* corners;   ///< Lanes: the centre of a part, then its half widths.
  double* verdicts;  ///< [share, then whether it is settled][part], padded.
};

inline CellMemory carve_cells(int components, int lanes, Carver& memory) {
  const int size = components == 0 ? 0 : kCorners + 2 * components;
  const int room = components < 2 ? 128 : greater(128, 40'000 / size);
  return {room, memory.take(2 * room, size), memory.take(kCellParts, size),
          memory.take(2 * components, lanes), memory.take(2, round_up(kCellParts, lanes))};
}

struct Chance {
  double value;
  double unresolved;  ///< The part of it that may well be no collision.
};

template <Team T>
struct CellSearch {
  static constexpr int kPadded = round_up(kCellParts, T::width);

  const RealLaw& law;
  const CellBounds& bounds;
  const double* shifts;  ///< [obstacle][axis][component]
  const CellMemory& memory;
  LaneArray<T> point;
  Path path;
  int step;
  int earliest = step;  ///< A value collides if it does at any step from this one to `step`.
  T team{};

  struct Verdict {
    Real<T> share;
    Mask<T> is_all;
    Mask<T> is_none;
  };

  DRMPC_KERNEL double* part(int k) const { return memory.parts + k * law.cell_size(); }
  DRMPC_KERNEL Real<T> centre(int c) const { return LaneArray<T>{memory.corners}[c]; }
  DRMPC_KERNEL Real<T> half(int c) const { return centre(law.components + c); }

  DRMPC_KERNEL void load_step(int t) const {
    const double* state = path.points + t * path.stride;
    const Scene& scene = bounds.scene;
    for (int i = 0; scene.slot_before(i) < bounds.upper.w_slot; ++i) {
      point.set(i, state[i]);
      if (scene.swept) point.set(scene.slot_before(i), state[i - path.stride]);
    }
    point.set(scene.time_slot, 1.0 * t);
  }

  DRMPC_KERNEL void load_parts(int first, int count) const {
    const Path cells{memory.parts, law.cell_size(), count};
    for (int c = 0; c < law.components; ++c) {
      const Real<T> low = cells.load(team, first, kCorners + c);
      const Real<T> high = cells.load(team, first, kCorners + law.components + c);
      LaneArray<T>{memory.corners}.set(c, (low + high) * 0.5);
      LaneArray<T>{memory.corners}.set(law.components + c, (high - low) * 0.5);
      if (bounds.upper.count == 0) continue;
      point.set(bounds.upper.w_slot + c, low);
      point.set(bounds.upper.w_slot + law.components + c, high);
    }
  }

  DRMPC_STAGE void judge_obstacles(Verdict& verdict) const {
    const Scene& scene = bounds.scene;
    const auto shift = [&](int o, int a, int c) {
      return shifts[(o * scene.axes + a) * law.components + c];
    };
    const auto displace = [&](int o, int a, Real<T> position) {
      for (int c = 0; c < law.components; ++c)
        position = mul_add(centre(c), -shift(o, a, c), position);
      return position;
    };
    scene.for_encounters<true>(
        point, displace,
        [&]<int Axes, bool Swept>(int pair, int /*l*/, const Encounter<T, Axes, Swept>& met) {
          const int o = pair % scene.obstacle_count;
          Position<T, Axes> furthest;  // that the obstacle moves
          Real<T> fall = 0.0;          // the most that the tangent falls
          Real<T> squares = 0.0;
          unrolled<Axes>([&](int a) { furthest.axis[a] = 0.0; });
          for (int c = 0; c < law.components; ++c) {
            Real<T> slope = 0.0;
            unrolled<Axes>([&](int a) {
              slope = mul_add(met.normal.axis[a], shift(o, a, c), slope);
              furthest.axis[a] = mul_add(half(c), magnitude(shift(o, a, c)), furthest.axis[a]);
            });
            fall = mul_add(magnitude(slope), half(c), fall);
            squares = mul_add(slope * half(c), slope * half(c), squares);
          }
          // What a turning body sweeps is not convex.
          if (scene.has_bodies && scene.swept) fall = square_root(dot(furthest, furthest));
          verdict.is_all =
              verdict.is_all || (met.distance + square_root(dot(furthest, furthest)) <= 0.0);
          verdict.is_none = verdict.is_none && (met.distance > fall);
          // The tangent's values are spread evenly, with the variance that they have. NaN is a
          // touch.
          verdict.share = greater(verdict.share,
                                  lesser(0.5 - met.distance / (square_root(squares) * 2.0), 1.0));
        });
  }

  DRMPC_STAGE void judge_formulas(Verdict& verdict) const {
    const Real<T> upper = bounds.upper.highest(point) - bounds.upper.collision;
    const Real<T> lower = bounds.lower.highest(point) - bounds.upper.collision;
    Real<T> widest = 0.0;
    for (int c = 0; c < law.components; ++c) widest = greater(widest, half(c));
    verdict.is_all = verdict.is_all || (lower > 0.0) || ((widest == 0.0) && !(upper <= 0.0));
    verdict.is_none = verdict.is_none && (upper <= 0.0);
    verdict.share = select(upper <= 0.0, verdict.share,
                           greater(verdict.share, lesser(upper / (upper - lower), 1.0)));
  }

  /// Fills in the verdicts of the first `count` parts.
  DRMPC_STAGE void judge_parts(int count) const {
    for_packs(team, count, [&](int first) {
      Verdict verdict{0.0, team.lane() < 0.0, team.lane() >= 0.0};
      for (int t = earliest; t <= step; ++t) {
        load_step(t);
        load_parts(first, count);
        judge_obstacles(verdict);
        if (bounds.upper.count > 0) judge_formulas(verdict);
      }
      team.store(memory.verdicts + first,
                 select(verdict.is_all, 1.0, select(verdict.is_none, 0.0, verdict.share)));
      team.store(memory.verdicts + kPadded + first,
                 select(verdict.is_all || verdict.is_none, 1.0, 0.0));
    });
  }

  /// Whether the value that `draw(cell)` writes collides.
  template <class Draw>
  DRMPC_KERNEL bool collides(Draw draw) const {
    once(team, [&] { draw(part(0)); });
    judge_parts(1);
    return memory.verdicts[0] > 0;
  }

  /// Cuts a cell and judges its parts. The mass is worked out only of those that may collide.
  DRMPC_STAGE void examine(const double* cell) const {
    for_each(team, kCellParts, [&](int k) { law.cut(cell, k, part(k)); });
    judge_parts(kCellParts);
    for_each(team, kCellParts, [&](int k) {
      const bool is_clear = memory.verdicts[k] == 0 && memory.verdicts[kPadded + k] != 0;
      part(k)[kMass] = is_clear ? 0 : law.mass_of(part(k));
      part(k)[kShare] = memory.verdicts[k];
    });
  }

  DRMPC_KERNEL bool is_open(int k) const {
    return memory.verdicts[kPadded + k] == 0 && part(k)[kMass] > 0;
  }

  /// Depth first, so there is always room.
  DRMPC_STAGE double count_rows() const {
    const int size = law.cell_size();
    copy(team, law.whole, size, memory.open);
    double mass = 0;
    for (int count = 1; count > 0;) {
      examine(memory.open + --count * size);
      for (int k = 0; k < kCellParts; ++k) {
        if (is_open(k) && part(k)[kRowCount] > 1) {
          copy(team, part(k), size, memory.open + count++ * size);
        } else {
          mass += part(k)[kMass] * part(k)[kShare];
        }
      }
    }
    return mass;
  }

  /// Each sweep cuts the heaviest cells. A light one waits, since the estimate may yet fall.
  DRMPC_STAGE Chance integrate() const {
    constexpr int kSweeps = 80;
    constexpr double kRough = 0.01;
    const double for_several = law.components == 2 ? kRough : 0.002;
    const double precision = law.components == 1 ? 1e-7 : for_several;
    const int size = law.cell_size();
    double* open = memory.open;
    double* next = open + memory.room * size;
    copy(team, law.whole, size, open);
    double settled = 0;
    double estimate = 0;
    double heaviest = 1;
    int count = 1;
    for (int sweep = 0; sweep < kSweeps && heaviest > precision * estimate; ++sweep) {
      const double least = greater(precision * estimate, heaviest / kCellParts);
      int kept = 0;
      double pending = 0;
      bool has_cut = false;
      heaviest = 0;
      const auto sort = [&](const double* cell, bool is_undecided) {
        const bool waits = is_undecided && cell[kMass] > precision * settled;
        (waits ? pending : settled) += cell[kMass] * cell[kShare];
        if (!waits) return;
        heaviest = greater(heaviest, cell[kMass]);
        copy(team, cell, size, next + kept++ * size);
      };
      for (int i = 0; i < count; ++i) {
        const double* cell = open + i * size;
        if (cell[kMass] < least || kept + kCellParts + count - i > memory.room) {
          sort(cell, true);
          continue;
        }
        examine(cell);
        has_cut = true;
        for (int k = 0; k < kCellParts; ++k) sort(part(k), is_open(k));
      }
      estimate = settled + pending;
      count = kept;
      next = open;
      open = memory.open + (sweep + 1) % 2 * memory.room * size;
      if (!has_cut) break;
    }
    Chance chance{estimate, 0};
    for (const double* cell = open; cell < open + count * size; cell += size) {
      if (cell[kMass] <= kRough * estimate) continue;
      chance.value += cell[kMass] * (1 - cell[kShare]);
      chance.unresolved += cell[kMass];
    }
    return {lesser(chance.value, 1.0), chance.unresolved};
  }

  DRMPC_KERNEL Chance chance() const {
    return law.marginals == nullptr ? Chance{lesser(count_rows(), 1.0), 0} : integrate();
  }
};

}  // namespace drmpc
