// A sequence as a function of a point of independent standard normal numbers.
//
// Most coordinates give one uniform number each. But a controller learns only from how often it has
// seen each support point, and no single sample changes that much. So a run of independent samples
// is made from its counts instead. One coordinate splits the samples between the two halves of the
// support, as a binomial quantile, and further ones split each half in turn. Where their order
// matters, it is that of one more coordinate for each sample. The samples have the same
// distribution either way, but too few of any point is then a half-space in a few dimensions.
//
// A draw that has no coordinate, such as one at a step that few runs reach, keeps its usual random
// number. So do the planner's own searches.
#pragma once

#include <span>
#include <vector>

#include "host/support/number_table.hpp"
#include "host/task/compiled.hpp"

namespace drmpc {

/// The steps that iterations were seen to take.
struct RunLengths {
  int usual;
  int longest;
};

class RandomSpace {
 public:
  RandomSpace(const CompiledScenario& scenario, RunLengths lengths);

  /// The coordinates of one quantity's draws, step by step.
  struct Series {
    int first;
    int size;
  };

  int dimension() const { return dimension_; }
  /// Those with more than one coordinate.
  std::vector<Series> series() const;
  /// A table with space for `count` sequences, from number `first` on.
  NumberTable table(int first, int count) const;
  /// Writes the row of that table which a point gives.
  void fill(std::span<const float> point, double* row) const;

 private:
  /// Moves each rare support point that lies between likelier ones to the end of the uniform
  /// number's range, where the searches can reach it. Each point keeps its probability.
  class Reordering {
   public:
    Reordering() = default;
    explicit Reordering(const Vector& probabilities);
    double operator()(double uniform) const;

   private:
    Vector ends_;     ///< Of the points' intervals, in the new order.
    Vector middles_;  ///< Of the same points' intervals, in the order given.
  };

  /// The uniform numbers of one address.
  struct Run {
    NumberBlock block;
    /// If the first `counted` are made from counts: the probability under each support point, and
    /// then 1.
    Vector edges = {};
    int counted = 0;
    bool is_ordered = false;
    Reordering reordering = {};  ///< For the other numbers.

    int coordinates() const;
  };

  void add(int stream, int iteration, int part, int first_step, int last_step,
           const Vector& probabilities = {});
  void add(Run run);
  void add_initial_samples(const CompiledScenario& scenario, int source);
  void add_draws_of_w(const CompiledScenario& scenario, int source, int iteration);
  void add_plant(const CompiledScenario& scenario, int iteration);

  int usual_steps_;
  int steps_;
  std::vector<Run> runs_;
  int dimension_ = 0;
  int columns_ = 0;
};

}  // namespace drmpc
