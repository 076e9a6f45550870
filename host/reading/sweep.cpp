#include "host/reading/sweep.hpp"

#include <algorithm>
#include <ranges>
#include <tuple>

#include "host/document/document.hpp"
#include "host/document/formula_field.hpp"
#include "host/document/shorthand.hpp"
#include "host/reading/agents.hpp"
#include "host/reading/read.hpp"
#include "host/reading/vary.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

bool sweeps_controller_type(const toml::table& document) {
  return document["sweep"]["controller.type"] || document["sweep"]["controller"]["type"];
}

/// Writes out a vector that was given as one number, where a reader of the text could not tell its
/// size.
void spell_out(toml::node_view<toml::node> table, const char* key, const Vector& values) {
  if (!table[key].is_number()) return;
  toml::array list;
  for (const double value : values) list.push_back(value);
  table.as_table()->insert_or_assign(key, std::move(list));
}

std::string standalone_text(toml::table& document, const Scenario& scenario) {
  if (!scenario.is_agent()) {
    spell_out(document["system"], "start", scenario.system.start);
    spell_out(document["system"], "target", scenario.system.target);
  }
  spell_out(document["uncertainty"], "probabilities", scenario.uncertainty.probabilities);
  for (std::size_t o = 0; o < scenario.geometry.obstacles.size(); ++o) {
    const Shape& shape = scenario.geometry.obstacles[o];
    if (shape.tracks) continue;
    spell_out(document["obstacle"][o], "shift", shape.shift.values);
    spell_out(document["obstacle"][o]["uncertainty"], "probabilities",
              scenario.source(shape.source_of_w()).probabilities);
  }
  if (scenario.mpc.tolerance != kUsualTolerance && !scenario.is_agent() && document["mpc"])
    document["mpc"].as_table()->insert("tolerance", scenario.mpc.tolerance);
  return to_toml(document) + "\n";
}

/// `written`, with the data that reading has put into `read`, so that it needs no file.
std::string with_data(toml::table written, toml::table& read, const Key& root) {
  const std::vector<SourceTable> sources = source_tables(read, root);
  for (std::size_t s = 0; const SourceTable& own : source_tables(written, root)) {
    if (const toml::table* data = sources[s++].table; data != nullptr) *own.table = *data;
  }
  if (const toml::array* inputs = read["mpc"]["initial_inputs"].as_array())
    written["mpc"].as_table()->insert_or_assign("initial_inputs", *inputs);
  return to_toml(written) + "\n";
}

}  // namespace

Sweep::Sweep(std::string_view text, std::string source, const std::vector<std::string>& overrides,
             const std::filesystem::path& folder, Use use)
    : source_(std::move(source)), use_(use), files_(folder) {
  toml::table document = parse_document(text, source_);
  restore_formulas(document);
  // An override ends the sweep of its key, but still picks one of the file's controllers.
  has_several_controllers_ = sweeps_controller_type(document) || document.contains("case");
  for (const std::string& setting : overrides) {
    apply_override(document, setting);
    overridden_.push_back(setting.substr(0, setting.find_first_of(" =")));
  }
  written_ = std::make_shared<toml::table>(std::move(document));
  common_ = *written_;
  common_.erase("sweep");
  common_.erase("case");
  named_ = read_named_cases(Field(*written_, source_)["case"]);
  for (const SourceTable& table : source_tables(common_, Field(*written_, source_).key()))
    files_.set_aside(table);
  const Field sweep = Field(*written_, source_)["sweep"];
  sweep.require(!sweep || sweep.node()->is_table(),
                R"(is not a table; write [sweep], then "risk.radius" = [0.05, 0.1])");
  collect_axes(sweep, "");
  order_axes(sweep);
  has_several_controllers_ = has_several_controllers_ || !types_of_cases().empty();
}

std::set<std::string> Sweep::types_of_cases() const {
  std::set<std::string> types;
  for (const NamedCase& one : named_) {
    for (const auto& [key, value] : one.settings) {
      if (key == "controller.type") types.insert(value->value_or(""));
    }
  }
  for (const Axis& axis : axes_) {
    if (axis.key != "controller.type") continue;
    for (const toml::node& value : *axis.values) types.insert(value.value_or(""));
  }
  return types;
}

void Sweep::use_python_policy() {
  has_several_controllers_ = true;
  const std::set<std::string> types = types_of_cases();
  if (types.contains("python")) return;
  Field(*written_, source_)["case"].require(
      named_.empty() || types.empty(),
      R"(compares controllers, and none is the policy; add a case that sets "controller.type" = "python")");
  apply_override(common_, "controller.type=python");
}

void Sweep::collect_axes(const Field& table, const std::string& prefix) {
  for (const auto& [name, entry] : table.members()) {
    const std::string key = prefix + canonical_key(name);
    if (entry.node()->is_table()) {  // The key was written without quotes.
      collect_axes(entry, key + ".");
      continue;
    }
    entry.require(!entry.items().empty(), "is empty; give at least one value");
    entry.require(!is_shared_by_cases(key),
                  "cannot be swept, as all cases share it; run a study for each value");
    entry.require(
        !key.starts_with("parameters.") || !(*written_)["vary"][key.substr(key.find('.') + 1)],
        "would label the cases with values that they do not have, because [vary] draws it; keep "
        "one of the two");
    for (const NamedCase& one : named_) {
      entry.require(
          std::ranges::none_of(one.settings, [&](const auto& set) { return set.first == key; }),
          R"(is also set by the case "{}"; keep one of the two)", one.name);
    }
    entry.require(std::ranges::count(axes_, key, &Axis::key) == 0, "is swept twice; keep one");
    axes_.push_back({key, entry.node()->as_array()});
  }
}

/// Orders the axes as they were written, with those from the command line last. The last axis
/// varies fastest.
void Sweep::order_axes(const Field& table) {
  std::ranges::sort(axes_, {}, [&](const Axis& axis) {
    const toml::source_region& where = axis.values->source();
    return std::tuple(!where.path || *where.path != source_, where.begin.line, where.begin.column,
                      axis.key);
  });
  std::size_t cases = 1;
  for (Axis& axis : std::views::reverse(axes_)) {
    axis.period = cases;
    cases *= axis.values->size();
    table.require(cases * std::max<std::size_t>(named_.size(), 1) <= limits::kCases,
                  "makes more than {} cases; split it", limits::kCases);
  }
}

std::size_t Sweep::size() const { return std::max<std::size_t>(named_.size(), 1) * swept_size(); }

std::size_t Sweep::swept_size() const {
  return axes_.empty() ? 1 : axes_.front().period * axes_.front().values->size();
}

std::vector<SweptKey> Sweep::keys() const {
  std::vector<SweptKey> keys;
  std::vector<std::string> names;
  for (const NamedCase& one : named_) names.insert(names.end(), swept_size(), one.name);
  if (!names.empty()) keys.push_back({kCaseName, std::move(names)});
  for (const Axis& axis : axes_) {
    const auto add = [&](auto read) {
      std::vector<decltype(read(axis.value(0)))> values;
      values.reserve(size());
      for (std::size_t index = 0; index < size(); ++index)
        values.push_back(read(axis.value(index)));
      keys.push_back({axis.key, std::move(values)});
    };
    if (axis.values->is_homogeneous<std::int64_t>()) {
      add([](const toml::node& node) { return node.as_integer()->get(); });
    } else if (std::ranges::all_of(*axis.values, &toml::node::is_number)) {
      add([](const toml::node& node) { return node.value_or(0.0); });
    } else {
      add([](const toml::node& node) {
        std::string text = node.is_string() ? node.as_string()->get() : to_toml(node);
        std::ranges::replace(text, '\n', ' ');
        return text;
      });
    }
  }
  return keys;
}

NamedCase Sweep::settings_of(std::size_t index) const {
  NamedCase own = named_.empty() ? NamedCase{} : named_[index / swept_size()];
  for (const Axis& axis : axes_) own.settings.emplace_back(axis.key, &axis.value(index));
  return own;
}

std::set<std::string> Sweep::own_keys(std::size_t index) const {
  std::set<std::string> keys;
  if (named_.empty() || std::ranges::count(axes_, "controller.type", &Axis::key) > 0) return keys;
  for (const auto& [key, value] : named_[index / swept_size()].settings) keys.insert(key);
  return keys;
}

std::vector<std::string> Sweep::set_parameters(std::size_t index) const {
  constexpr std::string_view kPrefix = "parameters.";
  std::vector<std::string> keys = overridden_;
  for (const auto& [key, value] : settings_of(index).settings) keys.push_back(key);
  std::erase_if(keys, [&](const std::string& key) { return !key.starts_with(kPrefix); });
  for (std::string& key : keys) key.erase(0, kPrefix.size());
  return keys;
}

std::string Sweep::first_unread_parameter(const toml::table& document, std::size_t index) const {
  for (const std::string& name : set_parameters(index)) {
    if (!mentions(document, {name}) && !mentions(*written_, {name})) return "parameters." + name;
  }
  return "";
}

std::string Sweep::note_on_drawn_parameters(const toml::table& document, std::size_t index) const {
  for (const std::string& name : set_parameters(index)) {
    for (const char* table : {"vary", "plant.parameters"}) {
      const toml::node* drawn = document.at_path(table)[name].node();
      if (drawn != nullptr && !mentions(*drawn, {name}))
        return fmt::format(
            "parameters.{0} is set, but {1}.{0} draws the value that each sequence really has, and "
            "those draws do not change. To change them, set {1}.{0}.",
            name, table);
    }
  }
  return "";
}

std::vector<Scenario> Sweep::read(std::size_t index, std::string& text) {
  toml::table document = common_;
  const auto moved = std::make_shared<Places>();
  for (const auto& [key, value] : settings_of(index).settings) {
    const std::string& place = (*moved)[key] = place_of(*value, source_);
    toml::array copy;
    copy.push_back(*value);
    if (std::ranges::count(axes_, key, &Axis::key) > 0) {
      assign(document, key, std::move(copy[0]), place);
    } else {
      set_key(document, key, std::move(copy[0]), place);
    }
  }
  const Key root([written = written_, moved, source = source_](const std::string& name) {
    // A table that only the sweep creates is located at the sweep's entry too.
    const std::string key = canonical_key(name) + ".";
    std::string place = place_inside(*written, key, source);
    for (const auto& [start, elsewhere] : *moved) {
      if (key.starts_with(start + ".") || (place == source && start.starts_with(key)))
        place = elsewhere;
    }
    return place;
  });
  if (has_several_controllers_) drop_keys_of_other_controllers(document, root, own_keys(index));
  std::vector<std::string> notes = files_.store_data(document, root);
  unread_parameter_ = first_unread_parameter(document, index);
  if (!unread_parameter_.empty())
    notes.push_back(
        fmt::format("{} is set, but no formula reads it; check its spelling.", unread_parameter_));
  if (std::string note = note_on_drawn_parameters(document, index);
      !note.empty() && use_ == Use::kStudy)
    notes.push_back(std::move(note));
  const bool varies = use_ == Use::kStudy && document.contains("vary");
  toml::table written = use_ == Use::kController || varies ? document : toml::table();
  if (varies) check_readers_of_varied(Field(written, root));
  expand_shorthand(document, root);
  std::vector<std::shared_ptr<const Measurements>> measured;
  for (const SourceTable& table : source_tables(document, root))
    measured.push_back(files_.inline_samples(table));
  files_.inline_inputs(document, root, *moved);
  std::vector<Scenario> all;
  for_agents(document, root, [&](const Field& own, const std::string& agent) {
    Scenario& scenario = all.emplace_back(read_scenario(own, use_, agent));
    scenario.data_warnings = notes;
    for (int s = 0; s < scenario.sources(); ++s) {
      scenario.source(s).measurements = measured[s];
      if (measured[s] && use_ == Use::kStudy)
        scenario.source(s).log = measured[s]->distribution.log;
    }
  });
  if (varies) keep_formulas(written, document);
  if (use_ == Use::kController) as_written_ = with_data(std::move(written), document, root);
  text = standalone_text(document, all.front());
  return all;
}

}  // namespace drmpc
