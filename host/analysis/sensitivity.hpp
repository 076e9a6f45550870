// How much each drawn parameter matters to each figure, from the sequences that a study has.
//
// The first-order index of y on x is Var(E[y | x]) / Var(y). Sorting n sequences on x into about
// sqrt(n) bins gives E[y | x], and the index is then 1 minus the variance within the bins over the
// whole variance. Both variances are unbiased, so a parameter with no effect gets 0 on average.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "host/analysis/outcome_source.hpp"
#include "host/analysis/statistics.hpp"

namespace drmpc {

struct Influence {
  int index;  ///< The case's position in the study.
  std::string output;
  std::string parameter;
  Estimate rank_correlation;
  Estimate first_order;
  std::int64_t sequences;  ///< Those in which both have a finite value.
};

/// In the order of the cases and the outputs, and then with the largest index first.
std::vector<Influence> influences_in(const OutcomeSource& source);

/// The value of one output of the first case, in each sequence that `influences_in` reads.
Vector values_of_output(const OutcomeSource& source, const std::string& name);

}  // namespace drmpc
