// `planner.gap`: proves that no plan is cheaper than the incumbent by more than that fraction, or
// finds one that is.
//
// Each terminal state that the risk blocks gets a tree, which is searched depth first. A node is
// the QP within the branches above it, and so gives a lower bound. If its plan is unsafe, the node
// splits at the riskiest stage. The branches exclude no safe plan to any terminal state, so the
// leaves' multipliers bound the other states too.
//
// A proof that runs out of `planner.nodes` keeps a wider bound, which is still true. The method
// needs a linear problem, robots that are discs, and pieces of g that are concave in the states.
#pragma once

#include "kernels/planner/proof/splitter.hpp"
#include "kernels/planner/terminal/branch_and_bound.hpp"
#include "kernels/planner/terminal/projection.hpp"

namespace drmpc {

inline constexpr int kDeepestProof = 64;

struct ProverMemory {
  SplitterMemory splitting;
  Disjunction* path;  ///< [kDeepestProof]
  double* weights;    ///< [kMostAxes]
};

inline ProverMemory lay_out_prover(const Ocp& ocp, Workspace& memory) {
  return {lay_out_splitter(ocp, memory), memory.take<Disjunction>(kDeepestProof),
          memory.take(kMostAxes)};
}

template <Team T>
struct Prover {
  BranchAndBound<T, const Projection<T>&> search;
  const ProverMemory& memory;
  const Ocp& ocp = search.ocp;
  Plan& plan = search.plan;
  Relaxation& relaxed = search.relaxed;
  /// The plan's own tolerance, which the gap replaces during the proof.
  double optimality_tolerance = plan.optimality_tolerance;
  double gap = 0;
  std::int64_t nodes_left = 0;
  int depth = 0;
  bool is_shared = true;  ///< Whether the tree in hand bounds the other terminal states.
  T team{};
  Pinned pinned{};

  /// Sets the plan's optimality tolerance to a little less than the gap, so that rounding cannot
  /// exceed the gap.
  DRMPC_KERNEL void allow_gap() const {
    assign(team, plan.optimality_tolerance,
           greater(0.999 * gap * plan.cost(), optimality_tolerance / 1000));
  }

  /// Solves the node at the end of the path. The solve goes a little past break-even, which gives
  /// tighter bounds for the other terminal states.
  DRMPC_STAGE QpStatus solve_node(QpIterate& at) const {
    const double cutoff = relaxed.cutoff();
    assign(team, at, search.region.solver.warm_start(relaxed.solution, 1));
    QpStatus status = QpStatus::kSolved;
    for (int round = 0; round < 4 * kDeepestProof; ++round) {
      const double before = at.cost;
      for (int level = depth - 1; level >= 0 && status == QpStatus::kSolved; --level) {
        const Disjunction& split = memory.path[level];
        split.for_constraints(team, memory.weights, [&](const double* weights, double bound) {
          if (status == QpStatus::kSolved)
            status = search.region.impose(at, {weights, split.rows, split.size}, bound, cutoff);
        });
      }
      if (status == QpStatus::kSolved) status = search.region.solver.solve(at, cutoff);
      if (status != QpStatus::kSolved || at.cost == before) return status;
    }
    return QpStatus::kStalled;
  }

  /// Looks for a safe plan near a node's.
  DRMPC_STAGE void descend_from(const QpIterate& at) {
    auto&& descent = shared(team, [&] {
      return ConvexDescent<T>{search.region, search.bounds, search.memory.descent, relaxed};
    });
    descent.start_from(at, 2);
    assign(team, descent.now.cost, relaxed.cutoff());
    if (descent.run()) search.offer_plan(search.memory.descent.best, descent.now.cost);
  }

  /// Offers the plan of a solved node. If the plan is unsafe, this pushes a disjunction onto the
  /// path. Returns whether it pushed one.
  DRMPC_STAGE bool expand(const QpIterate& at) {
    constexpr double kNearlySafe = 0.02;
    const Verdict verdict = search.offer_plan(at.point, at.cost);
    allow_gap();
    if (verdict.kind != Verdict::kBlocked || depth == kDeepestProof) return false;
    const Evaluator<T>& model = search.region.model;
    const double* state = model.state_at(at.point, plan, verdict.stage);
    Splitter<T> splitter{model, memory.splitting, memory.path[depth],
                         state, verdict.stage,    plan.step + verdict.stage};
    const bool has_split = splitter.split(relaxed.break_even() - at.cost);
    if (splitter.depends_on_end) assign(team, is_shared, false);
    // The nodes' plans approach the safe set from outside, so look for a safe plan beside a close
    // one.
    if (!has_split || splitter.exit_distance < kNearlySafe) descend_from(at);
    allow_gap();
    if (!has_split || at.cost >= relaxed.break_even()) return false;
    assign(team, depth, depth + 1);
    return true;
  }

  /// Moves to the next branch, backing up if need be. Returns false after the last.
  DRMPC_KERNEL bool advance() {
    for (; depth > 0; assign(team, depth, depth - 1)) {
      Disjunction& split = memory.path[depth - 1];
      once(team, [&] { ++split.branch; });
      if (split.branch < split.branches) return true;
    }
    return false;
  }

  /// Returns a lower bound on the plans to the candidate in hand.
  DRMPC_STAGE double bound_candidate() {
    const double root = relaxed.base + relaxed.solution.lower_bound(0.0);
    double bound = kInfinity;
    search.bounds.forget_branches();
    once(team, [&] {
      is_shared = true;
      depth = 0;
    });
    do {
      if (nodes_left == 0 || ocp.has_convex_risk() || !ocp.has_time<T>()) return root;
      assign(team, nodes_left, nodes_left - 1);
      auto&& at = shared(team, [] { return QpIterate{}; });
      if (solve_node(at) == QpStatus::kSolved && at.cost < relaxed.break_even() && expand(at))
        continue;
      bound = lesser(bound, relaxed.base + at.lower_bound(0.0));
      search.bounds.note_branch(relaxed.candidate, at, 0);
    } while (advance());
    if (is_shared) search.bounds.raise_neighbours(relaxed.candidate, kInfinity);
    return greater(bound, root);
  }

  /// Raises `bound` to within a fraction `wanted` of the plan's cost. Returns false if the nodes
  /// run out first.
  DRMPC_STAGE bool close_gap(double wanted, const TerminalSet& terminal, double& bound) {
    assign(team, gap, wanted);
    allow_gap();
    if (bound >= plan.cutoff() || !ocp.has_time<T>()) return true;
    search.bounds.screen(&terminal);
    assign(team, search.unresolved, kInfinity);
    for (search.find_next(); search.next.value < plan.cutoff() && ocp.has_time<T>(); allow_gap()) {
      const double unresolved = search.unresolved;
      assign(team, search.searches_left, 1);
      if (!search.update_bounds(search.solve_relaxation())) continue;
      allow_gap();
      assign(team, search.unresolved, lesser(unresolved, bound_candidate()));
      search.find_next();
    }
    bound = greater(bound, lesser(search.unresolved, plan.cutoff()));
    return bound >= plan.cutoff();
  }

  /// `bound` is what the usual search has proved. A tree that is cut short proves nothing more, so
  /// a quarter of the nodes is kept back, to halve the gap as often as possible if the first try
  /// fails.
  DRMPC_STAGE Proof run(double bound, const TerminalSet& terminal) {
    const std::int64_t kept_back = ocp.effort.nodes / 4;
    assign(team, nodes_left, ocp.effort.nodes - kept_back);
    bool is_closed = close_gap(ocp.effort.gap, terminal, bound);
    assign(team, nodes_left, nodes_left + kept_back);
    for (bool has_halved = true; !is_closed && has_halved;) {
      const double half = greater((1 - bound / plan.cost()) / 2, ocp.effort.gap);
      const double before = bound;
      const bool has_closed = close_gap(half, terminal, bound);
      has_halved = has_closed && bound > before;
      is_closed = has_closed && half == ocp.effort.gap;
    }
    assign(team, plan.optimality_tolerance, optimality_tolerance);
    return {bound, is_closed};
  }
};

}  // namespace drmpc
