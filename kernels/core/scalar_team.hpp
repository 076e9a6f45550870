// The plain reference team: one lane. The host uses it to check a scenario with the kernels' maths.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

struct ScalarTeam {
  using Real = double;
  using Mask = bool;
  static constexpr int width = 1;
  static constexpr int threads = 1;

  static int thread() { return 0; }
  static Real lane() { return 0; }
  static Real load(const double* from) { return *from; }
  static Real gather(const double* from, int /*stride*/, int /*last*/) { return *from; }
  static void store(double* to, Real value) { *to = value; }
  static bool any(Mask mask) { return mask; }
  static double lowest(Real value) { return value; }
  static void sync() {}
};

}  // namespace drmpc
