// Runs sequences whose support points are drawn from other distributions, and weighs them back to
// the true one.
//
// An iteration is a function of the draws of w before it, and of the plant's up to its end. Only
// those are weighed:
//
//   P[event] = E[ sum_j p_j L_j ],   L_j = (true probability of those draws for iteration j) /
//   (their probability as drawn),
//
// where p_j is that the event first happens in iteration j, given all before. For a CVaR over
// its limit, or a broken limit, that is 0 or 1. For a collision it is the exact collision
// probability, until one is drawn.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "host/analysis/score.hpp"
#include "host/backend/backend.hpp"
#include "host/rare/proposals.hpp"
#include "kernels/world/world.hpp"

namespace drmpc {

enum class Event : std::uint8_t { kOverLimit, kCollision, kSweptCollision, kLimitBroken };

/// A sequence in which the event had a positive probability.
struct Failure {
  struct Term {
    double probability;
    Vector counts;
  };

  int number;
  int distribution;  ///< That it was drawn from.
  std::vector<Term> terms;
};

/// Distributions that are drawn from in these proportions. Weighing against the convex combination
/// of all (Owen and Zhou, 2000) bounds each weight by that of the best distribution for it, so no
/// one poor distribution can spoil the estimate.
class Mixture {
 public:
  void add(const Proposals& proposals, const Vector& distribution, double fraction);

  /// sum_j p_j L_j. Adds each distribution's part in it to `credits`, and its mean counts
  /// times it to `counts`.
  double weigh(const Failure& failure, Vector* credits = nullptr, Vector* counts = nullptr) const;

 private:
  std::vector<Vector> log_ratios_;
  Vector shares_;
};

class ProposalSampler {
 public:
  ProposalSampler(CompiledScenario scenario, Event event, Backend& backend, Control& control);

  /// Runs `each` fresh sequences for each distribution. Throws RunError if it is interrupted.
  void run(const std::vector<Vector>& distributions, int each,
           const std::function<void(const Failure&)>& visit);

  std::int64_t sequences() const { return sequences_; }
  /// The most draws that any has made, before its last iteration.
  double most_draws() const { return most_draws_; }
  /// Of those that were drawn from the true distribution: the probability of the event in each, and
  /// their usual figures.
  const Proportion& plain() const { return plain_; }
  const Tally& tally() const { return tally_; }

 private:
  void count_w_draws(int number, int iteration, int steps, const std::vector<SourceDraws>& draws,
                     Vector& counts) const;
  void count_plant_draws(int number, int iteration, const Outcome& outcome,
                         const std::vector<SourceDraws>& draws, Vector& counts) const;
  Failure examine(int number, std::span<const Outcome> outcomes,
                  const std::vector<SourceDraws>& draws) const;

  CompiledScenario scenario_;
  Vector truth_;
  Event event_;
  Backend& backend_;
  Control& control_;
  std::int64_t sequences_ = 0;
  double most_draws_ = 1;
  Proportion plain_;
  Tally tally_;
};

/// With these as its `proposals`.
CompiledScenario with_proposals(CompiledScenario scenario,
                                const std::vector<Vector>& distributions);

}  // namespace drmpc
