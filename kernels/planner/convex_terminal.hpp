// The convex terminal set: a plan may end on any blend of safe states, at the blend of their
// costs-to-go, and go on along the same blend of their paths. That is safe only in a convex
// problem.
//
// The weights of a few members are further variables of the least-distance problem, kept near their
// last values by a proximal term. The multipliers of each solve price all the safe states, which
// gives the next members and a lower bound.
#pragma once

#include "kernels/planner/improve.hpp"

namespace drmpc {

/// After the plan's rows come d less the blend's, the sum of the weights, and each weight.
struct Hull {
  int gaps;
  int sum;
  int weights;
  int members;
  double stiffness;  ///< The price of a squared change of a weight.

  DRMPC_INLINE int rows() const { return weights + members; }
};

/// Term `i` of the safe state `entry`, as d counts it.
DRMPC_INLINE double term_of(const Planning& planning, int entry, int i) {
  return planning.safe.terms[i * planning.safe.stride + entry] - planning.work.query[i];
}

/// How row `row` (from `Hull::gaps` on) depends on the weight of member `m`. The gaps are measured
/// from the first member, which keeps them well scaled however close together the members are.
DRMPC_INLINE double weight_effect(const Planning& planning, const Hull& hull, int row, int m) {
  const int* members = planning.work.blend.members;
  if (row >= hull.sum) return row == hull.sum || row == hull.weights + m ? 1 : 0;
  return term_of(planning, members[0], row - hull.gaps) -
         term_of(planning, members[m], row - hull.gaps);
}

/// Builds the wider problem, and the solver at its optimum with no constraints. An extended vector
/// has room for the gaps' multipliers where it would hold the response to d.
template <Team T>
DRMPC_STAGE LeastDistance widen(T team, const Planning& planning, const Hull& hull,
                                ProblemView& wide) {
  const ProblemView& problem = planning.problem;
  const Condensed& narrow = problem.condensed;
  const BlendScratch& blend = planning.work.blend;
  const int size = blend_vector_size(problem);
  const int rank = problem.horizon * problem.inputs - narrow.freedom;
  wide.condensed.rows = hull.rows();
  wide.condensed.freedom = narrow.freedom + rank + hull.members;
  wide.condensed.size = size;
  wide.condensed.low = blend.low;
  wide.condensed.high = blend.high;
  wide.condensed.gram = {blend.gram, size};
  const auto term_effect = [&](int row, int i) {
    if (row < hull.gaps) return narrow.from_terminal[i][row];
    return row == hull.gaps + i ? 1.0 : 0.0;
  };
  for_each(team, hull.rows() * size, [&](int entry) {
    const int a = entry / size;
    const int b = entry % size;
    double sum = a < hull.gaps && b < hull.gaps ? narrow.gram[a][b] : 0;
    for (int i = 0; b < hull.rows() && i < rank; ++i) sum += term_effect(a, i) * term_effect(b, i);
    for (int m = 0; a >= hull.gaps && b >= hull.gaps && b < hull.rows() && m < hull.members; ++m) {
      sum += weight_effect(planning, hull, a, m) * weight_effect(planning, hull, b, m) /
             hull.stiffness;
    }
    blend.gram[entry] =
        b >= hull.rows() && b - hull.rows() == a - hull.gaps && a < hull.sum ? 1 : sum;
  });

  const LeastDistance qp = new_solver(wide, planning.work, 0);
  const double* cost_to_go = planning.safe.cost_to_go;
  for_each(team, size, [&](int row) {
    double value = row < hull.gaps ? planning.work.origin[row] : 0;
    if (row >= hull.gaps && row < hull.sum)
      value = -term_of(planning, blend.members[0], row - hull.gaps);
    for (int m = 0; row >= hull.gaps && row < hull.rows() && m < hull.members; ++m) {
      const double extra = cost_to_go[blend.members[m]] - cost_to_go[blend.members[0]];
      value +=
          weight_effect(planning, hull, row, m) * (blend.weights[m] - extra / (2 * hull.stiffness));
    }
    qp.point[row] = value;
    const double fixed = row == hull.sum ? 1 : 0;
    blend.low[row] = row < hull.gaps ? narrow.low[row] : fixed;
    blend.high[row] =
        row < hull.gaps ? narrow.high[row] : select(row >= hull.weights, kInfinity, fixed);
  });
  return qp;
}

/// Writes the blend of the members' paths, each of which waits at the target once it is there.
template <Team T>
DRMPC_STAGE Onward blend_paths(T team, const Planning& planning, const Hull& hull) {
  const ProblemView& problem = planning.problem;
  const BlendScratch& blend = planning.work.blend;
  const int width = problem.width();
  const auto path = [&](int m) {
    return stored_onward(planning, planning.safe.source[blend.members[m]]);
  };
  int length = 1;
  double total = 0;
  for (int m = 0; m < hull.members; ++m) {
    if (blend.weights[m] > 0) length = greater(length, path(m).length);
    total += blend.weights[m];
  }
  for_each(team, length * width, [&](int entry) {
    const double origin = problem.cost.origin[entry % width];
    double offset = 0;
    for (int m = 0; m < hull.members; ++m) {
      const Onward own = path(m);
      if (entry / width < own.length)
        offset += blend.weights[m] / total * (own.points[entry] - origin);
    }
    blend.tail[entry] = origin + offset;
  });
  add_up_costs(team, problem, {blend.tail, width, length - 1}, 0, blend.tail_cost, planning.work);
  return {blend.tail, blend.tail_cost, length, 0};
}

/// Drops members with no weight, and fills up to `wanted` with the safe states of lowest
/// `Workspace::bound`. The cheapest of those members stay, or at a corner of the feasible set the
/// search would go round in circles.
template <Team T>
DRMPC_STAGE void choose_members(T team, const Planning& planning, int wanted, Hull& hull) {
  const Workspace& work = planning.work;
  const BlendScratch& blend = work.blend;
  int kept = 0;
  for_each(team, hull.members, [&](int m) {
    int cheaper = 0;
    for (int other = 0; other < hull.members; ++other) {
      const double difference = work.bound[blend.members[other]] - work.bound[blend.members[m]];
      cheaper += difference < 0 || (difference == 0 && other < m) ? 1 : 0;
    }
    work.factors[m] = blend.weights[m] > 0 || cheaper < wanted / 2 ? 1 : 0;
  });
  for (int m = 0; m < hull.members; ++m) {
    if (work.factors[m] == 0) continue;
    once(team, [&] {
      blend.weights[kept] = blend.weights[m];
      blend.members[kept] = blend.members[m];
      work.bound[blend.members[m]] = kInfinity;
    });
    ++kept;
  }
  for (hull.members = kept; hull.members < wanted; ++hull.members) {
    const Minimum next = lowest_bound(team, planning);
    if (next.value == kInfinity) break;
    once(team, [&] {
      blend.weights[hull.members] = 0;
      blend.members[hull.members] = next.index;
      work.bound[next.index] = kInfinity;
    });
  }
}

/// Sets `Workspace::bound` to what each safe state would cost if the cost of reaching it followed
/// its tangent at the solution, less what the solution's blend does. The least is the duality gap,
/// negated.
template <Team T>
DRMPC_STAGE double price_safe_states(T team, const Planning& planning, const Hull& hull,
                                     const double* slope) {
  const SafeStates& safe = planning.safe;
  const Workspace& work = planning.work;
  for_packs(team, *safe.count, [&](int first) {
    Real<T> price = team.load(safe.cost_to_go + first);
    for (int i = 0; i < planning.problem.states; ++i) {
      price = mul_add(team.load(safe.terms + i * safe.stride + first), 2 * slope[i], price);
    }
    team.store(work.bound + first, price);
  });
  double own = 0;
  for (int m = 0; m < hull.members; ++m)
    own += work.blend.weights[m] * work.bound[work.blend.members[m]];
  return own - lowest_bound(team, planning).value;
}

/// Adds the plan's own end to the safe states, for the caller to remove again. It is a blend of
/// them already, and as the first member it makes every solve feasible. `Workspace::bound` gets
/// each state's squared distance from it.
template <Team T>
DRMPC_STAGE void add_own_end(T team, const Planning& planning) {
  const ProblemView& problem = planning.problem;
  const SequenceView& sequence = planning.sequence;
  const SafeStates& safe = planning.safe;
  const Workspace& work = planning.work;
  const Plan& plan = planning.plan;
  const int entry = *safe.count;
  const int source = static_cast<int>(plan.cost_to_go - sequence.cost_to_go) +
                     lesser(problem.horizon, plan.length - 1);
  set_last_entry(team, planning, safe, entry, source);
  once(team, [&] {
    sequence.trajectories[source / problem.max_length].length = planning.step + plan.length;
    work.blend.members[0] = entry;
    work.blend.weights[0] = 1;
  });
  for_packs(team, entry + 1, [&](int first) {
    Real<T> squared = 0.0;
    for (int i = 0; i < problem.states; ++i) {
      const Real<T> gap = team.load(safe.terms + i * safe.stride + first) - work.column[i];
      squared = mul_add(gap, gap, squared);
    }
    const Mask<T> is_empty = team.load(safe.cost_to_go + first) == kInfinity;
    team.store(work.bound + first, select(is_empty, kInfinity, squared));
  });
}

/// The cost of the plan in `Workspace::polished`, with the barycentric cost-to-go.
template <Team T>
DRMPC_STAGE double barycentric_cost(T team, const Planning& planning, const Hull& hull) {
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  double onward = 0;
  for (int m = 0; m < hull.members; ++m) {
    onward += work.blend.weights[m] * planning.safe.cost_to_go[work.blend.members[m]];
  }
  assemble_trial(team, planning, work.polished, problem.cost.origin);
  add_up_costs(team, problem, {work.trial, problem.width(), problem.horizon}, onward,
               work.trial_cost, work);
  return work.trial_cost[0];
}

/// Solves over the members, into their weights and `Workspace::polished`, and prices the safe
/// states. Returns the duality gap, or NaN if the solve fails.
template <Team T>
DRMPC_STAGE double solve_over_members(T team, const Planning& planning, const Hull& hull) {
  const Workspace& work = planning.work;
  ProblemView wide = planning.problem;
  const Planning widened = with_problem(planning, wide);
  LeastDistance qp = widen(team, planning, hull, wide);
  if (solve_within_limits(team, wide, work, qp, kInfinity) != Solve::kSolved) return kNan;
  if (wide.constraint.read_count > 0) {
    linearise(team, widened, inner_states(widened, qp.point), {});
    if (solve_within_tangents(team, widened, qp, {}, kInfinity) != Solve::kSolved) return kNan;
  }
  for_each(team, hull.members, [&](int m) {
    const double weight = qp.point[hull.weights + m];
    work.blend.weights[m] = weight > 2 * kLimitTolerance ? weight : 0;
  });
  copy(team, qp.point, hull.gaps, work.polished);
  return price_safe_states(team, planning, hull, qp.point + hull.rows());
}

/// Improves the plan, whose safe states have been screened, over their convex hull.
template <Team T>
DRMPC_STAGE Proof improve_over_hull(T team, Planning& planning) {
  constexpr int kPasses = 40;
  const ProblemView& problem = planning.problem;
  const Workspace& work = planning.work;
  const int rows = problem.condensed.rows;
  Hull hull{rows, rows + problem.states, rows + problem.states + 1, 1,
            1e-4 * planning.plan.cost() + planning.negligible};
  planning.safe = planning.sequence.index.entries;
  add_own_end(team, planning);
  double bound = 0;
  double cost = kInfinity;
  for (int pass = 0;
       pass < kPasses && bound < lesser(cost - planning.negligible, planning.cutoff()); ++pass) {
    choose_members(team, planning, blend_size(problem), hull);
    const double gap = solve_over_members(team, planning, hull);
    if (!(gap < kInfinity)) break;
    cost = barycentric_cost(team, planning, hull);
    bound = greater(bound, cost - gap);
  }
  if (cost < planning.cutoff()) {
    // Slack weights move far in one solve, but round badly. A stiff last solve sheds that error.
    choose_members(team, planning, 0, hull);
    hull.stiffness = planning.plan.cost();
    solve_over_members(team, planning, hull);
    verify_or_mend(team, planning, blend_paths(team, planning, hull), work.polished, cost);
  }
  once(team, [&] { --*planning.safe.count; });
  // The gap closes to about the solver's own accuracy.
  return {lesser(bound, greater(planning.cutoff(), 0.0)),
          bound >= planning.plan.cost() - 100 * planning.negligible};
}

}  // namespace drmpc
