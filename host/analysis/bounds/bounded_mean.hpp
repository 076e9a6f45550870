// Confidence bounds for a mean that hold for every distribution on a known range.
//
// Gaffke's upper bound (Gaffke, 2005) adds one imagined value, at the top of the range, to the n
// that were seen. It averages these n + 1 values with weights drawn uniformly from the simplex, and
// takes a quantile of that random average. Vlassis and Thomas (2026) proved that the bound holds.
// The lower bound is its mirror image.
//
// The bound is continuous in each value and rises with it. For values that are all 0 or 1 it is
// Clopper and Pearson's bound, and for many values it is as tight as Student's. Even if all the
// values agree, the 97.5 % bound lies about 3.7 / n of the range above them.
#pragma once

#include <vector>

namespace drmpc {

/// A value, and how many times it occurs. The count need not be a whole number.
struct CountedValue {
  double value;
  double count;
};

/// The true mean is above this with probability at most `tail`. No value may be over `top`.
double upper_bound_of_mean(std::vector<CountedValue> values, double top, double tail);

}  // namespace drmpc
