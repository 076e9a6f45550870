// The two-robot study, with one size changed at a time.
#pragma once

#include <string>

#include "host/cases/cases.hpp"

namespace drmpc {

struct Sizes {
  int support = 9;
  int iterations = 20;  ///< Each adds a trajectory to the safe set.
  int horizon = 5;
  int robots = 2;
  std::string ambiguity = "tv";
};

/// One case, at the radius 0.05. Further robots take the same two routes, a little further out.
Cases robot_study(const Sizes& sizes);

}  // namespace drmpc
