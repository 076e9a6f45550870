// A study's answers, gathered in one pass over its file.
#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "host/analysis/score.hpp"
#include "host/results/header.hpp"

namespace drmpc {

struct IterationSummary {
  Tally tally;
  Sample safe_set_size;
};

struct RankedSequence {
  int number;
  Score score;
};

struct CaseSummary {
  Tally tally;
  std::vector<IterationSummary> iterations;
  PairedTally difference;  ///< From the baseline.
  /// The worst first: by collision probability, then highest true CVaR, then cost.
  std::vector<RankedSequence> worst;
  std::vector<RankedSequence> worst_kept;  ///< At most one.
};

struct Summary {
  std::filesystem::path file;
  StudyHeader study;
  int baseline = 0;  ///< Its position in `cases`.
  std::vector<CaseSummary> cases;
};

/// `baseline` is the number of the case that the others are compared with; by default the first.
Summary summarise(const std::filesystem::path& file, std::optional<int> baseline = {});

}  // namespace drmpc
