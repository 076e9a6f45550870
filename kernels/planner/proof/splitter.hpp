// Builds the disjunction at an unsafe stage of a plan: a frame, and along each axis the edge of the
// minorant's unsafe set. The first axis is the direction in which the minorant falls fastest, so
// the cuts close in on that edge as the tree deepens.
#pragma once

#include "kernels/planner/proof/disjunction.hpp"
#include "kernels/planner/proof/minorant.hpp"

namespace drmpc {

struct SplitterMemory {
  MinorantMemory minorant;
  double* rays;   ///< [axis][2 kMostAxes]: directions, a ray for each lane.
  double* found;  ///< [2 kMostAxes]
};

inline SplitterMemory lay_out_splitter(const Ocp& ocp, Workspace& memory) {
  return {lay_out_minorant(ocp, memory), memory.take(kMostAxes, ocp.padded(2 * kMostAxes)),
          memory.take(ocp.padded(2 * kMostAxes))};
}

template <Team T>
struct Splitter {
  Evaluator<T> model;
  const SplitterMemory& memory;
  Disjunction& out;
  const double* state;  ///< Points into a path, so the step before is there too if g reads it.
  int stage;
  int time;
  const Ocp& ocp = model.ocp;
  const ConstraintView& constraint = ocp.constraint;
  Minorant<T> minorant{model, memory.minorant};
  bool depends_on_end = false;  ///< Whether the disjunction holds only for this terminal state.
  /// The first axis's radius, as a fraction of the furthest that a cheap plan can move along it.
  double exit_distance = 0;
  T team{};

  DRMPC_KERNEL double* rays(int c) const { return memory.rays + c * ocp.padded(2 * kMostAxes); }

  /// Lists the states that the minorant reads and the inputs can move. Returns false if there are
  /// too many.
  DRMPC_STAGE bool choose_states() {
    const Condensed& condensed = ocp.condensed;
    int size = 0;
    for (int c = 0; c < constraint.read_count; ++c) {
      if (!minorant.reads(constraint.reads[c])) continue;
      const int row = ocp.read_row(stage, c);
      if (row < 0 || condensed.gram[row][row] == 0) {
        depends_on_end = depends_on_end || (row < 0 && constraint.offsets[c] >= 0);
        for (int i = 0; row >= 0 && i < ocp.states; ++i)
          depends_on_end = depends_on_end || condensed.from_terminal[i][row] != 0;
        continue;
      }
      if (size == kMostAxes) return false;
      once(team, [&] {
        out.rows[size] = row;
        out.reads[size] = c;
        out.centre[size] = state[constraint.offsets[c]];
      });
      ++size;
    }
    once(team, [&] { out.size = size; });
    return true;
  }

  /// The minorant's excess at `distance` along a run of the rays.
  DRMPC_STAGE Real<T> excess_at(int first, Real<T> distance) const {
    for (int c = 0; c < out.size; ++c)
      model.point().set(constraint.reads[out.reads[c]],
                        mul_add(distance, team.load(rays(c) + first), out.centre[c]));
    return minorant.excess();
  }

  /// Adds the vector `entry(c)` as the next orthonormal axis, unless the `count` axes so far nearly
  /// span it.
  template <class Entry>
  DRMPC_KERNEL void add_axis(int& count, Entry entry) const {
    if (count == out.size) return;
    double* own = out.axes[count].direction;
    const auto dot = [&](const double* other) {
      double sum = 0;
      for (int c = 0; c < out.size; ++c) sum += own[c] * other[c];
      return sum;
    };
    for_each(team, out.size, [&](int c) { own[c] = entry(c); });
    const double whole = dot(own);
    for (int pass = 0; pass < 2 * count; ++pass) {
      const double* other = out.axes[pass % count].direction;
      const double fraction = dot(other);
      for_each(team, out.size, [&](int c) { own[c] -= fraction * other[c]; });
    }
    const double left = dot(own);
    if (!(left > 0.01 * whole && left > kTiny)) return;
    for_each(team, out.size, [&](int c) { own[c] /= square_root(left); });
    ++count;
  }

  /// The first axis is the minorant's steepest descent. Next come the directions that move a swept
  /// segment's closest point, and then the remaining coordinates.
  DRMPC_STAGE void choose_frame(double excess) const {
    for_each(team, ocp.padded(2 * kMostAxes), [&](int ray) {
      for (int c = 0; c < out.size; ++c) rays(c)[ray] = ray == c ? 1 : 0;
    });
    for_packs(team, out.size, [&](int first) {
      team.store(memory.found + first, (excess - excess_at(first, kTinyMove)) / kTinyMove);
    });
    int count = 0;
    add_axis(count, [&](int c) { return memory.found[c]; });
    const int own = constraint.read_count >> model.lead();
    const double back = minorant.mean_fraction();
    for (int j = 0; j < 2 * out.size; ++j) {
      add_axis(count, [&](int c) {
        if (j >= out.size) return c == j - out.size ? 1.0 : 0.0;
        if (out.reads[c] % own != out.reads[j] % own) return 0.0;
        return out.reads[c] < own ? 1 - back : back;
      });
    }
    assert(count == out.size);
  }

  /// Bisects the logarithm of each radius, from 2^-18 to 2^6 times `scale`. The minorant lies above
  /// its chords, so a final secant step stays within the unsafe set.
  DRMPC_STAGE void find_radii(double excess, double scale) const {
    for_each(team, 2 * out.size, [&](int ray) {
      for (int c = 0; c < out.size; ++c)
        rays(c)[ray] = (ray % 2 == 0 ? 1 : -1) * out.axes[ray / 2].direction[c];
    });
    for_packs(team, 2 * out.size, [&](int first) {
      Real<T> inner = 0.0;
      Real<T> inner_excess = excess;
      Real<T> outer = 0.0;
      Real<T> outer_excess = -kInfinity;
      Real<T> distance = scale / 64;
      double factor = 64;
      for (int pass = 0; pass < 8; ++pass) {
        const Real<T> here = excess_at(first, distance);
        const Mask<T> is_inside = here > 0.0;
        inner = select(is_inside, distance, inner);
        inner_excess = select(is_inside, here, inner_excess);
        outer = select(is_inside, outer, distance);
        outer_excess = select(is_inside, outer_excess, greater(here, -kInfinity));
        distance = distance * select(is_inside, factor, 1 / factor);
        factor = square_root(factor);
      }
      const Real<T> fraction = inner_excess / (inner_excess - outer_excess);
      team.store(memory.found + first, mul_add(fraction, outer - inner, inner));
    });
    for_each(team, 2 * out.size,
             [&](int ray) { out.axes[ray / 2].radii[ray % 2] = memory.found[ray]; });
  }

  /// The furthest that a |z|^2 of `budget` moves along an axis.
  DRMPC_KERNEL double reach_of(const Disjunction::Axis& axis, double budget) const {
    double variance = 0;
    for (int c = 0; c < out.size; ++c) {
      for (int d = 0; d < out.size; ++d)
        variance +=
            axis.direction[c] * axis.direction[d] * ocp.condensed.gram[out.rows[c]][out.rows[d]];
    }
    return square_root(greater(variance, 0.0) * budget) + kTinyMove;
  }

  /// Builds the disjunction, for plans that cost at most `budget` more than this one. Returns false
  /// if it finds none.
  DRMPC_STAGE bool split(double budget) {
    for (int c = 0; c < constraint.read_count; ++c)
      model.point().set(constraint.reads[c], state[constraint.offsets[c]]);
    model.point().set(ocp.width(), 1.0 * time);
    if (!minorant.touch() || !choose_states()) return false;
    const double excess = team.lowest(greater(minorant.excess(), 0.0));
    if (excess == 0) return false;
    choose_frame(excess);
    find_radii(excess, square_root(budget) * ocp.condensed.spread[stage - 1] + kTinyMove);
    constexpr double kMostGivenUp = 0.3;
    double given_up = 0;  // How much the wide axes take from the cut's right-hand side.
    int orthants = 1;
    int others = 0;
    for (int i = out.size - 1; i >= 0; --i) {
      Disjunction::Axis& axis = out.axes[i];
      const double radius = lesser(axis.radii[0], axis.radii[1]);
      if (!(radius > 0)) return false;
      const double reach = 1.2 * reach_of(axis, budget);
      const bool is_wide = given_up + reach / radius < kMostGivenUp;
      given_up += is_wide ? reach / radius : 0;
      orthants *= is_wide ? 1 : 2;
      others += is_wide ? 2 : 0;
      exit_distance = radius / reach;
      once(team, [&] { axis.reach = is_wide ? reach : 0; });
    }
    once(team, [&] {
      out.branches = others + orthants;
      out.branch = -1;
    });
    return true;
  }
};

}  // namespace drmpc
