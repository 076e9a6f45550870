#include "host/reading/data_files.hpp"

#include <algorithm>
#include <array>
#include <boost/algorithm/string/predicate.hpp>
#include <boost/algorithm/string/replace.hpp>
#include <cmath>

#include "host/csv/cells.hpp"
#include "host/csv/suspects.hpp"
#include "host/document/document.hpp"
#include "host/reading/read.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/text_file.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

constexpr std::array kFileKeys{"columns", "decimal", "skip_rows"};

/// A clock or a row number that was taken for a disturbance would go unnoticed.
void refuse_counters(const Field& columns, const csv::Numbers& numbers) {
  const Matrix& values = numbers.values;
  columns.require(values.columns <= limits::kComponents,
                  "is missing, and the file has {} columns; name those that hold w",
                  values.columns);
  for (int k = 0; k < values.columns && values.columns > 1; ++k) {
    bool rises = true;
    for (int i = 1; rises && i < values.rows; ++i) rises = values[i][k] > values[i - 1][k];
    columns.require(
        !rises,
        "is missing, and column {} only rises, as a time would; say which of the columns {} hold w",
        numbers.labels[k], fmt::join(numbers.labels, ", "));
  }
}

/// Copies the rows of `all` that have no gap to `rows`.
Measurements measure_list(const Field& table, const Matrix& all, Matrix& rows) {
  for (const char* key : kFileKeys)
    table[key].require(!table[key],
                       "applies only to a file, and the samples are a list; remove it");
  const std::vector<double> codes = samples_request(table).missing.value_or(std::vector<double>());
  rows = Matrix(0, all.columns);
  for (int i = 0; i < all.rows; ++i) {
    const auto is_gap = [&](double value) {
      return std::isnan(value) || std::ranges::count(codes, value) > 0;
    };
    if (std::any_of(all[i], all[i] + all.columns, is_gap)) continue;
    rows.values.insert(rows.values.end(), all[i], all[i] + all.columns);
    ++rows.rows;
  }
  table["samples"].require(rows.rows > 0, "has only gaps; give some measured values");
  return {"", {}, rows.rows, all.rows - rows.rows, 0, 0, {}, ""};
}

}  // namespace

csv::Numbers read_csv(const std::filesystem::path& path, const csv::Request& request) {
  try {
    // Numbers are the same in every code page, so a wrong guess can only fail to find a heading.
    return csv::read_numbers(
        decode_text(read_bytes(path, limits::kCsvBytes), path, CodePage::kLatin1), path, request);
  } catch (const InputError& error) {
    std::string message = error.what();
    for (const std::string key : {".decimal", ".missing", ".skip_rows"})
      boost::replace_all(message, "uncertainty" + key, request.table + key);
    throw InputError(message);
  }
}

csv::Request samples_request(const Field& table) {
  csv::Request request{.columns = {}, .usual = {"w"}, .is_log = true};
  request.table = table.key().name();
  if (table["skip_rows"])
    request.skip_rows = table["skip_rows"].count_or(0, 0, limits::kRowsAboveData);
  if (const Field missing = table["missing"]) {
    std::vector<double>& codes = request.missing.emplace();
    for (const Field& mark : missing.is_list() ? missing.items() : std::vector{missing}) {
      const bool is_text = mark.node()->is_string();
      if (const auto code = is_text ? csv::number_in(mark.text()) : mark.number()) {
        codes.push_back(*code);
      } else {
        request.missing_words.push_back(mark.text());
      }
    }
  }
  if (table["names"]) {
    request.usual = table["names"].names(limits::kComponents);
    request.width = static_cast<int>(request.usual.size());
  }
  if (table["decimal"]) request.decimal = table["decimal"].choice({".", ","}) == 0 ? '.' : ',';
  const Field columns = table["columns"];
  if (!columns) return request;
  const std::vector<Field> listed = columns.is_list() ? columns.items() : std::vector{columns};
  columns.require(!listed.empty() && std::ssize(listed) <= limits::kComponents,
                  "has {} entries; give from 1 to {}", listed.size(), limits::kComponents);
  for (const Field& column : listed) {
    const csv::Column wanted = column.node()->is_string()
                                   ? csv::Column(column.text())
                                   : csv::Column(column.count_or(0, 0, 1 << 20));
    column.require(std::ranges::count(request.columns, wanted) == 0, "is repeated; give it once");
    request.columns.push_back(wanted);
  }
  request.width = static_cast<int>(listed.size());
  return request;
}

Matrix read_rows(const Field& field) {
  field.require(field.is_list(), "is not a list of rows, or the path of a file");
  const toml::array& list = *field.node()->as_array();
  field.require(!list.empty(), "is empty; give a row for each sample");
  const toml::array* first = list[0].as_array();
  Matrix rows(0, first == nullptr ? 1 : static_cast<int>(first->size()));
  field.require(rows.columns >= 1 && rows.columns <= limits::kComponents,
                "has rows of {} entries; give from 1 to {}", rows.columns, limits::kComponents);
  for (const toml::node& row : list) {
    const toml::array* entries = row.as_array();
    for (int c = 0; c < rows.columns; ++c) {
      const bool fits =
          (entries == nullptr ? 1 : entries->size()) == static_cast<std::size_t>(rows.columns);
      const toml::node& entry = fits && entries != nullptr ? (*entries)[c] : row;
      const double value = fits && entry.is_number() ? entry.value_or(kInfinity) : kInfinity;
      if (std::isinf(value))
        field.key().item(rows.rows).fail(
            fmt::format("is not a valid sample; give {}, or nan for a missing value",
                        counted(rows.columns, "finite number")));
      rows.values.push_back(value);
    }
    ++rows.rows;
  }
  return rows;
}

Matrix read_whole_rows(const Field& field) {
  const Matrix all = read_rows(field);
  Matrix rows(0, all.columns);
  for (int i = 0; i < all.rows; ++i) {
    if (std::any_of(all[i], all[i + 1], [](double value) { return std::isnan(value); })) continue;
    rows.values.insert(rows.values.end(), all[i], all[i + 1]);
    ++rows.rows;
  }
  field.require(rows.rows > 0, "has only gaps; give some measured values");
  field.require(rows.rows <= limits::kStoredRows, "has {} rows; give at most {}", rows.rows,
                limits::kStoredRows);
  return rows;
}

toml::array as_list(const double* values, int count) {
  toml::array list;
  for (int i = 0; i < count; ++i) list.push_back(values[i]);
  return list;
}

toml::array as_rows(const Matrix& matrix) {
  if (matrix.columns == 1) return as_list(matrix[0], matrix.rows);
  toml::array rows;
  for (int l = 0; l < matrix.rows; ++l) rows.push_back(as_list(matrix[l], matrix.columns));
  return rows;
}

std::vector<SourceTable> source_tables(toml::table& document, const Key& root) {
  const Field whole(document, root);
  std::vector<SourceTable> tables{{whole["uncertainty"], document["uncertainty"].as_table()}};
  for (std::size_t o = 0; document["obstacle"][o]; ++o) {
    if (const auto own = document["obstacle"][o]["uncertainty"])
      tables.push_back({whole["obstacle"].items()[o]["uncertainty"], own.as_table()});
  }
  return tables;
}

void DataFiles::set_aside(const SourceTable& source) {
  if (!source.field["samples"].is_list()) return;
  // No path can contain a newline.
  const std::string name = fmt::format("\nlist {}", lists_.size());
  lists_[name] = read_rows(source.field["samples"]);
  source.table->insert_or_assign("samples", name);
}

std::filesystem::path DataFiles::locate(const Field& name) const {
  std::string text = name.text();
  name.require(!text.empty(), "is empty; give the path of a CSV file");
  name.require(
      text.find_first_of("\b\t\n\f\r") == std::string::npos,
      "has a \\ that TOML takes for an escape; write the path with /, or in 'single quotes'");
  std::error_code unknown;
  if (std::filesystem::exists(folder_ / text, unknown)) return folder_ / text;
  std::ranges::replace(text, '\\', '/');  // The path may have been written on Windows.
  const std::filesystem::path path = folder_ / text;
  if (std::filesystem::exists(path, unknown)) return path;
  std::string hint = "a path starts at the scenario's folder";
  const std::filesystem::path parent = path.has_parent_path() ? path.parent_path() : ".";
  for (const auto& entry : std::filesystem::directory_iterator(parent, unknown)) {
    if (boost::iequals(entry.path().filename().string(), path.filename().string()))
      hint = fmt::format("did you mean \"{}\"?", entry.path().filename().string());
  }
  name.fail(fmt::format("names {}, which does not exist; {}", path.string(), hint));
}

Measurements DataFiles::measure(const Field& uncertainty) {
  Measurements found;
  Matrix rows;
  if (const auto list = lists_.find(uncertainty["samples"].text()); list != lists_.end()) {
    found = measure_list(uncertainty, list->second, rows);
  } else {
    const csv::Request request = samples_request(uncertainty);
    const std::filesystem::path path = *paths_.insert(locate(uncertainty["samples"])).first;
    csv::Numbers numbers = read_csv(path, request);
    if (numbers.took_all) refuse_counters(uncertainty["columns"], numbers);
    found = {path,
             numbers.labels,
             numbers.values.rows,
             numbers.gaps,
             numbers.lines.front(),
             numbers.lines.back(),
             {},
             request.missing && request.missing->empty() ? "" : csv::outlier_in(numbers)};
    rows = std::move(numbers.values);
  }
  if (uncertainty["in_order"] && uncertainty["in_order"].flag()) {
    uncertainty["samples"].require(rows.rows <= limits::kStoredRows,
                                   "has {} rows; to be read in order, it can have at most {}",
                                   rows.rows, limits::kStoredRows);
    found.in_order = rows;
  }
  const std::vector<int> bins = read_bins(uncertainty["bins"], rows.columns);
  found.distribution = bin_samples(std::move(rows), bins);
  uncertainty["bins"].require(found.distribution.support.rows <= limits::kSupport,
                              "gives {} support points; use fewer bins, for at most {}",
                              found.distribution.support.rows, limits::kSupport);
  return found;
}

std::shared_ptr<const Measurements> DataFiles::inline_samples(const SourceTable& source) {
  set_aside(source);
  const Field& field = source.field;
  const std::string samples = field["samples"].key().name();
  if (!field["samples"]) {
    for (const char* key : {"columns", "decimal", "missing", "skip_rows"})
      field[key].require(!field[key], "applies only to a file; give {}", samples);
    return {};
  }
  for (const char* key : {"support", "probabilities", "distribution", "bin_min", "bin_max", "rows",
                          "transition", "correlation"})
    field[key].require(!field[key], "and {} are both given; keep one", samples);

  toml::table& table = *source.table;
  toml::table own = table;
  for (const char* key : {"initial_samples", "training", "change"}) own.erase(key);
  std::shared_ptr<const Measurements>& measured = measured_[to_toml(own)];
  if (!measured) measured = std::make_shared<const Measurements>(measure(field));
  const BinnedDistribution& distribution = measured->distribution;
  for (const char* key : {"samples", "bins", "missing"}) table.erase(key);
  for (const char* key : kFileKeys) table.erase(key);
  table.insert("support", as_rows(distribution.support));
  table.insert("probabilities",
               as_list(distribution.probabilities.data(), distribution.support.rows));
  table.insert("bin_min", as_rows(distribution.bin_min));
  table.insert("bin_max", as_rows(distribution.bin_max));
  if (measured->in_order.rows > 0) table.insert("rows", as_rows(measured->in_order));
  return measured;
}

void DataFiles::inline_inputs(toml::table& document, const Key& root, Places& places) {
  const Field name = Field(document, root)["mpc"]["initial_inputs"];
  const Field inputs = Field(document, root)["system"]["inputs"];
  if (!name || !name.node()->is_string() || !inputs) return;
  csv::Request request;
  request.usual = inputs.names(limits::kInputs);
  request.width = static_cast<int>(request.usual.size());
  const std::filesystem::path path = *paths_.insert(locate(name)).first;
  const csv::Numbers numbers = read_csv(path, request);
  const Matrix& values = numbers.values;
  name.require(values.rows <= limits::kSteps, "has {} rows; give at most {}", values.rows,
               limits::kSteps);
  toml::array rows;
  places["mpc.initial_inputs"] = fmt::format("{}:{}", path.string(), numbers.lines.back());
  for (int t = 0; t < values.rows; ++t) {
    rows.push_back(as_list(values[t], values.columns));
    places[fmt::format("mpc.initial_inputs.{}", t)] =
        fmt::format("{}:{}", path.string(), numbers.lines[t]);
  }
  document["mpc"].as_table()->insert_or_assign("initial_inputs", std::move(rows));
}

}  // namespace drmpc
