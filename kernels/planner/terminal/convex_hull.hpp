// The convex terminal set (Rosolia and Borrelli, 2017). A plan may end on any convex combination of
// stored states,
//
//   x_K = sum_m a_m s_m,   Q = sum_m a_m Q(s_m),   a >= 0,   sum_m a_m = 1,
//
// and go on along the same convex combination of their paths. That is safe only in a convex
// problem.
//
// The method is column generation. The weights of a few members are further variables of the QP,
// kept near their last values by a proximal term. The multipliers of each solve price all the
// stored states, which gives the next members and a lower bound.
#pragma once

#include "kernels/planner/terminal/projection.hpp"

namespace drmpc {

/// The most stored states that one convex combination draws on.
DRMPC_INLINE int combination_size(const Ocp& ocp) { return 2 * ocp.states + 6; }

/// The sizes of the QP with `combination_size` members. The plan's rows are followed by the *gaps*,
/// d less the convex combination's d, then by the sum of the weights, and then by each weight.
DRMPC_INLINE LeastDistanceQp widest_combination(const Ocp& ocp) {
  LeastDistanceQp wide = static_cast<const LeastDistanceQp&>(ocp.condensed);
  const int added = ocp.states + combination_size(ocp);
  wide.rows += added + 1;
  wide.freedom += added;
  wide.size = ocp.padded(wide.size + 2 * added + 1);
  return wide;
}

struct HullMemory {
  double* gram;
  double* low;
  double* high;
  double* rows;     ///< The last solution.
  double* weights;  ///< [combination_size]
  int* members;     ///< [combination_size]: candidates.
  int* stays;       ///< [combination_size]
  double* tail;     ///< [max_length] points.
  double* tail_cost;
};

inline HullMemory lay_out_hull(const Ocp& ocp, Workspace& memory) {
  const LeastDistanceQp wide = widest_combination(ocp);
  const int most = combination_size(ocp);
  return {memory.take(wide.rows, wide.size),
          memory.take(wide.size),
          memory.take(wide.size),
          memory.take(wide.rows),
          memory.take(most),
          memory.take<int>(most),
          memory.take<int>(most),
          memory.take(ocp.max_length, ocp.width()),
          memory.take(ocp.max_length)};
}

/// It borrows the search's QP solver and cuts, and keeps its prices in place of the bounds.
template <Team T>
struct ConvexHullSearch {
  const Projection<T>& projection;
  TerminalBounds<T> bounds;  ///< Screened, but with every stored state as a candidate.
  const HullMemory& memory;
  const CutMemory& cuts;
  const Verifier<T>& verifier = projection.verifier;
  const Ocp& ocp = verifier.ocp;
  Plan& plan = verifier.plan;
  double* prices = bounds.memory.bound;
  int gap_row = ocp.condensed.rows;
  int sum_row = gap_row + ocp.states;
  int weight_row = sum_row + 1;
  int members = 1;
  /// The price of a squared change of a weight.
  double stiffness = kLightPrice * plan.cost() + plan.optimality_tolerance;
  T team{};

  DRMPC_KERNEL double cost_to_go(int m) const {
    return bounds.candidates.cost_to_go[memory.members[m]];
  }

  /// How `row` (from `gap_row` on) depends on the weight of member `m`. The gaps are measured from
  /// the first member, which keeps them well scaled however close together the members are.
  DRMPC_KERNEL double weight_effect(int row, int m) const {
    if (row >= sum_row) return row == sum_row || row == weight_row + m ? 1 : 0;
    return bounds.parameter(memory.members[0], row - gap_row) -
           bounds.parameter(memory.members[m], row - gap_row);
  }

  /// Makes `wide` the QP that includes the weights, and returns its unconstrained optimum. Its
  /// extended vectors hold the gaps' multipliers in place of the response to d.
  DRMPC_STAGE QpIterate widen(LeastDistanceQp& wide) const {
    const Condensed& narrow = ocp.condensed;
    const int rows = weight_row + members;
    const int size = widest_combination(ocp).size;
    const int rank = ocp.horizon * ocp.inputs - narrow.freedom;
    assign(team, wide,
           {rows,
            ocp.states,
            narrow.freedom + rank + members,
            size,
            memory.low,
            memory.high,
            {memory.gram, size},
            narrow.rounding,
            nullptr,
            narrow.time_limit});
    const auto term_effect = [&](int row, int i) {
      return row < gap_row ? narrow.from_terminal[i][row] : select(row == gap_row + i, 1.0, 0.0);
    };
    for_each(team, rows * size, [&](int entry) {
      const int a = entry / size;
      const int b = entry % size;
      double sum = a < gap_row && b < gap_row ? narrow.gram[a][b] : 0;
      for (int i = 0; b < rows && i < rank; ++i) sum += term_effect(a, i) * term_effect(b, i);
      for (int m = 0; a >= gap_row && b >= gap_row && b < rows && m < members; ++m)
        sum += weight_effect(a, m) * weight_effect(b, m) / stiffness;
      memory.gram[entry] = b >= rows && b - rows == a - gap_row && a < sum_row ? 1 : sum;
    });

    const QpIterate at = projection.solver.start(0);
    for_each(team, size, [&](int row) {
      double value = row < gap_row ? bounds.memory.origin[row] : 0;
      if (row >= gap_row && row < sum_row)
        value = -bounds.parameter(memory.members[0], row - gap_row);
      for (int m = 0; row >= gap_row && row < rows && m < members; ++m)
        value += weight_effect(row, m) *
                 (memory.weights[m] - (cost_to_go(m) - cost_to_go(0)) / (2 * stiffness));
      at.point[row] = value;
      const double fixed = row == sum_row ? 1 : 0;
      memory.low[row] = row < gap_row ? narrow.low[row] : fixed;
      memory.high[row] =
          row < gap_row ? narrow.high[row] : select(row >= weight_row, kInfinity, fixed);
    });
    return at;
  }

  /// Writes the convex combination of the members' paths, each of which waits at the target once it
  /// is there.
  DRMPC_STAGE Tail combine_paths() const {
    const int width = ocp.width();
    const auto path = [&](int m) {
      return verifier.terminal.tail(ocp, bounds.candidates.source[memory.members[m]]);
    };
    int length = 1;
    double total = 0;
    for (int m = 0; m < members; ++m) {
      if (memory.weights[m] > 0) length = greater(length, path(m).length);
      total += memory.weights[m];
    }
    for_each(team, length * width, [&](int entry) {
      const double origin = ocp.cost.origin[entry % width];
      double offset = 0;
      for (int m = 0; m < members; ++m) {
        const Tail own = path(m);
        if (entry / width < own.length)
          offset += memory.weights[m] / total * (own.points[entry] - origin);
      }
      memory.tail[entry] = origin + offset;
    });
    verifier.model.add_up_costs({memory.tail, width, length - 1}, 0, memory.tail_cost);
    return {memory.tail, memory.tail_cost, length, 0};
  }

  /// Drops members with no weight, and fills up to `wanted` with the states of lowest price. The
  /// lowest-priced members stay even with no weight, or the search could cycle at a corner of the
  /// feasible set.
  DRMPC_STAGE void choose_members(int wanted) {
    for_each(team, members, [&](int m) {
      int cheaper = 0;
      for (int other = 0; other < members; ++other) {
        const double difference = prices[memory.members[other]] - prices[memory.members[m]];
        cheaper += difference < 0 || (difference == 0 && other < m) ? 1 : 0;
      }
      memory.stays[m] = memory.weights[m] > 0 || cheaper < wanted / 2 ? 1 : 0;
    });
    const int before = members;
    const auto add = [&](int candidate, double weight) {
      once(team, [&] {
        memory.weights[members] = weight;
        memory.members[members] = candidate;
        prices[candidate] = kInfinity;
        ++members;
      });
    };
    assign(team, members, 0);
    for (int m = 0; m < before; ++m) {
      if (memory.stays[m] != 0) add(memory.members[m], memory.weights[m]);
    }
    while (members < wanted) {
      const Minimum next = bounds.lowest();
      if (next.value == kInfinity) break;
      add(next.index, 0);
    }
  }

  /// Prices each stored state: its cost-to-go, plus the cost of reaching it, linearised at the
  /// solution. Returns the duality gap, by which the lowest price is under that of the solution's
  /// convex combination.
  DRMPC_STAGE double price_states(const double* slope) const {
    const TerminalStates& states = bounds.candidates;
    for_packs(team, *states.count, [&](int first) {
      Real<T> price = team.load(states.cost_to_go + first);
      for (int i = 0; i < ocp.states; ++i)
        price = mul_add(team.load(states.term(i) + first), 2 * slope[i], price);
      team.store(prices + first, price);
    });
    double own = 0;
    for (int m = 0; m < members; ++m) own += memory.weights[m] * prices[memory.members[m]];
    return own - bounds.lowest().value;
  }

  /// Adds the incumbent's end to the states, until `run` removes it. It is already a convex
  /// combination of them, and as the first member it makes every solve feasible. The first prices
  /// are the squared distances from it.
  DRMPC_STAGE void add_own_end() const {
    const TerminalSet& terminal = verifier.terminal;
    const int entry = *bounds.candidates.count;
    const auto start = static_cast<int>(plan.cost_to_go - terminal.cost_to_go);
    const int source = start + lesser(ocp.horizon, plan.length - 1);
    once(team, [&] {
      terminal.lengths[source / ocp.max_length] = start % ocp.max_length + plan.length;
      memory.members[0] = entry;
      memory.weights[0] = 1;
    });
    bounds.set_last_candidate(entry, terminal.tail(ocp, source));
    for_packs(team, entry + 1, [&](int first) {
      const Mask<T> is_empty = team.load(bounds.candidates.cost_to_go + first) == kInfinity;
      team.store(prices + first,
                 select(is_empty, kInfinity, bounds.squared_distance(entry, first)));
    });
  }

  /// The cost of the last solution, with the barycentric cost-to-go.
  DRMPC_STAGE double barycentric_cost() const {
    double onward = 0;
    for (int m = 0; m < members; ++m) onward += memory.weights[m] * cost_to_go(m);
    verifier.assemble(memory.rows, ocp.cost.origin);
    verifier.model.add_up_costs({verifier.trial.points, ocp.width(), ocp.horizon}, onward,
                                verifier.trial.cost_to_go);
    return verifier.trial.cost_to_go[0];
  }

  /// Solves over the members, and prices the states. Returns the duality gap, or NaN if the solve
  /// fails.
  DRMPC_STAGE double solve_over_members() const {
    auto&& wide = shared<Ocp>(team, [&] { return ocp; });
    const QpIterate free = widen(wide.condensed);
    auto&& at = shared(team, [&] { return free; });
    const CuttingPlanes<T> region{
        verifier.on(wide).model, {wide.condensed, projection.solver.memory}, cuts, plan};
    if (region.solver.solve(at, kInfinity) != QpStatus::kSolved) return kNan;
    if (ocp.constraint.read_count > 0) {
      region.linearise(region.model.stages_of(at.point, plan));
      if (region.solve(at, kInfinity) != QpStatus::kSolved) return kNan;
    }
    const double* weights = at.point + weight_row;
    for_each(team, members,
             [&](int m) { memory.weights[m] = weights[m] > 2 * kBoundTolerance ? weights[m] : 0; });
    copy(team, at.point, gap_row, memory.rows);
    return price_states(weights + members);
  }

  DRMPC_STAGE Proof run() {
    constexpr int kPasses = 40;
    add_own_end();
    double bound = 0;
    double cost = kInfinity;
    for (int pass = 0;
         pass < kPasses && bound < lesser(cost - plan.optimality_tolerance, plan.cutoff());
         ++pass) {
      if (!ocp.has_time<T>()) break;
      choose_members(combination_size(ocp));
      const double gap = solve_over_members();
      if (!(gap < kInfinity)) break;
      cost = barycentric_cost();
      bound = greater(bound, cost - gap);
    }
    if (cost < plan.cutoff()) {
      // A light proximal term lets the weights move far in one solve, but magnifies rounding. A
      // last solve with a heavy one removes that error.
      choose_members(0);
      assign(team, stiffness, plan.cost());
      solve_over_members();
      projection.verify(memory.rows, combine_paths(), cost);
    }
    once(team, [&] { --*bounds.candidates.count; });
    return {lesser(bound, greater(plan.cutoff(), 0.0)),
            bound >= plan.cost() - kHullGapSavings * plan.optimality_tolerance};
  }
};

}  // namespace drmpc
