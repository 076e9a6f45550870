// A study's answers, gathered in one pass over its file.
#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "host/analysis/metrics.hpp"
#include "host/analysis/score.hpp"
#include "host/analysis/sensitivity.hpp"
#include "host/results/batch.hpp"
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

/// One agent's figures. Only the costs, the collision probabilities and the reliability are set.
struct AgentSummary {
  Tally tally;
  PairedTally difference;
};

struct CaseSummary {
  Tally tally;
  std::vector<IterationSummary> iterations;
  PairedTally difference;  ///< This case minus the baseline.
  /// A key by which the baseline's true CVaR is judged differently; or empty. If there is one, the
  /// two reliabilities cannot be compared.
  std::string differing_risk_key;
  std::string why_realised;  ///< As the function of that name gives it.
  std::vector<AgentSummary> agents;
  std::vector<MetricSummary> metrics;
  /// The worst first: by collision probability, then failures to arrive, highest true CVaR, excess
  /// over a limit, and cost.
  std::vector<RankedSequence> worst;
  /// The worst of those whose trajectories were kept, if any.
  std::vector<RankedSequence> worst_kept;
  /// Whether no draw of w can change the case's collisions or reliability, which then need no
  /// interval.
  bool is_certain = false;

  /// The reliability minus the baseline's. It is NaN if the two are judged by different limits.
  Estimate change_of_reliability() const;
};

struct Summary {
  std::filesystem::path file;
  StudyHeader study;
  int baseline = 0;  ///< The baseline's position in `cases`.
  std::vector<CaseSummary> cases;

  std::vector<Influence> influences = {};  ///< The caller adds these, since they take long.

  bool is_constrained() const;
};

/// `baseline` is the number of the case that the others are compared with; by default the first.
Summary summarise(const OutcomeSource& source, std::optional<int> baseline = {});
Summary summarise(const std::filesystem::path& file, std::optional<int> baseline = {});

}  // namespace drmpc
