#include "host/analysis/verdicts/requirement.hpp"

#include <algorithm>
#include <boost/algorithm/string/trim.hpp>
#include <cmath>
#include <tuple>

#include "host/document/document.hpp"
#include "host/document/formula_field.hpp"
#include "host/document/keys.hpp"

namespace drmpc {
namespace {

/// The event whose fraction of the iterations has the same mean as this figure, if there is one.
std::optional<Event> event_of(const std::string& figure) {
  static const std::map<std::string, Event::Kind> kKinds{
      {"over_limit", Event::kOverLimit},
      {"collision_probability", Event::kCollision},
      {"collision_rate", Event::kCollision},
      {"collided", Event::kCollision},
      {"swept_collision_probability", Event::kSweptCollision},
      {"swept_collided", Event::kSweptCollision},
      {"limit_broken", Event::kLimitBroken}};
  const auto found = kKinds.find(figure);
  return found == kKinds.end() ? std::nullopt : std::optional(Event{found->second});
}

class RequirementReader {
 public:
  RequirementReader(const StudyHeader& study, int index)
      : study_(study), quantities_(study, index) {}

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
    if (own.failure)
      std::tie(own.failure->first, own.failure->last, own.failure->is_averaged) =
          std::tuple(first, last, true);
    return own;
  }

 private:
  Expression read_holds(const Field& table, Requirement& own) {
    const Field probability = table["probability"];
    own.limit = probability.required("how often it must hold, such as 0.999").number();
    probability.require(own.limit > 0 && own.limit < 1,
                        "is {}, outside (0, 1); use 0.999 for 99.9 %. No number of runs can show "
                        "that something always holds",
                        own.limit);
    own.statement =
        fmt::format("{}, with a probability of at least {}", table["holds"].text(), own.limit);
    const std::vector<Relation> all = quantities_.comparisons(table["holds"]);
    own.failure = quantities_.violation_of(all);
    return quantities_.all_hold(all);
  }

  Expression read_mean(const Field& table, Requirement& own) {
    const Field mean = table["mean"];
    table["probability"].require(!table["probability"],
                                 "goes with holds, and not with mean; remove it");
    const std::vector<Relation> all = quantities_.comparisons(mean);
    const std::string text = mean.text();
    const char* form = R"(must compare one figure with one number, as in "cost <= 100")";
    if (all.size() != 1 || all[0].is_equality || mentions(*mean.node(), {"when"})) mean.fail(form);
    int depth = 0;
    const auto sign = std::ranges::find_if(text, [&](char letter) {
      depth += static_cast<int>(letter == '(') - static_cast<int>(letter == ')');
      return depth == 0 && (letter == '<' || letter == '>');
    });
    const Expression left = quantities_.parse({text.begin(), sign});
    const Expression right = quantities_.parse({sign + 2, text.end()});
    const bool is_reversed = graph_.is_constant(left);
    if (is_reversed == graph_.is_constant(right)) mean.fail(form);
    const Expression figure = is_reversed ? right : left;
    own.limit = graph_[is_reversed ? left : right].constant;
    mean.require(std::isfinite(own.limit), "has a limit of {}; give a finite one", own.limit);
    own.is_upper_limit = (*sign == '<') != is_reversed;
    own.statement = text + ", on average";
    own.range = quantities_.range_of(figure);
    if (own.is_upper_limit)
      own.failure = event_of(boost::trim_copy(is_reversed ? std::string(sign + 2, text.end())
                                                          : std::string(text.begin(), sign)));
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
    return [=, formula = quantities_.compile({&value, 1}), read = quantities_.metrics_in(value)](
               const OutcomeSource& source, const SequenceRange& range) {
      const StudyHeader& study = source.study;
      const std::vector<Outcome> outcomes = source.read(range);
      Matrix metrics(static_cast<int>(outcomes.size()), study.metrics());
      for (const int m : read) {
        for (int row = 0; const double one : source.read_metric(m, range)) metrics[row++][m] = one;
      }
      Matrix parameters(range.count, static_cast<int>(study.parameter_names.size()));
      for (int k = 0; k < parameters.columns; ++k) {
        for (int i = 0; const double one : source.read_parameter(k, range))
          parameters[i++][k] = one;
      }
      Vector means(range.count);
      for (int i = 0; i < range.count; ++i) {
        for (int iteration = first; iteration <= last; ++iteration) {
          const int row = i * study.iterations + iteration - 1;
          const double own = outcomes[row].status == Status::kNotSetUp
                                 ? kNan
                                 : formula({{outcomes[row], study.delta[range.case_index]},
                                            metrics[row],
                                            parameters[i]})[0];
          means[i] += is_event && std::isnan(own) ? 0 : own;
        }
        means[i] /= last - first + 1;
      }
      return means;
    };
  }

  const StudyHeader& study_;
  Quantities quantities_;
  Graph& graph_ = quantities_.graph;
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
