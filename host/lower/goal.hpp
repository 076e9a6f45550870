// The states at which a task may end.
#pragma once

#include "host/formula/evaluation.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

class Goal {
 public:
  explicit Goal(const Scenario& scenario);

  /// The one nearest to `point`, as a point with no input; or as near to one as could be found. For
  /// a task that rests it is the target, some turns away. A clock is left as it is.
  Vector nearest(Vector point);

 private:
  const System& system_;
  const std::vector<Condition>& conditions_;
  Evaluation planes_;  ///< [condition][its slope for each of the user's states, then its excess]
};

}  // namespace drmpc
