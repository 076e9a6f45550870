#include "host/scenario/data_files.hpp"

#include <algorithm>
#include <array>
#include <boost/algorithm/string/predicate.hpp>

#include "host/csv/cells.hpp"
#include "host/csv/suspects.hpp"
#include "host/scenario/document.hpp"
#include "host/support/limits.hpp"
#include "host/support/text_file.hpp"

namespace drmpc {
namespace {

constexpr int kUsualBins = 10;
constexpr std::array kLogKeys{"columns", "bins", "decimal", "missing", "skip_rows"};

csv::Numbers read_csv(const std::filesystem::path& path, const csv::Request& request) {
  // Numbers are the same in every code page, so a wrong guess can only fail to find a heading.
  return csv::read_numbers(
      decode_text(read_bytes(path, limits::kCsvBytes), path, CodePage::kLatin1), path, request);
}

csv::Request samples_request(const Field& table) {
  csv::Request request{.columns = {}, .usual = {"w"}, .is_log = true};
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

/// A clock or a row number that was taken for a disturbance would go unnoticed.
void refuse_counters(const Field& columns, const csv::Numbers& numbers) {
  const Matrix& values = numbers.values;
  columns.require(values.columns <= limits::kComponents,
                  "is missing, and the file has {} columns; name those that hold w",
                  values.columns);
  for (int k = 0; k < values.columns && values.columns > 1; ++k) {
    bool rises = true;
    for (int i = 1; rises && i < values.rows; ++i) rises = values[i][k] > values[i - 1][k];
    columns.require(!rises,
                    "is missing, and column {} only rises, as time does; name those of {} that "
                    "hold w",
                    numbers.labels[k], fmt::join(numbers.labels, ", "));
  }
}

std::vector<int> read_bins(const Field& field, int components) {
  if (!field.is_list()) {
    std::vector<int> same(components, field.count_or(kUsualBins, 1, limits::kSupport));
    return same;
  }
  std::vector<int> bins;
  for (const Field& item : field.items()) bins.push_back(item.count_or(0, 1, limits::kSupport));
  field.require(std::ssize(bins) == components, "has {} entries; give {}, one for each column",
                bins.size(), components);
  return bins;
}

toml::array as_list(const double* values, int count) {
  toml::array list;
  for (int i = 0; i < count; ++i) list.push_back(values[i]);
  return list;
}

}  // namespace

std::filesystem::path DataFiles::locate(const Field& name) const {
  std::string text = name.text();
  name.require(!text.empty(), "is empty; give the path of a CSV file");
  name.require(
      text.find_first_of("\b\t\n\f\r") == std::string::npos,
      "has a \\ that TOML takes for an escape; write the path with /, or in 'single quotes'");
  std::error_code unknown;
  if (std::filesystem::exists(folder_ / text, unknown)) return folder_ / text;
  std::ranges::replace(text, '\\', '/');  // As written on Windows.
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
  const csv::Request request = samples_request(uncertainty);
  const std::filesystem::path path = *paths_.insert(locate(uncertainty["samples"])).first;
  const csv::Numbers numbers = read_csv(path, request);
  if (numbers.took_all) refuse_counters(uncertainty["columns"], numbers);
  const Field bins = uncertainty["bins"];
  BinnedLaw law = bin_samples(numbers.values, read_bins(bins, numbers.values.columns));
  bins.require(law.support.rows <= limits::kSupport,
               "gives {} support points; use fewer bins, for at most {}", law.support.rows,
               limits::kSupport);
  return {path,
          numbers.labels,
          numbers.values.rows,
          numbers.gaps,
          numbers.lines.front(),
          numbers.lines.back(),
          std::move(law),
          request.missing && request.missing->empty() ? "" : csv::outlier_in(numbers)};
}

std::optional<Measurements> DataFiles::inline_samples(toml::table& document, const Key& root) {
  const Field field = Field(document, root)["uncertainty"];
  if (!field["samples"]) {
    for (const char* key : kLogKeys)
      field[key].require(!field[key], "applies only to a file; give uncertainty.samples");
    return {};
  }
  for (const char* key : {"support", "probabilities", "distribution"})
    field[key].require(!field[key], "and uncertainty.samples are both given; keep one");

  toml::table& table = *document["uncertainty"].as_table();
  toml::table own = table;
  own.erase("initial_samples");
  const std::string settings = to_toml(own);
  if (!measured_.contains(settings)) measured_[settings] = measure(field);
  const Measurements& measurements = measured_[settings];
  const Matrix& points = measurements.law.support;
  toml::array support = points.columns == 1 ? as_list(points[0], points.rows) : toml::array();
  for (int l = 0; l < points.rows && points.columns > 1; ++l)
    support.push_back(as_list(points[l], points.columns));
  table.erase("samples");
  for (const char* key : kLogKeys) table.erase(key);
  table.insert("support", std::move(support));
  table.insert("probabilities", as_list(measurements.law.probabilities.data(), points.rows));
  return measurements;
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
