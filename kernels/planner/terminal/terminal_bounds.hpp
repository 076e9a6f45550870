// A lower bound on the cost of ending at each terminal state s, a state for each lane:
//
//   base(s) = Q(s) + |root e|^2 + |d(s)|^2   with no limits and no risk (see ocp/condensed.hpp),
//   bound(s) = base(s) + a bound on |z|^2, by weak duality from the solve for any other state.
//
// All candidates have the same constraint normals, so one solve's multipliers serve every other.
#pragma once

#include "kernels/ocp/plan.hpp"
#include "kernels/ocp/terminal_set.hpp"

namespace drmpc {

struct BoundsMemory {
  TerminalStates shortlist;  ///< The states that passed screening.
  double* query;             ///< The three vectors of `Condensed::to_query`.
  double* origin;            ///< Extended: the rows for d = 0 and z = 0.
  double* base;              ///< [entries]
  double* bound;             ///< [entries]: infinite once dealt with.
  double* by_best_branch;    ///< [entries]: the least bound over the branches of one search.
  Terms terms;
};

inline BoundsMemory lay_out_bounds(const Ocp& ocp, int entries, Workspace& memory) {
  return {lay_out_terminal_states(ocp.states, entries, memory),
          memory.take(ocp.padded(3 * ocp.states)),
          memory.take(ocp.condensed.size),
          memory.take(entries),
          memory.take(entries),
          memory.take(entries),
          lay_out_terms(ocp.condensed, memory)};
}

template <Team T>
struct TerminalBounds {
  const Ocp& ocp;
  const BoundsMemory& memory;
  const Plan& plan;
  TerminalStates candidates = memory.shortlist;
  T team{};

  /// Makes the stored point at which `tail` begins candidate number `entry`, and drops any later
  /// candidates.
  DRMPC_KERNEL void set_last_candidate(int entry, const Tail& tail) const {
    memory.terms.compute(team, ocp.condensed,
                         [&](int i) { return tail.points[i] - ocp.target[i]; });
    for_each(team, ocp.states, [&](int i) { candidates.term(i)[entry] = memory.terms.values[i]; });
    once(team, [&] {
      candidates.cost_to_go[entry] = tail.cost();
      candidates.source[entry] = tail.source;
      *candidates.count = entry + 1;
    });
  }

  /// Prepares screening for the current state, and returns |root e|^2. It leaves two vectors in
  /// `query`: the terms that cost nothing to reach, and the centre of the box of terms that the
  /// inputs can reach. That box's half sides go in `terms.difference`.
  DRMPC_KERNEL double query_state() const {
    const Condensed& condensed = ocp.condensed;
    double* error = memory.terms.difference;
    for_each(team, ocp.states, [&](int i) { error[i] = plan.points[i] - ocp.target[i]; });
    combine(team, condensed.from_state, error, ocp.states, Stored<T>{condensed.origin},
            memory.origin);
    combine(team, condensed.to_query, error, ocp.states, Zero<T>{}, memory.query);
    double* centre = memory.query + ocp.states;
    const double* root = centre + ocp.states;
    for_each(team, ocp.states, [&](int i) {
      error[i] = condensed.reach_half[i] + kMotionTolerance * magnitude(centre[i]);
      centre[i] += condensed.reach_centre[i];
    });
    double own_cost = 0;
    for_few(ocp.states, [&](int i) { own_cost += root[i] * root[i]; });
    return own_cost;
  }

  /// Returns `base` + |d|^2, or infinity for an end that the inputs cannot reach.
  /// `distance(i, value)` is how far term i of the end is from `value`.
  template <class Distance>
  DRMPC_KERNEL Real<T> base_cost(Real<T> base, Distance distance) const {
    Real<T> shortfall = 0.0;
    for_few(ocp.states, [&](int i) {
      const Real<T> gap = distance(i, memory.query[i]);
      base = mul_add(gap, gap, base);
      shortfall = greater(distance(i, memory.query[ocp.states + i]) - memory.terms.difference[i],
                          shortfall);
    });
    return select(shortfall > 0.0, kInfinity, base);
  }

  /// Bounds a run of the states in `from`, and appends the run to the shortlist unless all of it is
  /// ruled out.
  DRMPC_KERNEL void screen_run(double own_cost, TerminalStates from, int first, int& listed) const {
    const TerminalStates to = memory.shortlist;
    const auto term = [&](int i) { return team.load(from.term(i) + first); };
    const Real<T> cost_to_go = team.load(from.cost_to_go + first);
    const Real<T> base =
        base_cost(cost_to_go + own_cost, [&](int i, double at) { return magnitude(term(i) - at); });
    const Mask<T> open = lanes_below(team, first, *from.count) && (base < plan.cutoff());
    if (!team.any(open)) return;
    for_few(ocp.states, [&](int i) { team.store(to.term(i) + listed, term(i)); });
    team.store(to.cost_to_go + listed, cost_to_go);
    team.store(memory.base + listed, base);
    team.store(memory.bound + listed, select(open, base, kInfinity));
    for_each(team, T::width, [&](int k) { to.source[listed + k] = from.source[first + k]; });
    listed += T::width;
  }

  /// The least `base_cost` within some of the set's boxes, whose entries `read` takes from an
  /// array.
  template <class Read>
  DRMPC_KERNEL Real<T> least_within(const TerminalSet& set, double own_cost, Read read) const {
    return base_cost(read(set.cheapest) + own_cost, [&](int i, double at) {
      const std::ptrdiff_t side = i * set.block_stride;
      return greater(greater(read(set.low + side) - at, 0.0), at - read(set.high + side));
    });
  }

  /// Shortlists the states of `set` that may beat the plan. If `set` is null, it screens only the
  /// candidates that `set_last_candidate` wrote.
  DRMPC_STAGE void screen(const TerminalSet* set) const {
    constexpr int kTogether = T::width > kBlockSize ? T::width : kBlockSize;  // entries
    assert(candidates.terms == memory.shortlist.terms);
    const double own_cost = query_state();
    const int blocks = set == nullptr ? 0 : *set->states.count / kBlockSize;
    int listed = 0;
    if (set == nullptr) screen_run(own_cost, memory.shortlist, 0, listed);
    team.sync();
    for (int first = 0; first < blocks; first += T::width) {
      const auto of_group = [&](const double* values) -> Real<T> {
        return values[set->group_of(first)];
      };
      if (blocks > kGroupSize && first % kGroupSize == 0 &&
          !team.any(least_within(*set, own_cost, of_group) < plan.cutoff())) {
        first += kGroupSize - T::width;
        continue;
      }
      const Mask<T> inner = lanes_below(team, first, blocks);
      if (!team.any(inner && (team.load(set->cheapest + first) + own_cost < plan.cutoff())))
        continue;
      const Real<T> least = least_within(
          *set, own_cost, [&](const double* values) { return team.load(values + first); });
      Mask<T> open = inner && (least < plan.cutoff());
      while (team.any(open)) {
        const int begin = (first + first_lane(team, open)) * kBlockSize / kTogether * kTogether;
        for (int entry = begin; entry < begin + kTogether; entry += T::width)
          screen_run(own_cost, set->states, entry, listed);
        open = open && !lanes_below(team, first, (begin + kTogether) / kBlockSize);
      }
    }
    once(team, [&] { *memory.shortlist.count = listed; });
  }

  /// Entry `i` of d, for a candidate.
  DRMPC_KERNEL double parameter(int candidate, int i) const {
    return candidates.term(i)[candidate] - memory.query[i];
  }

  /// Writes the extended vector of a candidate's best plan with no limits.
  DRMPC_STAGE void unconstrained_plan(int candidate, double* point) const {
    double* d = memory.terms.difference;
    for_each(team, ocp.states, [&](int i) { d[i] = parameter(candidate, i); });
    combine(team, ocp.condensed.from_terminal, d, ocp.states, Stored<T>{memory.origin}, point);
  }

  /// Calls `visit(first, bounds)` for each run that has an open candidate. The bounds follow from
  /// the multipliers in `at`, the solve for candidate `solved`.
  template <class Visit>
  DRMPC_KERNEL void for_dual_bounds(int solved, const QpIterate& at, Visit visit) const {
    const double* slope = at.point + ocp.condensed.rows;
    const double cutoff = plan.cutoff();
    for_packs(team, *candidates.count, [&](int first) {
      const Mask<T> open = team.load(memory.bound + first) < cutoff;
      if (!team.any(open)) return;
      Real<T> change = 0.0;
      for_few(ocp.states, [&](int i) {
        change = mul_add(candidates.term(i)[solved] - team.load(candidates.term(i) + first),
                         slope[i], change);
      });
      visit(first,
            select(open, team.load(memory.base + first) + at.lower_bound(change), kInfinity));
    });
  }

  /// Raises the other candidates' bounds by one solve's multipliers. This rules out most of them
  /// without a solve, above all the same step of similar trajectories.
  DRMPC_STAGE void raise_by_duality(int solved, const QpIterate& at) const {
    for_dual_bounds(solved, at, [&](int first, Real<T> dual) {
      team.store(memory.bound + first, greater(dual, team.load(memory.bound + first)));
    });
  }

  DRMPC_STAGE Minimum lowest() const {
    return find_minimum(team, *candidates.count, Stored<T>{memory.bound});
  }

  DRMPC_KERNEL Real<T> squared_distance(int candidate, int first) const {
    Real<T> squared = 0.0;
    for_few(ocp.states, [&](int i) {
      const Real<T> gap = team.load(candidates.term(i) + first) - candidates.term(i)[candidate];
      squared = mul_add(gap, gap, squared);
    });
    return squared;
  }

  /// Adds a local model's `error` at candidate `offered` to the candidates within a `squared`
  /// distance of it, where the error is taken to be the same.
  DRMPC_STAGE void charge_neighbours(int offered, double squared, double error) const {
    for_packs(team, *candidates.count, [&](int first) {
      const Mask<T> open = team.load(memory.bound + first) < plan.cutoff();
      if (!team.any(open)) return;
      const Real<T> charge = where(open && (squared_distance(offered, first) < squared), error);
      team.store(memory.base + first, team.load(memory.base + first) + charge);
      team.store(memory.bound + first, team.load(memory.bound + first) + charge);
    });
  }

  // The next three let one search round an obstacle stand for nearby candidates too. Those are
  // assumed to have the same branches, so each branch's multipliers bound their costs on that
  // branch. This is a heuristic, and proves nothing.

  DRMPC_KERNEL void forget_branches() const {
    for_packs(team, *candidates.count,
              [&](int first) { team.store(memory.by_best_branch + first, kInfinity); });
  }

  /// Records a branch, which a descent might yet make cheaper by `cost_offset`.
  DRMPC_STAGE void note_branch(int searched, const QpIterate& at, double cost_offset) const {
    double* best = memory.by_best_branch;
    for_dual_bounds(searched, at, [&](int first, Real<T> dual) {
      team.store(best + first, lesser(dual - cost_offset, team.load(best + first)));
    });
  }

  /// Raises the bounds of the neighbours of `searched` to those of their best branch. The search
  /// covered moves up to a |z|^2 of `budget`, and a neighbour is a candidate that takes a small
  /// fraction of that to reach.
  DRMPC_STAGE void raise_neighbours(int searched, double budget) const {
    constexpr double kFraction = 0.25;
    const double cutoff = plan.cutoff();
    for_packs(team, *candidates.count, [&](int first) {
      const Real<T> bound = team.load(memory.bound + first);
      if (!team.any(bound < cutoff)) return;
      const Real<T> raised = greater(team.load(memory.by_best_branch + first), bound);
      team.store(
          memory.bound + first,
          select((bound < cutoff) && (squared_distance(searched, first) < kFraction * budget),
                 raised, bound));
    });
  }
};

}  // namespace drmpc
