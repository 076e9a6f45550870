// One finite-horizon problem: best-first branch and bound over the safe states.
//
// The stages keep their state in structs, and call each other only a few deep. On a GPU every value
// that is live across a call holds a register for all the calls beneath it.
#pragma once

#include "kernels/planner/escape.hpp"
#include "kernels/planner/mend.hpp"

namespace drmpc {

struct Proof {
  double bound;  ///< No feasible plan costs less.
  bool optimal;  ///< Whether every other safe state was ruled out by a bound.
};

struct Frontier {
  Minimum next;       ///< The candidate with the lowest bound.
  double unresolved;  ///< The lowest bound of a candidate whose optimum is unknown.
  int escapes_left;
};

/// Takes the solved candidate off the frontier, and lets its solve raise the others' bounds.
/// Returns whether it is blocked and the time has come to search for a way round.
template <Team T>
DRMPC_STAGE bool settle(T team, const Planning& planning, const Blocked& solved,
                        Verdict::Kind verdict, Frontier& frontier) {
  const Candidate candidate = solved.candidate;
  const double old_bound = frontier.next.value;
  once(team, [&] { planning.work.bound[candidate.index] = kInfinity; });
  if (solved.relaxed.cost > 0) share_bound(team, planning, candidate, solved.relaxed);
  frontier.next = lowest_bound(team, planning);
  if (verdict == Verdict::kSettled || verdict == Verdict::kOutOfReach) return false;

  const double bound = greater(candidate.base + solved.relaxed.lower_bound(0.0), old_bound);
  if (verdict == Verdict::kBlocked) {
    if (planning.problem.condensed.spread[solved.stage - 1] == 0)
      return false;  // No input moves it.
    if (bound > frontier.next.value && bound > old_bound + planning.negligible) {
      // A search is dear, so it waits until the candidate's bound is the lowest.
      once(team, [&] { planning.work.bound[candidate.index] = bound; });
      return false;
    }
  }
  frontier.unresolved = lesser(frontier.unresolved, bound);

  return verdict == Verdict::kBlocked && frontier.escapes_left-- > 0;
}

/// Solves the next candidate within the limits, and adopts its plan if that is safe and cheaper.
template <Team T, class Offer>
DRMPC_STAGE Verdict::Kind try_candidate(T team, Planning& planning, int index, Blocked& solved,
                                        Offer offer) {
  solved.candidate = {index, planning.work.base[index]};
  solved.relaxed = start_solve(team, planning, solved.candidate);
  const Solve outcome = solve_within_limits(team, planning.problem, planning.work, solved.relaxed,
                                            solved.break_even(planning));
  if (outcome != Solve::kSolved) {
    return outcome == Solve::kCutOff ? Verdict::kSettled : Verdict::kRejected;
  }
  if (!is_safe_onward(team, planning, planning.safe.source[solved.candidate.index]))
    return Verdict::kSettled;
  const Verdict verdict =
      offer(team, planning, solved.candidate, solved.relaxed.point, solved.relaxed.cost);
  solved.stage = verdict.stage;
  return verdict.kind;
}

/// Returns the next candidate.
template <Team T>
DRMPC_STAGE Minimum end_escape(T team, const Planning& planning, const Blocked& searched) {
  answer_for_neighbours(team, planning, searched.candidate, searched.budget(planning));
  return lowest_bound(team, planning);
}

/// Works through the screened safe states, handing each promising plan to `offer`.
template <Team T, class Offer>
DRMPC_KERNEL Proof branch_and_bound(T team, Planning& planning, Offer offer) {
  Frontier frontier{lowest_bound(team, planning), kInfinity, planning.problem.effort.candidates};
  Escape escape;
  while (frontier.next.value < planning.cutoff()) {
    const Verdict::Kind verdict =
        try_candidate(team, planning, frontier.next.index, escape.blocked, offer);
    if (!settle(team, planning, escape.blocked, verdict, frontier)) continue;
    begin_escape(team, planning, escape);
    do {
      polish(team, planning, escape.blocked, escape.descent, offer);
    } while (find_way_round(team, planning, escape));
    frontier.next = end_escape(team, planning, escape.blocked);
  }
  return {greater(lesser(frontier.unresolved, planning.cutoff()), 0.0),
          frontier.unresolved >= planning.cutoff()};
}

}  // namespace drmpc
