// How the figures of one study differ from those of another.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/analysis/verdicts/verdicts.hpp"

namespace drmpc {

/// One figure or metric of one case of B, against the matching case of A.
struct Change {
  int index;     ///< The case's position in B.
  int baseline;  ///< The number of the case in A.
  std::string figure;
  double before;
  double after;
  Estimate difference;
  std::int64_t pairs;  ///< 0 if the studies have no sequences in common.
  std::optional<Ruling> verdict = {};
};

struct Changes {
  StudyHeader study;  ///< B
  std::vector<Change> all;
  std::vector<std::string> warnings;
  std::vector<std::string> gates = {};  ///< What each one tests, in words.

  Ruling worst() const;
  std::vector<Record> records() const;
};

/// Each of `gates` is a figure's name, or a change that must not occur, such as "cost>2" or
/// "gap<0". Throws InputError.
Changes compare_studies(const OutcomeSource& a, const OutcomeSource& b,
                        const std::vector<std::string>& gates);

}  // namespace drmpc
