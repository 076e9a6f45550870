#include "host/scenario/data_files.hpp"

#include <algorithm>
#include <boost/algorithm/string/predicate.hpp>

#include "host/scenario/document.hpp"
#include "host/scenario/limits.hpp"
#include "host/scenario/text_file.hpp"

namespace drmpc {
namespace {

constexpr int kUsualBins = 10;

csv::Numbers read_csv(const std::filesystem::path& path, const csv::Request& request) {
  // Numbers are the same in every code page, so a wrong guess can only fail to find a heading.
  return csv::read_numbers(
      decode_text(read_bytes(path, limits::kCsvBytes), path, CodePage::kLatin1), path, request);
}

csv::Request samples_request(const Field& table) {
  csv::Request request{{}, {"w"}, 0, '\0', "uncertainty.decimal"};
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
          numbers.lines.front(),
          numbers.lines.back(),
          std::move(law)};
}

std::optional<Measurements> DataFiles::inline_samples(toml::table& document,
                                                      const std::string& source) {
  const Field field = Field(document, source)["uncertainty"];
  if (!field["samples"]) {
    for (const char* key : {"columns", "bins", "decimal"})
      field[key].require(!field[key], "applies only to a file; give uncertainty.samples");
    return {};
  }
  for (const char* key : {"support", "probabilities", "distribution"})
    field[key].require(!field[key], "and uncertainty.samples are both given; keep one");

  toml::table& table = *document["uncertainty"].as_table();
  const std::string settings = to_toml(table);
  if (!measured_.contains(settings)) measured_[settings] = measure(field);
  const Measurements& measurements = measured_[settings];
  const Matrix& points = measurements.law.support;
  toml::array support = points.columns == 1 ? as_list(points[0], points.rows) : toml::array();
  for (int l = 0; l < points.rows && points.columns > 1; ++l)
    support.push_back(as_list(points[l], points.columns));
  for (const char* key : {"samples", "columns", "bins", "decimal"}) table.erase(key);
  table.insert("support", std::move(support));
  table.insert("probabilities", as_list(measurements.law.probabilities.data(), points.rows));
  return measurements;
}

void DataFiles::inline_inputs(toml::table& document, const std::string& source) {
  const Field root(document, source);
  const Field name = root["mpc"]["initial_inputs"];
  if (!name || !name.node()->is_string() || !root["system"]["inputs"]) return;
  csv::Request request;
  request.usual = root["system"]["inputs"].names(limits::kInputs);
  request.width = static_cast<int>(request.usual.size());
  const std::filesystem::path path = *paths_.insert(locate(name)).first;
  const csv::Numbers numbers = read_csv(path, request);
  const Matrix& values = numbers.values;
  name.require(values.rows <= limits::kSteps, "has {} rows; give at most {}", values.rows,
               limits::kSteps);
  // Each row is parsed on the line that it has in the file, which is then what its errors name.
  std::string text = "rows = [";
  for (int t = 0; t < values.rows; ++t) {
    text.append(numbers.lines[t] - (t == 0 ? 1 : numbers.lines[t - 1]), '\n');
    text += fmt::format("[{:.17e}],", fmt::join(values[t], values[t] + values.columns, ","));
  }
  toml::table parsed = parse_document(text + "]", path);
  assign(document, "mpc.initial_inputs", std::move(*parsed.get("rows")), source);
}

}  // namespace drmpc
