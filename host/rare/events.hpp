// Whether a sequence has an event, and how near it came to it.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "host/analysis/verdicts/quantities.hpp"
#include "host/results/batch.hpp"
#include "host/task/compiled.hpp"

namespace drmpc {

/// In the order of `Event::Kind`.
inline constexpr std::array<std::string_view, 4> kEventNames{"over-limit", "collision",
                                                             "swept-collision", "limit-broken"};

/// `text` is one of `kEventNames`, or a comparison. Throws InputError.
Event read_event(const std::string& text, const CompiledScenario& scenario,
                 const StudyHeader& study, int index);

/// Judges sequences by an event. A margin only guides the search, so a poor one costs time or the
/// cross-check's agreement, and never changes which sequences count.
class EventJudge {
 public:
  /// Adds to `scenario` a metric for each limit or formula that the event could break, which
  /// changes none of its other results.
  EventJudge(Event event, const StudyHeader& study, CompiledScenario& scenario);

  int pieces() const;
  /// What the sequence at `place` in a batch counts for, from 0 to 1. Sets each piece's highest
  /// margin.
  double judge(const Batch& batch, int place, Vector& margins) const;

 private:
  bool judge_iteration(const IterationResults& results, Vector& margins) const;

  Event event_;
  std::vector<std::string> parameter_names_;
  double delta_;
  int iterations_;
  int own_metrics_;
  /// If there are none, the margin is the true CVaR, or the excess over a limit.
  int added_metrics_ = 0;
};

}  // namespace drmpc
