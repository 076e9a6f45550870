// Confidence bounds for a mean that hold for every distribution on a known range.
//
// Gaffke's upper bound is a quantile of a random average: of the n values and the top of the range,
// with weights drawn uniformly from the simplex. Vlassis and Thomas (2026) proved that it holds. It
// is continuous in each value and rises with it. For values that are all 0 or 1 it is Clopper and
// Pearson's bound, and for many values it is as tight as Student's.
#pragma once

#include <vector>

namespace drmpc {

/// A value, and how many times it occurs. That need not be a whole number.
struct CountedValue {
  double value;
  double count;
};

/// The true mean is above this with probability at most `tail`. No value may be over `top`.
double upper_bound_of_mean(std::vector<CountedValue> values, double top, double tail);

}  // namespace drmpc
