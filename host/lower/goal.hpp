// The states at which a task may end.
#pragma once

#include "host/formula/evaluation.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

class Goal {
 public:
  explicit Goal(const Scenario& scenario);

  /// The goal's state nearest to `point`, with no input, or the best approximation that was found.
  /// For a task that ends at rest it is the target, on the nearest turn of each angle. A clock is
  /// left as it is.
  Vector nearest(Vector point);

 private:
  const System& system_;
  const std::vector<Condition>& conditions_;
  Evaluation planes_;  ///< [condition][its gradient by the user's states, then its excess]
};

}  // namespace drmpc
