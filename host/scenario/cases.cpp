#include "host/scenario/cases.hpp"

#include <algorithm>
#include <ranges>
#include <tuple>

#include "host/errors.hpp"
#include "host/scenario/data_files.hpp"
#include "host/scenario/document.hpp"
#include "host/scenario/examples.hpp"
#include "host/scenario/limits.hpp"
#include "host/scenario/read.hpp"
#include "host/scenario/text_file.hpp"

namespace drmpc {
namespace {

/// One entry of the [sweep] table.
struct Axis {
  std::string key;
  Field field;
  toml::array* values;
  std::size_t period = 1;  ///< Cases for which each value stays.

  toml::node& value(std::size_t index) const { return (*values)[index / period % values->size()]; }
};

void collect_axes(const Field& field, toml::table& table, const std::string& prefix,
                  std::vector<Axis>& axes) {
  for (auto&& [name, node] : table) {
    const Field entry = field[name.str()];
    const std::string key = prefix + canonical_key(name.str());
    if (toml::table* inner = node.as_table()) {  // The key was written without quotes.
      collect_axes(entry, *inner, key + ".", axes);
      continue;
    }
    entry.require(!entry.items().empty(), "is empty; give at least one value");
    for (const char* shared : {"study.", "sweep.", "system.states.", "system.inputs."}) {
      entry.require(!(key + ".").starts_with(shared),
                    "cannot be swept, as all cases share it; run a study for each value");
    }
    entry.require(std::ranges::count(axes, key, &Axis::key) == 0, "is swept twice; keep one");
    axes.push_back({key, entry, node.as_array()});
  }
}

/// The swept keys in the order written, those from the command line last. The last varies fastest.
std::vector<Axis> read_sweep(toml::table& document, const std::string& source) {
  std::vector<Axis> axes;
  const Field sweep = Field(document, source)["sweep"];
  if (!sweep) return axes;
  toml::table* table = document["sweep"].as_table();
  sweep.require(table != nullptr,
                R"(is no table; write [sweep], then "risk.radius" = [0.05, 0.1])");
  collect_axes(sweep, *table, "", axes);
  std::ranges::sort(axes, {}, [&](const Axis& axis) {
    const toml::source_region& where = axis.values->source();
    return std::tuple(!where.path || *where.path != source, where.begin.line, where.begin.column,
                      axis.key);
  });
  std::size_t cases = 1;
  for (Axis& axis : std::views::reverse(axes)) {
    axis.period = cases;
    cases *= axis.values->size();
    sweep.require(cases <= limits::kCases, "makes more than {} cases; split it", limits::kCases);
  }
  return axes;
}

SweptKey tabulate(const Axis& axis, std::size_t cases) {
  const auto column = [&](auto read) {
    std::vector<decltype(read(axis.value(0)))> values;
    values.reserve(cases);
    for (std::size_t index = 0; index < cases; ++index) values.push_back(read(axis.value(index)));
    return SweptKey{axis.key, std::move(values)};
  };
  if (axis.values->is_homogeneous<std::int64_t>()) {
    return column([](const toml::node& node) { return node.as_integer()->get(); });
  }
  if (std::ranges::all_of(*axis.values, &toml::node::is_number)) {
    return column([](const toml::node& node) { return node.value_or(0.0); });
  }
  return column([](const toml::node& node) {
    std::string text = node.is_string() ? node.as_string()->get() : to_toml(node);
    std::ranges::replace(text, '\n', ' ');
    return text;
  });
}

/// Writes out a vector that was given as one number, where a reader of the text could not tell its
/// size.
void spell_out(toml::node_view<toml::node> table, const char* key, const Vector& values) {
  if (!table[key].is_number()) return;
  toml::array list;
  for (const double value : values) list.push_back(value);
  table.as_table()->insert_or_assign(key, std::move(list));
}

/// Consumes `document`, whose values keep their lines only if they are moved, not copied.
Case read_case(toml::table document, const std::string& source, std::size_t index,
               DataFiles& files) {
  for (const Axis& axis : read_sweep(document, source)) {
    const std::string place = fmt::format("{}:{}", source, axis.values->source().begin.line);
    assign(document, axis.key, std::move(axis.value(index)), place);
  }
  document.erase("sweep");
  std::optional<Measurements> measurements = files.inline_samples(document, source);
  files.inline_inputs(document, source);
  Case result{read_scenario(Field(document, source)), {}, std::move(measurements)};
  const Scenario& scenario = result.scenario;
  spell_out(document["system"], "start", scenario.system.start);
  spell_out(document["system"], "target", scenario.system.target);
  spell_out(document["uncertainty"], "probabilities", scenario.uncertainty.probabilities);
  for (std::size_t o = 0; o < scenario.geometry.obstacles.size(); ++o) {
    spell_out(document["obstacle"][o], "shift", scenario.geometry.obstacles[o].shift.values);
  }
  result.text = to_toml(document) + "\n";
  return result;
}

std::string case_label(const std::vector<SweptKey>& sweep, std::size_t index) {
  std::string label;
  for (const SweptKey& swept : sweep) {
    label += fmt::format("{} {} = {}", label.empty() ? "\n  in the case where" : ",", swept.key,
                         swept.text(index));
  }
  return label;
}

}  // namespace

Cases parse_cases(std::string_view text, const std::string& source,
                  const std::vector<std::string>& overrides, const std::filesystem::path& folder) {
  const auto parse = [&] {
    toml::table document = parse_document(text, source);
    for (const std::string& setting : overrides) apply_override(document, setting);
    return document;
  };
  toml::table document = parse();
  const std::vector<Axis> axes = read_sweep(document, source);
  const std::size_t count = axes.empty() ? 1 : axes.front().period * axes.front().values->size();

  Cases cases;
  DataFiles files(folder);
  for (const Axis& axis : axes) cases.sweep.push_back(tabulate(axis, count));
  for (std::size_t index = 0; index < count; ++index) {
    try {
      cases.list.push_back(read_case(parse(), source, index, files));
      const std::size_t bytes = count * std::max(text.size(), cases.list.back().text.size());
      Field(document, source)["sweep"].require(
          count == 1 || bytes <= limits::kSweepBytes,
          "makes {} cases, with over {} MiB of text between them; split it", count,
          limits::kSweepBytes >> 20);
      const Scenario& first = cases.first();
      const Scenario& added = cases.list.back().scenario;
      Field(document, source)["sweep"].require(
          added.system.state_names == first.system.state_names &&
              added.system.input_names == first.system.input_names &&
              added.uncertainty.support.rows == first.uncertainty.support.rows,
          "makes cases that differ in their states, inputs or number of support points; run a "
          "study for each");
    } catch (const InputError& error) {
      // A fault that the first case shows is most often one of the whole file.
      throw InputError(error.what() + (index == 0 ? "" : case_label(cases.sweep, index)));
    }
  }
  cases.data_files = files.paths();
  return cases;
}

Cases load_cases(const std::filesystem::path& file, const std::vector<std::string>& overrides) {
  if (std::error_code unknown;
      !std::filesystem::exists(file, unknown) && is_example(file.string())) {
    throw InputError(
        fmt::format("{0}: cannot read the file: there is none; for the example, run `drmpc example "
                    "{1} > {1}.toml` and give that file",
                    file.string(), file.stem().string()));
  }
  const std::string text =
      decode_text(read_bytes(file, limits::kFileBytes), file, CodePage::kRefused);
  Cases cases = parse_cases(text, file, overrides, file.parent_path());
  cases.file = file;
  return cases;
}

}  // namespace drmpc
