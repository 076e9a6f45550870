// The formulas of the real system: those that read a drawn parameter, and the [metric] table.
#include <algorithm>
#include <cctype>

#include "host/reading/read.hpp"
#include "host/reading/real_scene.hpp"
#include "host/reading/scope.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// The drawn parameters, the further states, and an unnamed variable for the gap.
std::vector<std::string> real_variables(const PlantTable& plant) {
  std::vector<std::string> names(plant.parameters.size());
  std::ranges::transform(plant.parameters, names.begin(), &NamedDistribution::name);
  names.insert(names.end(), plant.further_states.begin(), plant.further_states.end());
  names.emplace_back();
  return names;
}

class RealReader {
 public:
  RealReader(const Field& root, const Scenario& scenario)
      : root_(root), scenario_(scenario), scope_(root, scenario, real_variables(scenario.plant)) {}

  void read_dynamics(RealFormulas& real) {
    const Field table = root_["system"];
    std::vector<Expression> all;
    for (const std::string& name : scenario_.system.state_names) {
      Expression next = graph_.constant(0);
      if (table["next"]) next = scope_.parse(table["next"][name]);
      if (table["rate"])
        next = graph_.make(Op::kMultiply, scope_.parse(as_written("dt")),
                           scope_.parse(table["rate"][name]));
      all.push_back(next);
    }
    add_product("A", 0, scenario_.system.states(), all);
    add_product("B", scenario_.system.states(), scenario_.system.inputs(), all);
    const PlantTable& plant = scenario_.plant;
    if (table["dt"]) scope_.offer("dt", scope_.parse(as_written("dt")));
    std::vector<std::string> names = scenario_.system.state_names;
    names.insert(names.end(), plant.further_states.begin(), plant.further_states.end());
    const Field rates = root_["plant"]["rate"];
    if (rates) all.resize(names.size());
    for (int i = 0; i < std::ssize(names); ++i) {
      const Field field = (rates ? rates : root_["plant"]["next"])[names[i]];
      if (!field) continue;
      const Expression own = scope_.parse(field);
      scope_.refuse_w(field, own);
      only_if_drawn({own});
      note_further_states({own}, i - scenario_.system.states());
      if (rates) {
        all[i] = graph_.make(Op::kMultiply, scope_.parse(as_written("dt")), own);
      } else {
        real.own_next[i] = own;
      }
    }
    if (!only_if_drawn(all).empty() || plant.has_own_physics()) real.dynamics = all;
  }

  /// A further state that nothing else reads is most likely a state whose name is misspelt.
  void refuse_unread_states() const {
    const Field table = root_["plant"];
    const std::vector<std::string>& states = scenario_.system.state_names;
    for (int k = 0; const std::string& name : scenario_.plant.further_states) {
      table[table["rate"] ? "rate" : "next"][name].require(
          is_further_read_[k++], "is no state of the model, and no other formula reads it; {}",
          suggestion(name, std::vector<std::string_view>(states.begin(), states.end())));
    }
  }

  std::vector<Expression> g() {
    std::vector<Expression> all;
    for (const Field& field : entries_of(root_["risk"]["g"])) all.push_back(scope_.parse(field));
    return only_if_drawn(all);
  }

  std::string constraint_that_reads_a_draw() {
    for (const Field& field : entries_of(root_["system"]["constraints"])) {
      for (const Relation& one : scope_.parse_comparisons(field)) {
        for (const NamedDistribution& drawn : scenario_.plant.parameters) {
          if (graph_.reads({&one.excess, 1}, scope_.extra(drawn.entry)))
            return fmt::format("{} reads {}", field.key().name(), drawn.name);
        }
      }
    }
    return "";
  }

  void read_metrics(RealFormulas& real) {
    const Field table = root_["metric"];
    table.require(std::ssize(table.members()) <= limits::kMetrics,
                  "has {} entries; give at most {}", table.members().size(), limits::kMetrics);
    const Expression gap =
        scope_.extra(static_cast<int>(is_read_.size() + is_further_read_.size()));
    scope_.offer("gap", gap);
    if (root_["system"]["dt"]) scope_.offer("dt", scope_.parse(as_written("dt")));
    for (const auto& [name, field] : table.members()) {
      const Metric& metric = real.metrics.emplace_back(read_metric(name, field));
      only_if_drawn({metric.value});
      note_further_states({metric.value}, -1);
      if (!graph_.reads({&metric.value, 1}, gap)) continue;
      field.require(!scenario_.geometry.obstacles.empty(),
                    "reads gap, the distance from a robot to the nearest obstacle, and there is no "
                    "[[obstacle]]; add one, or write the distance as a formula");
      real.reads_gap = true;
    }
  }

  const Graph& graph() const { return graph_; }
  /// For each drawn parameter, whether any formula so far has read it.
  const std::vector<bool>& drawn_parameters_read() const { return is_read_; }

 private:
  /// Notes which drawn parameters the formulas read. Returns them, or nothing if they read none.
  std::vector<Expression> only_if_drawn(std::vector<Expression> formulas) {
    bool reads_any = false;
    for (int k = 0; k < std::ssize(is_read_); ++k) {
      if (graph_.reads(formulas, scope_.extra(k))) is_read_[k] = reads_any = true;
    }
    if (!reads_any) formulas.clear();
    return formulas;
  }

  /// Notes which further states a formula reads, but for its `own`.
  void note_further_states(std::array<Expression, 1> formula, int own) {
    for (int k = 0; k < std::ssize(is_further_read_); ++k) {
      if (k != own && graph_.reads(formula, scope_.extra(static_cast<int>(is_read_.size()) + k)))
        is_further_read_[k] = true;
    }
  }

  Field as_written(const char* key) const {
    const Field written = root_["plant"]["formulas"][key];
    return written ? written : root_["system"][key];
  }

  void add_product(const char* key, Expression first, int columns, std::vector<Expression>& sums) {
    const std::vector<Field> entries = entries_of(as_written(key));
    as_written(key).require(entries.empty() || entries.size() == columns * sums.size(),
                            "does not have the size of system.{}; remove it", key);
    const Field continuous = root_["system"]["continuous"];
    const Matrix& of_step = first == 0 ? scenario_.system.a : scenario_.system.b;
    for (int k = 0; const Field& entry : entries) {
      Expression factor = scope_.parse(entry);
      if (continuous && continuous.flag()) {
        continuous.require(
            only_if_drawn({factor, scope_.parse(as_written("dt"))}).empty(),
            "cannot go with plant.parameters that A, B or dt read; write the model as system.rate");
        factor = graph_.constant(of_step.values[k]);
      }
      Expression& sum = sums[k / columns];
      sum = graph_.make(Op::kAdd, sum, graph_.make(Op::kMultiply, factor, first + k++ % columns));
    }
  }

  /// 1 where all the comparisons hold, 0 where one does not, and NaN where one is undefined.
  Expression all_hold(const Field& field) {
    const Expression zero = graph_.constant(0);
    field.require(!entries_of(field).empty(), R"(is empty; give a comparison, such as "v >= 2")");
    std::optional<Expression> worst;
    for (const Field& one : entries_of(field)) {
      for (const Relation& found : scope_.parse_comparisons(one)) {
        one.require(found.when == graph_.constant(1),
                    "has a \"when\"; make that a comparison of its own, in a list");
        const Expression excess =
            found.is_equality ? graph_.make(Op::kAbs, found.excess) : found.excess;
        worst = worst ? graph_.make(Op::kMax, *worst, excess) : excess;
      }
    }
    const Expression excess = worst.value_or(zero);
    const Expression holds =
        graph_.make(Op::kSubtract, graph_.constant(1), graph_.make(Op::kAbove, excess, zero));
    return graph_.make(Op::kAdd, holds, graph_.make(Op::kMin, graph_.make(Op::kAbs, excess), zero));
  }

  Metric read_metric(const std::string& name, const Field& entry) {
    // The first five are in the order of `Reduction`.
    const std::vector<std::string_view> words{"min", "max", "sum", "mean", "last", "count"};
    const auto is_plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
    entry.require(
        !name.empty() && std::ranges::all_of(name, is_plain) &&
            std::isdigit(static_cast<unsigned char>(name[0])) == 0,
        "cannot name a variable of the study; use letters, digits and _, and begin with a "
        "letter");
    entry.require(entry.node()->is_table() && entry.members().size() == 1,
                  "must give one reduction and its formula, as in {} = {{ max = \"abs(x)\" }}; the "
                  "reductions are min, max, sum, mean, last and count",
                  name);
    const auto [word, field] = entry.with_keys(words).members().front();
    const bool counts = word == "count";
    const std::string text = field.node()->value_or(std::string());
    field.require(
        counts || text.find_first_of("<>=") >= std::min(text.find("if"), text.size()),
        "is a comparison; to count the steps at which it holds, write count in place of {}", word);
    const Expression value = counts ? all_hold(field) : scope_.parse(field);
    scope_.refuse_w(field, value);
    const auto reduction = static_cast<Reduction>(std::ranges::find(words, word) - words.begin());
    return {name, counts ? Reduction::kSum : reduction, scope_.reads_inputs(value), value};
  }

  const Field& root_;
  const Scenario& scenario_;
  Scope scope_;
  Graph& graph_ = scope_.graph;
  std::vector<bool> is_read_ = std::vector<bool>(scenario_.plant.parameters.size());
  std::vector<bool> is_further_read_ = std::vector<bool>(scenario_.plant.further_states.size());
};

}  // namespace

RealFormulas read_real_formulas(const Field& root, const Scenario& scenario) {
  const std::vector<NamedDistribution>& drawn = scenario.plant.parameters;
  root["plant"]["formulas"].with_keys({"parameters", "A", "B", "dt", "agents", "robot", "obstacle",
                                       "start", "noise", "sensor_noise", "nominal"});
  RealFormulas real;
  const bool has_physics = scenario.plant.has_own_physics();
  if (drawn.empty() && !has_physics && !root["metric"]) return real;
  RealReader reader(root, scenario);
  if (!drawn.empty() || has_physics) reader.read_dynamics(real);
  if (!drawn.empty()) {
    real.g = reader.g();
    const Field written = root["plant"]["formulas"];
    real.draws_shapes = written["robot"] || written["obstacle"] || !real.g.empty();
    real.draws_start = static_cast<bool>(written["start"]);
    real.draws_noise = written["noise"] || written["sensor_noise"];
    for (const Field& note : written["nominal"].items()) real.kept_nominal.push_back(note.text());
    if (std::string note = reader.constraint_that_reads_a_draw(); !note.empty())
      real.kept_nominal.push_back(std::move(note));
    real.scene = keep_written_scene(root, scenario);
  }
  const std::vector<bool> is_simulated = reader.drawn_parameters_read();
  reader.read_metrics(real);
  reader.refuse_unread_states();
  real.graph = reader.graph();
  if (drawn.empty()) return real;
  Scenario whole = scenario;
  whole.real = real;
  const std::vector<bool> changes_scene = check_draws(root, whole);
  for (const NamedDistribution& one : drawn) {
    const bool is_in_scene = changes_scene[one.entry] ||
                             real.graph.reads(real.g, scenario.system.width() + 1 + one.entry);
    root["plant"]["parameters"][one.name].require(
        !is_in_scene || one.process.redraw == Redraw::kSequence,
        "changes within a sequence, but a shape, risk.g or another table of [plant] reads it, and "
        "those are fixed for a sequence. For a hazard that changes, use w");
    // A parameter that is fixed at its nominal value is allowed, since a sweep may have it beside
    // wider distributions.
    if (is_simulated[one.entry] || changes_scene[one.entry] || (real.scene && !can_differ({one})))
      continue;
    real.only_recorded.push_back(one.name);
    root["plant"]["parameters"][one.name].require(
        reader.drawn_parameters_read()[one.entry],
        "would change nothing: the dynamics, the shapes, risk.g, the metrics and the other tables "
        "of [plant] do not read it, and everything else uses its value in [parameters]; remove it");
  }
  return real;
}

}  // namespace drmpc
