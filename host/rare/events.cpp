#include "host/rare/events.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "host/lower/timed_constraints.hpp"
#include "host/support/errors.hpp"
#include "host/support/suggestion.hpp"

namespace drmpc {
namespace {

/// Each piece has a subset simulation of its own. Any further ones share the last.
constexpr int kMostPieces = 32;
constexpr double kFarBelow = -1e30;

/// Builds margins in the graph of a scenario's metrics.
class MarginMaker {
 public:
  explicit MarginMaker(CompiledScenario& scenario)
      : scenario_(scenario), given_(*scenario.given), graph_(scenario.real.graph) {
    const System& system = given_.system;
    const PlantTable& plant = scenario.plant;
    gap_ = system.width() + 1 +
           static_cast<int>(plant.parameters.size() + plant.further_states.size());
    if (graph_.variables() == 0) graph_ = Graph(gap_ + 1 + scenario.uncertainty.support.columns);
    for (Expression v = 0; v <= system.width(); ++v) {
      const bool is_input = v >= system.states() && v < system.width();
      variables_.push_back(
          is_input ? graph_.make(Op::kSubtract, v, graph_.constant(system.as_given(v, 0))) : v);
    }
    for (Expression w = gap_ + 1; w < graph_.variables(); ++w) variables_.push_back(w);
  }

  void add_limits() {
    const System& system = given_.system;
    const bool has_start = !scenario_.plant.start.empty();
    for (Expression i = 0; i < system.states(); ++i) {
      if (system.state_min[i] > -kInfinity)
        add(graph_.make(Op::kSubtract, graph_.constant(system.state_min[i]), i), has_start);
      if (system.state_max[i] < kInfinity)
        add(graph_.make(Op::kSubtract, i, graph_.constant(system.state_max[i])), has_start);
    }
    for (const Condition& one : given_.formulas.constraints) {
      const std::vector<Expression> own =
          graph_.substitute(given_.formulas.graph, std::array{one.excess, one.when}, variables_);
      const bool of_inputs = reads_inputs(given_, one);
      for (const Expression piece :
           graph_.pieces(one.is_equality ? graph_.make(Op::kAbs, own[0]) : own[0]))
        add(only_where(own[1], piece), has_start || of_inputs, of_inputs);
    }
  }

  /// A metric cannot read w, so the margin of a formula has the mean of w in its place.
  void add_collisions() {
    const Uncertainty& source = given_.uncertainty;
    std::vector<Expression> at_mean(gap_ + 1);
    std::iota(at_mean.begin(), at_mean.end(), 0);
    for (int c = 0; c < source.support.columns; ++c) {
      double mean = 0;
      for (int l = 0; l < source.support.rows; ++l)
        mean += source.probabilities[l] * source.support[l][c];
      at_mean.push_back(graph_.constant(mean));
    }
    const std::vector<Expression> all =
        given_.real.g.empty()
            ? graph_.substitute(given_.formulas.graph, given_.formulas.g, variables_)
            : given_.real.g;
    for (const Expression g : graph_.substitute(graph_, all, at_mean)) {
      for (const Expression piece : graph_.pieces(g)) add(piece, false);
    }
    if (scenario_.geometry.obstacles.empty()) return;
    add(graph_.make(Op::kSubtract, graph_.constant(0), gap_), false);
    scenario_.real.reads_gap = true;
  }

  int count() const { return static_cast<int>(margins_.size()); }

  /// Adds exactly `count` metrics to the scenario.
  void finish(int count) {
    for (; std::ssize(margins_) > count; margins_.pop_back()) {
      if (count == 0) continue;
      Metric& last = margins_[count - 1];
      last.value = graph_.make(Op::kMax, last.value, margins_.back().value);
    }
    margins_.resize(count, {"", Reduction::kMax, false, graph_.constant(kFarBelow)});
    std::ranges::copy(margins_, std::back_inserter(scenario_.real.metrics));
  }

 private:
  /// `margin` where `applies` is 1, and far below it where that is 0.
  Expression only_where(Expression applies, Expression margin) {
    return graph_.add_scaled(graph_.make(Op::kGate, applies, margin), kFarBelow,
                             graph_.make(Op::kSubtract, graph_.constant(1), applies));
  }

  /// A start that never changes would give every sequence the same margin, so it may be left out.
  void add(Expression margin, bool counts_the_start, bool of_inputs = false) {
    const Expression has_begun = graph_.make(Op::kAbove, given_.system.width(), graph_.constant(0));
    margins_.push_back({"", Reduction::kMax, of_inputs,
                        counts_the_start ? margin : only_where(has_begun, margin)});
  }

  CompiledScenario& scenario_;
  const Scenario& given_;
  Graph& graph_;
  Expression gap_ = 0;
  std::vector<Expression> variables_;  ///< Those of the given formulas, in the metrics' graph.
  std::vector<Metric> margins_;
};

/// Adds margins to a scenario's metrics: `count` of them, or else as many as it has. Returns their
/// number.
int add_margins(Event::Kind kind, CompiledScenario& scenario, std::optional<int> count = {}) {
  MarginMaker maker(scenario);
  kind == Event::kLimitBroken ? maker.add_limits() : maker.add_collisions();
  const int added = count.value_or(std::min(maker.count(), kMostPieces));
  maker.finish(added);
  return added;
}

}  // namespace

Event read_event(const std::string& text, const CompiledScenario& scenario,
                 const StudyHeader& study, int index) {
  Event event;
  if (const auto* named = std::ranges::find(kEventNames, text); named != kEventNames.end()) {
    event.kind = static_cast<Event::Kind>(named - kEventNames.begin());
  } else if (text.find_first_of("<>=") == std::string::npos) {
    throw InputError(
        fmt::format(R"(--event is "{}", which is no comparison such as "tilt >= 1.2"; {})", text,
                    suggestion(text, kEventNames)));
  } else {
    Quantities quantities(study, index);
    const toml::table argument{{"--event", text}};
    const Key key([](const std::string& /*name*/) { return std::string("the command"); });
    event = quantities.occurrence_of(quantities.comparisons(Field(argument, key)["--event"]));
  }
  event.last = study.iterations;
  if (event.kind == Event::kLimitBroken && !scenario.plant.is_given)
    throw InputError("the scenario has no [plant], so no limit can be broken; add one");
  const System& system = scenario.given->system;
  if (event.kind == Event::kLimitBroken && !scenario.is_agent() &&
      scenario.given->formulas.constraints.empty() &&
      std::ranges::min(system.state_max) == kInfinity &&
      std::ranges::max(system.state_min) == -kInfinity)
    throw InputError(
        "the scenario has no limit on a state and no system.constraints, so none can be broken; "
        "add one");
  if (event.kind < Event::kLimitBroken && scenario.geometry.obstacles.empty() &&
      scenario.formulas.g.empty())
    throw InputError(
        "the scenario has no obstacle or risk.g, so the event cannot happen; add one. For contact "
        R"(between robots, give --event "robot_contact >= 1")");
  return event;
}

EventJudge::EventJudge(Event event, const StudyHeader& study, CompiledScenario& scenario)
    : event_(std::move(event)),
      parameter_names_(study.parameter_names),
      delta_(scenario.risk.delta),
      iterations_(study.iterations),
      own_metrics_(study.metrics()) {
  const Event::Kind kind = event_.kind;
  // A fleet has no added margins, so it is guided by its true CVaR.
  scenario.study.scores_only_draws =
      kind != Event::kOverLimit && !event_.reads_risks && !scenario.is_agent();
  if (kind == Event::kComparison || kind == Event::kOverLimit || scenario.is_agent()) return;
  added_metrics_ = add_margins(kind, scenario);
  if (!scenario.with_values) return;
  scenario.with_values = [kind, count = added_metrics_, compile = scenario.with_values](
                             const Vector& values, const Watch& watch) {
    CompiledScenario drawn = compile(values, watch);
    add_margins(kind, drawn, count);
    return drawn;
  };
}

int EventJudge::pieces() const {
  return std::clamp(event_.pieces + added_metrics_, 1, kMostPieces);
}

bool EventJudge::judge_iteration(const IterationResults& results, Vector& margins) const {
  const Outcome& outcome = results.outcome;
  const auto raise = [&](int piece, double margin) {
    double& highest = margins[std::min(piece, pieces() - 1)];
    highest = greater(margin, highest);
  };
  if (outcome.status == Status::kNotSetUp) return true;
  if (event_.kind == Event::kComparison) {
    const std::span<const double> values = event_.test(results);
    for (int k = 0; k < event_.pieces; ++k) raise(k, values[k + 1]);
    return values[0] != 0;
  }
  for (int k = 0; k < added_metrics_; ++k) raise(k, results.metrics[own_metrics_ + k]);
  const bool of_limits = event_.kind == Event::kLimitBroken;
  if (added_metrics_ == 0) raise(0, of_limits ? outcome.limit_excess : outcome.true_risk - delta_);
  if (of_limits) return outcome.limit_excess > 0;
  if (event_.kind == Event::kOverLimit) return results.is_over_limit() > 0;
  return event_.kind == Event::kCollision ? outcome.collided : outcome.swept_collided > 0;
}

double EventJudge::judge(const Batch& batch, int place, Vector& margins) const {
  margins.assign(pieces(), -kInfinity);
  Vector parameters;
  for (const std::string& name : parameter_names_) {
    const auto found = batch.parameters.find(name);
    parameters.push_back(found == batch.parameters.end() ? kNan : found->second[place]);
  }
  int count = 0;
  for (int iteration = event_.first; iteration <= event_.last; ++iteration) {
    const std::ptrdiff_t row = std::ptrdiff_t{place} * iterations_ + iteration - 1;
    const double* metrics = batch.metrics.data() + row * (own_metrics_ + added_metrics_);
    count += judge_iteration({{batch.outcomes[row], delta_}, metrics, parameters.data()}, margins)
                 ? 1
                 : 0;
  }
  return event_.is_averaged ? count / (event_.last - event_.first + 1.0) : std::min(count, 1);
}

}  // namespace drmpc
