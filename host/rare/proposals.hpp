// Proposal distributions, from which support points are drawn in place of the true distribution so
// that a rare event is common.
//
// A distribution here is one vector. It has each source's probabilities in turn, and then those of
// the bins of each of the plant's distributions, which count as further sources. The counts of a
// sequence's draws have the same layout.
#pragma once

#include <vector>

#include "host/scenario/scenario.hpp"

namespace drmpc {

class Proposals {
 public:
  explicit Proposals(const Scenario& scenario);

  const Vector& truth() const { return truth_; }
  /// The number of support points in the sources that can affect the result.
  int freedom() const;

  /// Directions in which to leave the true distribution, each as a score for every point: towards
  /// either end of each component of w, towards its middle, towards both its ends, towards single
  /// points if there are few, and at random.
  std::vector<Vector> directions() const;
  /// The distributions proportional to truth * exp(strength * direction), at strengths whose
  /// divergence from the truth roughly doubles, starting from about `least`.
  std::vector<Vector> ladder(const Vector& direction, double least) const;
  /// The distribution proportional to truth^(1 - fraction) * distribution^fraction.
  Vector weakened(const Vector& distribution, double fraction) const;
  /// The maximum-likelihood distribution for these mean counts, from this many independent
  /// sequences. A source whose counts do not differ significantly from the truth keeps its true
  /// distribution, and no point becomes too rare to be drawn.
  Vector fitted(const Vector& counts, double sequences) const;

  /// ln(probability under `distribution` / true probability) of each draw.
  Vector log_ratios(const Vector& distribution) const;

 private:
  struct Part {
    Matrix support;
    int first;
    int end;
    std::vector<int> read;  ///< The components that the scenario reads.
    bool is_graded;  ///< Whether its points are bins of one distribution, which grow finer towards
                     ///< its ends.
  };

  void add_source(const Uncertainty& source, const std::vector<int>& read, bool is_graded);
  Vector proposed(const Vector& direction, double strength) const;

  Vector truth_;
  std::vector<Part> parts_;  ///< The sources that can affect the result.
};

}  // namespace drmpc
