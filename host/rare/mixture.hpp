// A proposal distribution for importance sampling: a mixture of normal distributions, with one or
// more components for each failure region.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "host/rare/trials.hpp"

namespace drmpc {

/// With more, a fitted mean has so much noise that one region could be taken for several.
inline constexpr int kManyDimensions = 20;

class Mixture {
 public:
  struct Component {
    Eigen::VectorXf mean;
    double scale;     ///< The standard deviation of every coordinate.
    double fraction;  ///< Of the draws.
  };

  /// Fits some failures of an event that has about this `probability`. Components are added one at
  /// a time, each for the failures that those before it would rarely draw.
  /// With `may_surround`, one wide component about the origin may stand for several regions.
  Mixture(const Failures& failures, double probability, bool may_surround = true);

  const std::vector<Component>& components() const { return components_; }
  /// The component that is likeliest to draw this point.
  int component_of(std::span<const float> point) const;
  /// The point's true density over its density in the mixture.
  double weight_of(std::span<const float> point) const;
  /// A failure is *covered* if its weight is at most this.
  double largest_weight() const { return largest_weight_; }
  /// Runs sequences from the mixture, with each component's fraction of them.
  std::vector<Particle> sample(Trials& trials, int count) const;

 private:
  /// Draws from the component at this `quantile` of the fractions.
  void draw(double quantile, Generator& random, std::span<float> point) const;

  std::vector<Component> components_;
  double largest_weight_ = 0;
};

}  // namespace drmpc
