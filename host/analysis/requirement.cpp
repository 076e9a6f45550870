#include "host/analysis/requirement.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "host/analysis/figures.hpp"
#include "host/document/document.hpp"
#include "host/document/formula_field.hpp"
#include "host/document/keys.hpp"
#include "host/formula/evaluation.hpp"
#include "host/results/variables.hpp"

namespace drmpc {
namespace {

/// A number that each iteration has, and a requirement may read.
struct Quantity {
  std::string name;
  Interval range;
  std::function<double(Judged)> value;  ///< Empty for a metric.
  bool is_absent = false;
};

/// The metrics, then the variables of the file, then the summary's fractions of iterations.
std::vector<Quantity> quantities_of(const StudyHeader& study) {
  constexpr Interval kAny{-kInfinity, kInfinity};
  std::vector<Quantity> all;
  all.reserve(study.metric_names.size());
  for (const std::string& name : study.metric_names)
    all.push_back({metric_variable(name), kAny, {}});
  for_outcome_variables([&]<class Member>(const Variable& variable, Member Outcome::* member) {
    const std::string name = variable.name;
    const bool is_fraction =
        sizeof(Member) == 1 ? !std::is_enum_v<Member> : name.ends_with("_probability");
    all.push_back({name, is_fraction ? Interval{0, 1} : kAny,
                   [member](Judged one) { return static_cast<double>(one.outcome.*member); },
                   study.absent.contains(name)});
  });
  for (const FigureRow& row : figures::kRows) {
    if (row.kind == FigureKind::kProbability && row.reduction == Reduction::kMean &&
        std::ranges::count(all, row.name, &Quantity::name) == 0) {
      all.push_back({std::string(row.name),
                     {0, 1},
                     row.value,
                     row.variable != nullptr && study.absent.contains(row.variable)});
    }
  }
  return all;
}

class RequirementReader {
 public:
  RequirementReader(const StudyHeader& study, int index) : study_(study) {
    const toml::table scenario = parse_document(study.origin.scenarios[index], "the scenario");
    const Field root(scenario, "the scenario");
    std::set<std::string> drawn;
    for (const auto& [name, field] : root["plant"]["parameters"].members()) drawn.insert(name);
    add_readers(root["plant"]["formulas"]["parameters"], drawn);
    for (const auto& [name, field] : root["parameters"].members()) {
      if (drawn.contains(name)) {
        objections_[name] = fmt::format("the plant draws {}; make a metric of it", name);
      } else if (field.node()->is_number()) {
        give(name, graph_.constant(field.number(Infinity::kAllowed)));
      }
    }
    for (Expression at = 0; const Quantity& one : quantities_) {
      if (at < study.metrics()) give(study.metric_names[at], at);
      if (!one.is_absent) {
        give(one.name, at);
      } else if (!names_.contains(one.name)) {
        objections_[one.name] = fmt::format(
            "this study has no {}; the reference of the study file says which do", one.name);
      }
      ++at;
    }
  }

  Requirement read(const Field& table) {
    constexpr double kUsualConfidence = 0.95;
    table.with_keys(keys_of("requirement"));
    table.require(!table["holds"] != !table["mean"], "needs exactly one of holds and mean");
    Requirement own;
    own.name = table["name"].required("a name for the verdict").text();
    own.confidence = table["confidence"].number_or(kUsualConfidence);
    table["confidence"].require(own.confidence > 0.5 && own.confidence < 1,
                                "is {}, outside (0.5, 1); use 0.95 for 95 %", own.confidence);
    const Expression value = table["holds"] ? read_holds(table, own) : read_mean(table, own);
    const auto [first, last] = read_iterations(table["iterations"]);
    if (table["iterations"]) own.statement += fmt::format(", in iterations {} to {}", first, last);
    own.values = values_of(value, first, last, static_cast<bool>(table["holds"]));
    return own;
  }

 private:
  void give(const std::string& name, Expression value) {
    if (objections_.contains(name) && !names_.contains(name)) return;
    if (names_.emplace(name, value).second) return;
    names_.erase(name);
    objections_[name] = fmt::format(
        "{0} could be a parameter, a metric or a variable of the study; rename one, or write "
        "metric_{0} for the metric",
        name);
  }

  std::vector<Relation> comparisons(const Field& field) {
    const std::vector<Relation> all =
        parse_comparison_field(field, names_, graph_, [&](std::string_view word) {
          const auto found = objections_.find(std::string(word));
          return found == objections_.end() ? "" : found->second;
        });
    field.require(std::ranges::none_of(
                      all, [&](const Relation& one) { return graph_.is_constant(one.excess); }),
                  "compares two numbers; compare a metric or a variable of the study");
    return all;
  }

  /// The result is 1 where the comparison holds, and 0 or NaN elsewhere.
  Expression read_holds(const Field& table, Requirement& own) {
    const Field probability = table["probability"];
    own.limit = probability.required("how often it must hold, such as 0.999").number();
    probability.require(own.limit > 0 && own.limit < 1,
                        "is {}, outside (0, 1); use 0.999 for 99.9 %. No number of runs can show "
                        "that something always holds",
                        own.limit);
    own.statement =
        fmt::format("{}, with a probability of at least {}", table["holds"].text(), own.limit);
    const Expression zero = graph_.constant(0);
    Expression all = graph_.constant(1);
    for (const Relation& one : comparisons(table["holds"])) {
      // The least positive number is above an excess of at most 0, and is not above NaN.
      const Expression is_met =
          graph_.make(Op::kAbove, graph_.constant(std::numeric_limits<double>::denorm_min()),
                      one.is_equality ? graph_.make(Op::kAbs, one.excess) : one.excess);
      const Expression is_excused = graph_.make(Op::kSubtract, graph_.constant(1), one.when);
      all = graph_.make(Op::kMultiply, all,
                        graph_.make(Op::kAbove, graph_.make(Op::kAdd, is_met, is_excused), zero));
    }
    return all;
  }

  Expression read_mean(const Field& table, Requirement& own) {
    const Field mean = table["mean"];
    table["probability"].require(!table["probability"],
                                 "goes with holds, and not with mean; remove it");
    const std::vector<Relation> all = comparisons(mean);
    const std::string text = mean.text();
    const char* form = R"(must compare one figure with one number, as in "cost <= 100")";
    if (all.size() != 1 || all[0].is_equality || mentions(*mean.node(), {"when"})) mean.fail(form);
    int depth = 0;
    const auto sign = std::ranges::find_if(text, [&](char letter) {
      depth += static_cast<int>(letter == '(') - static_cast<int>(letter == ')');
      return depth == 0 && (letter == '<' || letter == '>');
    });
    const Expression left = parse_formula({text.begin(), sign}, names_, graph_);
    const Expression right = parse_formula({sign + 2, text.end()}, names_, graph_);
    const bool is_reversed = graph_.is_constant(left);
    if (is_reversed == graph_.is_constant(right)) mean.fail(form);
    const Expression figure = is_reversed ? right : left;
    own.limit = graph_[is_reversed ? left : right].constant;
    mean.require(std::isfinite(own.limit), "has a limit of {}; give a finite one", own.limit);
    own.is_upper_limit = (*sign == '<') != is_reversed;
    own.statement = text + ", on average";
    std::vector<Interval> box(quantities_.size());
    std::ranges::transform(quantities_, box.begin(), &Quantity::range);
    own.range = enclose(graph_, {&figure, 1}, box).front();
    return figure;
  }

  std::pair<int, int> read_iterations(const Field& field) const {
    if (!field) return {1, study_.iterations};
    field.require(field.is_list() && field.items().size() == 2,
                  "must be the first and the last iteration that count, as in [6, 10]");
    const int first = field.items()[0].count_or(0, 1, study_.iterations);
    return {first, field.items()[1].count_or(0, first, study_.iterations)};
  }

  decltype(Requirement::values) values_of(Expression value, int first, int last,
                                          bool is_event) const {
    std::vector<int> read;
    for (int at = 0; at < graph_.variables(); ++at) {
      if (graph_.reads({&value, 1}, at)) read.push_back(at);
    }
    const auto evaluation = std::make_shared<Evaluation>(graph_, std::span(&value, 1));
    return [=, quantities = quantities_](const OutcomeSource& source, const SequenceRange& range) {
      const std::vector<Outcome> outcomes = source.read(range);
      const double delta = source.study.delta[range.case_index];
      std::vector<Vector> metrics(quantities.size());
      for (const int at : read) {
        if (!quantities[at].value) metrics[at] = source.read_metric(at, range);
      }
      Vector means(range.count);
      Vector point(quantities.size());
      for (std::size_t i = 0; i < means.size(); ++i) {
        for (int iteration = first; iteration <= last; ++iteration) {
          const std::size_t row = i * source.study.iterations + iteration - 1;
          for (const int at : read)
            point[at] = quantities[at].value ? quantities[at].value({outcomes[row], delta})
                                             : metrics[at][row];
          const double own = (*evaluation)(point)[0];
          means[i] += is_event && std::isnan(own) ? 0 : own;
        }
        means[i] /= last - first + 1;
      }
      return means;
    };
  }

  const StudyHeader& study_;
  std::vector<Quantity> quantities_ = quantities_of(study_);
  Graph graph_{static_cast<int>(quantities_.size())};
  Names names_;
  std::map<std::string, std::string> objections_;
};

}  // namespace

std::vector<Requirement> read_requirements(const Field& list, const StudyHeader& study, int index) {
  constexpr std::size_t kMost = 100;
  if (!list) return {};
  list.require(list.node()->is_array_of_tables(), "is not a list of tables; write [[requirement]]");
  list.require(list.items().size() <= kMost, "has {} tables; give at most {}", list.items().size(),
               kMost);
  RequirementReader reader(study, index);
  std::vector<Requirement> all;
  for (const Field& table : list.items()) {
    Requirement own = reader.read(table);
    table["name"].require(std::ranges::count(all, own.name, &Requirement::name) == 0,
                          "is also that of an earlier requirement; give each its own");
    all.push_back(std::move(own));
  }
  return all;
}

std::vector<Requirement> requirements_of(const StudyHeader& study, int index,
                                         const RequirementText& other) {
  const RequirementText own =
      other.source.empty() ? RequirementText{study.origin.scenarios[index], "the study's scenario"}
                           : other;
  if (own.text.find("requirement") == std::string::npos) return {};
  const toml::table document = parse_document(own.text, own.source);
  return read_requirements(Field(document, own.source)["requirement"], study, index);
}

}  // namespace drmpc
