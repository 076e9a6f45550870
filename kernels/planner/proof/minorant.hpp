// A concave function that is nowhere above the risk, and equals it at one point:
//
//   h(x) = sum_l weight_l g_{piece_l}(x, w_l).
//
// Three things are held at their values at that point: the worst-case weights, the piece of g that
// is largest for each support point, and where on the segment that piece peaks. Each piece is
// concave. So the states where h is over the limit form a convex set, and none of them is safe.
#pragma once

#include "kernels/ocp/evaluator.hpp"

namespace drmpc {

/// Lane arrays of [support], with the same values in all lanes.
struct MinorantMemory {
  double* weights;
  double* pieces;  ///< -1 where g is at its floor, as a penetration is outside all obstacles.
  double* fractions;
};

inline MinorantMemory lay_out_minorant(const Ocp& ocp, Workspace& memory) {
  return {memory.take(ocp.support, ocp.lanes), memory.take(ocp.support, ocp.lanes),
          memory.take(ocp.support, ocp.lanes)};
}

template <Team T>
struct Minorant {
  Evaluator<T> model;
  const MinorantMemory& memory;
  const ConstraintView* constraint = nullptr;  ///< The constraint of the source that it bounds.
  T team{};

  DRMPC_KERNEL double weight(int l) const { return memory.weights[l * T::width]; }
  DRMPC_KERNEL int piece(int l) const { return static_cast<int>(memory.pieces[l * T::width]); }
  DRMPC_KERNEL double fraction(int l) const { return memory.fractions[l * T::width]; }
  DRMPC_KERNEL int pairs() const { return static_cast<int>(constraint->piece_of(0)); }

  /// Evaluates g into the model's array, and records the piece and the place on the segment that
  /// give each value.
  DRMPC_STAGE void find_pieces() const {
    const Scene& scene = constraint->scene;
    const ConstraintFormulas& formulas = constraint->formulas;
    const LaneArray<T> g = model.g();
    const LaneArray<T> pieces{memory.pieces};
    const LaneArray<T> fractions{memory.fractions};
    const bool has_floor = scene.measure == Measure::kPenetration && scene.obstacle_count > 0;
    for (int l = 0; l < scene.support; ++l) {
      g.set(l, has_floor ? scene.clearance : -kInfinity);
      pieces.set(l, -1.0);
      fractions.set(l, 0.0);
    }
    const auto include = [&](int l, Real<T> value, double own, Real<T> back) {
      const Mask<T> higher = value > g[l];
      g.set(l, select(higher, value, g[l]));
      pieces.set(l, select(higher, own, pieces[l]));
      fractions.set(l, select(higher, back, fractions[l]));
    };
    scene.for_encounters<false>(model.point(), InPlace{}, [&](int pair, int l, const auto& met) {
      include(l, scene.g_of_gap(met.distance), pair, met.back);
    });
    if (formulas.count == 0) return;
    formulas.for_support(formulas.values, model.point(), scene.support,
                         [&](int l, LaneArray<T> values) {
                           for (int f = 0; f < formulas.count; ++f)
                             include(l, values[f * kBatchSize], constraint->piece_of(f), 0.0);
                         });
  }

  /// Makes the minorant equal one source's risk at the model's `point`, which all lanes share.
  /// Returns that risk, which is exact only if it is over the limit.
  DRMPC_STAGE double touch(int source) {
    constraint = &model.ocp.template constraint_of<T>(source);
    if (constraint->is_empty()) return -kInfinity;
    team.sync();
    find_pieces();
    const Real<T> risk = worst_case_weights(team, model.sets[source], model.g(), model.scratch(),
                                            model.ocp.risk_limit(), {memory.weights});
    team.sync();
    return team.lowest(greater(risk, -kInfinity));
  }

  /// Builds the minorant of the riskiest source. Returns false if that risk is within the limit.
  DRMPC_KERNEL bool touch() {
    const int last = model.ocp.sources - 1;
    int riskiest = 0;
    double highest = -kInfinity;
    for (int s = 0; s <= last; ++s) {
      const double risk = touch(s);
      riskiest = risk > highest ? s : riskiest;
      highest = greater(risk, highest);
    }
    if (riskiest != last) touch(riskiest);
    return highest > model.ocp.risk_limit();
  }

  /// The minorant at the model's `point`, less the limit.
  DRMPC_STAGE Real<T> excess() const {
    const Scene& scene = constraint->scene;
    const ConstraintFormulas& formulas = constraint->formulas;
    Real<T> sum = -model.ocp.risk_limit();
    for (int l = 0; l < scene.support; ++l) {
      if (!(weight(l) > 0) || piece(l) >= pairs()) continue;
      const Real<T> gap =
          piece(l) < 0 ? 0.0 : scene.gap_at(model.point(), piece(l), l, fraction(l));
      const Real<T> term =
          scene.measure == Measure::kPenetration ? scene.clearance - gap : scene.g_of_gap(gap);
      sum = mul_add(weight(l), term, sum);
    }
    if (formulas.count == 0) return sum;
    formulas.for_support(
        formulas.values, model.point(), scene.support, [&](int l, LaneArray<T> values) {
          if (weight(l) > 0 && piece(l) >= pairs())
            sum = mul_add(weight(l), values[(piece(l) - pairs()) * kBatchSize], sum);
        });
    return sum;
  }

  /// Whether the minorant depends on this slot of a point.
  DRMPC_STAGE bool reads(int slot) const {
    const Scene& scene = constraint->scene;
    const ConstraintFormulas& formulas = constraint->formulas;
    bool is_read = false;
    for (int l = 0; l < scene.support; ++l) {
      if (!(weight(l) > 0) || piece(l) < 0) continue;
      if (const int f = piece(l) - pairs(); f >= 0) {
        for (int use = formulas.first_use[f]; use < formulas.first_use[f + 1]; ++use)
          is_read = is_read || formulas.uses[use] == slot;
        continue;
      }
      for (int a = 0; a < scene.axes; ++a) {
        const int own = scene.robots[piece(l) / scene.obstacle_count].position[a];
        is_read = is_read || (own == slot && fraction(l) < 1) ||
                  (scene.slot_before(own) == slot && fraction(l) > 0);
      }
    }
    return is_read;
  }

  DRMPC_KERNEL double mean_fraction() const {
    double mean = 0;
    for (int l = 0; l < constraint->scene.support; ++l) mean += weight(l) * fraction(l);
    return mean;
  }
};

}  // namespace drmpc
