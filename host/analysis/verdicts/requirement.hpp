// A [[requirement]] of a scenario, read against the variables and the metrics that a study has.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "host/analysis/outcome_source.hpp"
#include "host/analysis/verdicts/quantities.hpp"
#include "host/document/field.hpp"
#include "host/formula/interval.hpp"

namespace drmpc {

/// It says that the mean over sequences of some value is at most `limit`, or at least that.
struct Requirement {
  std::string name;
  std::string statement;  ///< What is required, in words and formulas.
  double limit = 0;
  bool is_upper_limit = false;
  double confidence = 0;
  Interval range{0, 1};  ///< Of every value that a sequence could have.
  /// The value of each sequence of a range: a mean over the iterations that count.
  std::function<Vector(const OutcomeSource&, const SequenceRange&)> values;
  /// The event that it limits, if it limits one. Its probability is the mean, or else 1 minus that.
  std::optional<Event> failure = {};

  /// How far a sequence with this value fails it, from 0 to 1.
  double failure_in(double value) const {
    if (failure && failure->kind == Event::kComparison) return 1 - value;
    const bool is_within = is_upper_limit ? value <= limit : value >= limit;
    return is_within ? 0 : 1;
  }
};

/// Reads a list of [[requirement]] tables, which may be absent, for one case of a study. Throws
/// InputError.
std::vector<Requirement> read_requirements(const Field& list, const StudyHeader& study, int index);

/// A text of [[requirement]] tables, to use in place of those in a study's own scenario.
struct RequirementText {
  std::string text;
  std::string source;  ///< It names the text in errors. If it is empty, there is no such text.
};

std::vector<Requirement> requirements_of(const StudyHeader& study, int index,
                                         const RequirementText& other = {});

}  // namespace drmpc
