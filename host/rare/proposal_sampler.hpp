// Runs sequences whose random draws come from proposal distributions, and weights them back to the
// true distribution.
//
// An iteration is a function of the draws of w before it, and of the plant's draws up to its end.
// Only those draws are weighted:
//
//   P[event] = E[ sum_j p_j L_j ],
//   L_j = (true probability of the draws that iteration j depends on) / (proposal probability),
//
// where p_j is the probability that the event first happens in iteration j, given all before. For a
// CVaR over its limit, or a violated limit, p_j is 0 or 1. For a collision it is the iteration's
// exact collision probability, until a collision is drawn. So the collision itself need not be
// drawn.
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
  int distribution;  ///< The proposal distribution that it was drawn from.
  std::vector<Term> terms;
};

/// A mixture of proposal distributions. Weighting each sequence against the whole mixture (Owen and
/// Zhou, 2000) bounds its weight in terms of the best component for it, so one poor component
/// cannot spoil the estimate.
class Mixture {
 public:
  void add(const Proposals& proposals, const Vector& distribution, double fraction);

  /// Returns the failure's weight, sum_j p_j L_j. Adds each component's part of that weight to
  /// `credits`, and the weighted counts of the failure's draws to `counts`.
  double weigh(const Failure& failure, Vector* credits = nullptr, Vector* counts = nullptr) const;

 private:
  std::vector<Vector> log_ratios_;
  Vector fractions_;
};

class ProposalSampler {
 public:
  ProposalSampler(CompiledScenario scenario, Event event, Backend& backend, Control& control);

  /// Runs `each` fresh sequences for each distribution. Throws RunError if it is interrupted.
  void run(const std::vector<Vector>& distributions, int each,
           const std::function<void(const Failure&)>& visit);

  std::int64_t sequences() const { return sequences_; }
  /// The most draws that any sequence has made before its last iteration.
  double most_draws() const { return most_draws_; }
  /// For the sequences that were drawn from the true distribution: the probability of the event in
  /// each, and their usual figures.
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

/// Returns the scenario with `distributions` as its `proposals`.
CompiledScenario with_proposals(CompiledScenario scenario,
                                const std::vector<Vector>& distributions);

}  // namespace drmpc
