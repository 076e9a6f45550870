// Formulas of an iteration's results, as requirements and rare events are written.
#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "host/analysis/figures.hpp"
#include "host/document/field.hpp"
#include "host/formula/interval.hpp"
#include "host/formula/parse.hpp"
#include "host/results/header.hpp"

namespace drmpc {

/// All that is known of one iteration.
struct IterationResults : Judged {
  const double* metrics;
  const double* parameters;  ///< In the order of `StudyHeader::parameter_names`.
};

/// Something that happens in an iteration, or does not.
struct Event {
  enum Kind : std::uint8_t { kOverLimit, kCollision, kSweptCollision, kLimitBroken, kComparison };

  Kind kind = kComparison;
  int first = 1;  ///< The first and the last iteration that count.
  int last = 1;
  /// Whether a sequence counts by the fraction of its iterations that have the event, and not as 1.
  bool is_averaged = false;
  /// For a comparison: first whether it happens, as 1 or 0, and then a margin for each of its
  /// `pieces`. A piece is one way for it to happen, and its margin rises to 0 as that comes nearer.
  std::function<std::span<const double>(const IterationResults&)> test = {};
  int pieces = 0;
  bool reads_risks = false;  ///< Whether the comparison reads a probability or a CVaR.
};

/// The names that such a formula may read in one case of a study: its metrics, its parameters, the
/// variables of its file, and the summary's fractions of iterations. Functions throw InputError.
class Quantities {
 public:
  /// The values of some formulas in an iteration. They last until the next call.
  using Formulas = std::function<std::span<const double>(const IterationResults&)>;

  Quantities(const StudyHeader& study, int index);

  Expression parse(std::string_view text) { return parse_formula(text, names_, graph); }
  std::vector<Relation> comparisons(const Field& field);
  /// 1 where all of them hold, and 0 elsewhere. A comparison with NaN does not hold.
  Expression all_hold(const std::vector<Relation>& all);
  /// The event that some comparison does not hold.
  Event violation_of(const std::vector<Relation>& all);
  /// The event that no comparison is known to be false.
  Event occurrence_of(const std::vector<Relation>& all);

  Interval range_of(Expression formula);
  /// The positions of the metrics that a formula reads.
  std::vector<int> metrics_in(Expression formula) const;
  Formulas compile(std::span<const Expression> formulas) const;

  Graph graph;

 private:
  struct Quantity {
    std::string name;
    Interval range;
    std::function<double(const IterationResults&)> value;
    bool is_absent = false;
  };

  void list_quantities(const StudyHeader& study);
  void give(const std::string& name, Expression value);
  void give_parameters(const StudyHeader& study, int index);
  /// Above 0 where the comparison is false, and far below 0 where its "when" excuses it.
  Expression excess_of(const Relation& one);
  Event event_of(const std::vector<Expression>& formulas) const;

  int metrics_;
  std::vector<Quantity> quantities_;  ///< The metrics come first, and then the drawn parameters.
  Names names_;
  std::map<std::string, std::string> objections_;
};

}  // namespace drmpc
