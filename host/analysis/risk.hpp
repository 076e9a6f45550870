// The planner's worst-case CVaR, for values that a user gives.
#pragma once

#include <span>
#include <string_view>

#include "host/model/memory.hpp"
#include "kernels/risk/ambiguity.hpp"

namespace drmpc {

/// Every function throws InputError for what is out of range.
class RiskCalculator {
 public:
  /// `support` has a row for each of the `size` points. It may be empty if the ambiguity set does
  /// not use the points' positions.
  RiskCalculator(std::string_view ambiguity, int size, const Matrix& support);

  /// NaN if any `g` is not finite.
  double worst_case(const double* g, const double* probabilities, double beta, double radius);

 private:
  HostMemory arrays_;
  AmbiguitySet set_{};
  Vector g_;
  Vector distribution_;
  Vector scratch_;
};

}  // namespace drmpc
