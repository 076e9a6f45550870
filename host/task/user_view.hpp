// From the kernels' trajectories back to the user's own states, inputs and units.
#pragma once

#include <span>

#include "host/formula/evaluation.hpp"
#include "host/task/compiled.hpp"

namespace drmpc {

class UserView {
 public:
  explicit UserView(const CompiledScenario& scenario);

  int states() const { return system_.given_states(); }
  int inputs() const { return system_.given_inputs(); }
  int terms() const { return terms_; }

  /// The path without a last change of input, which takes no step.
  Path trimmed(Path path) const;
  /// These two write a row for each of `count` points. Past its end, a path stays at its last
  /// point.
  void copy_states(Path path, int count, double* to) const;
  void copy_inputs(Path path, int count, double* to) const;
  /// Adds the cost of each term along a whole trajectory to `sums`.
  void add_costs(Path path, double* sums) const;

 private:
  System system_;
  Vector units_;
  double tolerance_;
  int terms_;
  Evaluation costs_;  ///< The cost of each term, in the user's units.
};

/// The initial trajectory: a row for each step, of the user's state and input.
Matrix given_initial(const CompiledScenario& scenario);

}  // namespace drmpc
