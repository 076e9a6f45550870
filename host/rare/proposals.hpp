// Distributions to draw support points from in place of the true one, so that a rare event is
// common.
//
// A distribution here has each source's probabilities, one after another, and then those of the
// bins of each of the plant's distributions, which count as sources. So have the counts of a
// sequence's draws.
#pragma once

#include <vector>

#include "host/scenario/scenario.hpp"

namespace drmpc {

class Proposals {
 public:
  explicit Proposals(const Scenario& scenario);

  const Vector& truth() const { return truth_; }
  /// The support points of the sources that matter.
  int freedom() const;

  /// Ways to leave the true distribution, each a score for every point: towards either end of each
  /// component of w, towards its middle and both its ends, towards each of a few points, and at
  /// random.
  std::vector<Vector> directions() const;
  /// truth exp(strength direction), at strengths whose divergence doubles from about `least`.
  std::vector<Vector> ladder(const Vector& direction, double least) const;
  /// truth^(1 - share) distribution^share
  Vector weakened(const Vector& distribution, double fraction) const;
  /// The distribution most likely to give these mean counts, from this many independent sequences.
  /// A source that they do not tell from the truth is left as it is, and no point becomes too rare
  /// to be met.
  Vector fitted(const Vector& counts, double sequences) const;

  /// ln(probability under `distribution` / true probability) of each draw.
  Vector log_ratios(const Vector& distribution) const;

 private:
  struct Part {
    Matrix support;
    int first;
    int end;
    std::vector<int> read;  ///< Its components that anything reads.
    bool is_graded;  ///< Whether its points are bins of one distribution, which grow finer towards
                     ///< its ends.
  };

  void add_source(const Uncertainty& source, const std::vector<int>& read, bool is_graded);
  Vector proposed(const Vector& direction, double strength) const;

  Vector truth_;
  std::vector<Part> parts_;  ///< The sources that matter.
};

}  // namespace drmpc
