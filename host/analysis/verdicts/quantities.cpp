#include "host/analysis/verdicts/quantities.hpp"

#include <algorithm>
#include <memory>

#include "host/document/document.hpp"
#include "host/document/formula_field.hpp"
#include "host/formula/evaluation.hpp"
#include "host/reading/vary.hpp"

namespace drmpc {

Quantities::Quantities(const StudyHeader& study, int index) : metrics_(study.metrics()) {
  list_quantities(study);
  graph = Graph(static_cast<int>(quantities_.size()));
  give_parameters(study, index);
  for (Expression at = 0; const Quantity& one : quantities_) {
    if (at < metrics_) give(study.metric_names[at], at);
    if (!one.is_absent) {
      give(one.name, at);
    } else if (!names_.contains(one.name)) {
      objections_[one.name] = fmt::format(
          "this study does not record {}; most such figures need a [plant] table, which may be "
          "empty",
          one.name);
    }
    ++at;
  }
  for (const auto* names : {&study.state_names, &study.input_names}) {
    for (const std::string& name : *names) {
      if (!names_.contains(name))
        objections_.emplace(
            name,
            fmt::format(
                R"({0} changes at every step; make a metric of it, such as peak = {{ max = "{0}" }} in [metric], and compare that)",
                name));
    }
  }
}

void Quantities::list_quantities(const StudyHeader& study) {
  using Results = const IterationResults&;
  constexpr Interval kAny{-kInfinity, kInfinity};
  for (int m = 0; m < metrics_; ++m)
    quantities_.push_back({metric_variable(study.metric_names[m]), kAny,
                           [m](Results one) { return one.metrics[m]; }});
  for (std::size_t k = 0; k < study.parameter_names.size(); ++k)
    quantities_.push_back({parameter_variable(study.parameter_names[k]), kAny,
                           [k](Results one) { return one.parameters[k]; }});
  for_outcome_variables([&]<class Member>(const Variable& variable, Member Outcome::* member) {
    const std::string name = variable.name;
    const bool is_fraction =
        sizeof(Member) == 1 ? !std::is_enum_v<Member> : name.ends_with("_probability");
    quantities_.push_back(
        {name, is_fraction ? Interval{0, 1} : kAny,
         [member](Results one) { return static_cast<double>(one.outcome.*member); },
         study.absent.contains(name)});
  });
  for (const FigureRow& row : figures::kRows) {
    if (row.kind == FigureKind::kProbability && row.reduction == Reduction::kMean &&
        std::ranges::count(quantities_, row.name, &Quantity::name) == 0) {
      quantities_.push_back({std::string(row.name),
                             {0, 1},
                             row.value,
                             row.variable != nullptr && study.absent.contains(row.variable)});
    }
  }
}

void Quantities::give_parameters(const StudyHeader& study, int index) {
  toml::table scenario = parse_document(study.origin.scenarios[index], "the scenario");
  const toml::table worked_out = scenario;
  restore_formulas(scenario);
  const Field root(scenario, "the scenario");
  std::set<std::string> drawn;
  for (const Field& table : {root["vary"], root["plant"]["parameters"]}) {
    for (const auto& [name, field] : table.members()) drawn.insert(name);
  }
  std::set<std::string> followers = drawn;
  add_readers(root["parameters"], followers);
  add_readers(root["plant"]["formulas"]["parameters"], followers);
  const std::vector<std::string>& recorded = study.parameter_names;
  for (const auto& [name, field] : root["parameters"].members()) {
    const auto place = std::ranges::find(recorded, name);
    if (drawn.contains(name) && place != recorded.end()) {
      give(name, metrics_ + static_cast<int>(place - recorded.begin()));
    } else if (followers.contains(name)) {
      objections_[name] = fmt::format(
          "{} depends on a draw, and the study does not record it; make a metric of it", name);
    } else if (const auto value = worked_out["parameters"][name].value<double>()) {
      give(name, graph.constant(*value));
    }
  }
}

void Quantities::give(const std::string& name, Expression value) {
  if (objections_.contains(name) && !names_.contains(name)) return;
  if (names_.emplace(name, value).second) return;
  names_.erase(name);
  objections_[name] = fmt::format(
      "{0} could be a parameter, a metric or a variable of the study; rename one, or write "
      "metric_{0} for the metric",
      name);
}

std::vector<Relation> Quantities::comparisons(const Field& field) {
  const std::vector<Relation> all =
      parse_comparison_field(field, names_, graph, [&](std::string_view word) {
        const auto found = objections_.find(std::string(word));
        return found == objections_.end() ? "" : found->second;
      });
  field.require(
      std::ranges::none_of(all, [&](const Relation& one) { return graph.is_constant(one.excess); }),
      "compares two numbers; compare a metric or a variable of the study");
  return all;
}

Expression Quantities::excess_of(const Relation& one) {
  const Expression excess = one.is_equality ? graph.make(Op::kAbs, one.excess) : one.excess;
  const Expression is_excused = graph.make(Op::kSubtract, graph.constant(1), one.when);
  return graph.add_scaled(graph.make(Op::kGate, one.when, excess), -1e30, is_excused);
}

Expression Quantities::all_hold(const std::vector<Relation>& all) {
  // The least positive number is above an excess of at most 0, and is not above NaN.
  const Expression least = graph.constant(std::numeric_limits<double>::denorm_min());
  Expression product = graph.constant(1);
  for (const Relation& one : all)
    product = graph.make(Op::kMultiply, product, graph.make(Op::kAbove, least, excess_of(one)));
  return product;
}

Event Quantities::event_of(const std::vector<Expression>& formulas) const {
  Event event{.test = compile(formulas), .pieces = static_cast<int>(formulas.size()) - 1};
  for (int at = metrics_; at < graph.variables(); ++at) {
    const std::string& name = quantities_[at].name;
    const bool is_risk =
        name.ends_with("_probability") || name.ends_with("_risk") || name == "over_limit";
    event.reads_risks = event.reads_risks || (is_risk && graph.reads(formulas, at));
  }
  return event;
}

Event Quantities::violation_of(const std::vector<Relation>& all) {
  std::vector formulas{graph.make(Op::kSubtract, graph.constant(1), all_hold(all))};
  for (const Relation& one : all)
    std::ranges::copy(graph.pieces(excess_of(one)), std::back_inserter(formulas));
  return event_of(formulas);
}

Event Quantities::occurrence_of(const std::vector<Relation>& all) {
  const Expression zero = graph.constant(0);
  Expression happens = graph.constant(1);
  std::optional<Expression> margin;
  for (const Relation& one : all) {
    const Expression own = graph.make(Op::kSubtract, zero, excess_of(one));
    const Expression is_false = graph.make(Op::kAbove, zero, own);
    happens =
        graph.make(Op::kMultiply, happens, graph.make(Op::kSubtract, graph.constant(1), is_false));
    margin = margin ? graph.make(Op::kMin, *margin, own) : own;
  }
  std::vector formulas{happens};
  std::ranges::copy(graph.pieces(margin.value_or(zero)), std::back_inserter(formulas));
  return event_of(formulas);
}

Interval Quantities::range_of(Expression formula) {
  std::vector<Interval> box(quantities_.size());
  std::ranges::transform(quantities_, box.begin(), &Quantity::range);
  return enclose(graph, {&formula, 1}, box).front();
}

std::vector<int> Quantities::metrics_in(Expression formula) const {
  std::vector<int> read;
  for (int m = 0; m < metrics_; ++m) {
    if (graph.reads({&formula, 1}, m)) read.push_back(m);
  }
  return read;
}

Quantities::Formulas Quantities::compile(std::span<const Expression> formulas) const {
  std::vector<std::pair<int, decltype(Quantity::value)>> read;
  for (int at = 0; at < graph.variables(); ++at) {
    if (graph.reads(formulas, at)) read.emplace_back(at, quantities_[at].value);
  }
  return [read, evaluation = Evaluation(graph, formulas),
          point = Vector(quantities_.size())](const IterationResults& results) mutable {
    for (const auto& [at, value] : read) point[at] = value(results);
    return evaluation(point);
  };
}

}  // namespace drmpc
