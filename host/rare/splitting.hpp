// Two ways to reach a rare event through a ladder of commoner ones. Each keeps a population of
// sequences within the event of its present level, multiplies its estimate by the fraction that is
// within the next, and regrows the population from those by Markov chains.
//
// Both tend to err on the low side, by losing a failure region on the way. They do not lose the
// same ones, because one follows the margins and the other ignores them.
#pragma once

#include <vector>

#include "host/rare/trials.hpp"

namespace drmpc {

/// A preconditioned Crank-Nicolson move, which keeps a normal distribution with the standard
/// deviation `scale` in any dimension. `step` is at most 1, which forgets the point.
void propose_move(const TrialRun& from, double step, double scale, Generator& random,
                  std::span<float> point);

struct Populations {
  int count;  ///< They are independent repeats.
  int size;
};

/// For each repeat, failures whose weights add up to its estimate.
using Repeats = std::vector<Failures>;

/// Subset simulation (Au and Beck, 2001), whose levels are rising values of a margin.
///
/// Each of the event's `pieces` has a ladder of its own, since one with a steep margin would
/// otherwise be starved by one with a gentle margin. A failure that several pieces reach is divided
/// between them. A ladder is given up when its level is rarer than `negligible`. The pieces that
/// found no failure are removed from the list, unless none found any.
Repeats subset_simulation(Trials& trials, Populations populations, std::vector<int>& pieces,
                          double negligible);

/// Variance shrinking, which needs no margin. The random numbers are scaled up until failures are
/// common, and the levels are the failures at scales that fall back to 1.
///
/// These levels need not be nested. So each ratio is that of the particles which still fail at the
/// smaller scale, over that of the new particles which also fail at the larger one.
Repeats variance_shrinking(Trials& trials, Populations populations);

}  // namespace drmpc
