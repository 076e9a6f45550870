// DataFiles::store_data. A study's copy of the scenario holds these data whole, so that replay,
// resume and other ranks need no file.
#include <algorithm>
#include <array>

#include "host/csv/suspects.hpp"
#include "host/reading/data_files.hpp"
#include "host/reading/world/track_columns.hpp"
#include "host/scenario/tracks.hpp"
#include "host/support/limits.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

constexpr std::array kKeysOfAFile{"columns", "decimal", "missing", "skip_rows"};

bool is_path(const Field& field) { return field && field.node()->is_string(); }

void drop_keys_of_file(toml::table& table) {
  for (const char* key : kKeysOfAFile) table.erase(key);
}

}  // namespace

const csv::Numbers& DataFiles::read_stored(const Field& table, const Field& name,
                                           const csv::Request& request,
                                           std::vector<std::string>& notes) {
  std::string label =
      fmt::format("{}\n{}\n{}", name.text(), request.is_log, fmt::join(request.usual, " "));
  for (const char* key : kKeysOfAFile)
    label += "\n" + (table[key] ? to_toml(*table[key].node()) : "");
  const std::filesystem::path path = *paths_.insert(locate(name)).first;
  if (!stored_.contains(label)) stored_[label] = read_csv(path, request);
  const csv::Numbers& numbers = stored_[label];
  name.require(numbers.values.rows <= limits::kStoredRows, "has {} rows; give at most {}",
               numbers.values.rows, limits::kStoredRows);
  if (numbers.gaps > 0)
    notes.push_back(fmt::format("Skipped {} in {}. A gap is a row with a missing value.",
                                counted(numbers.gaps, "gap"), path.filename().string()));
  const bool is_screened = request.is_log && !(request.missing && request.missing->empty());
  if (const std::string outlier = is_screened ? csv::outlier_in(numbers) : ""; !outlier.empty())
    notes.push_back(fmt::format(
        R"({} {}. If that means "not measured", list it in {}.missing; if it is real, set that key to [].)",
        path.filename().string(), outlier, table.key().name()));
  return numbers;
}

void DataFiles::store_table(const Field& field, toml::table& table,
                            std::vector<std::string>& notes) {
  const Field file = field["file"];
  if (!file) return;
  file.require(!field["x"] && !field["y"], "and x or y are both given; keep one");
  csv::Request request = samples_request(field);
  field["columns"].require(!field["columns"] || request.width == 2,
                           "has {} entries; give 2: x, and then y", request.width);
  request.usual = {"x", "y"};
  request.width = 2;
  request.is_log = false;
  const csv::Numbers& numbers = read_stored(field, file, request, notes);
  toml::array x;
  toml::array y;
  for (int i = 0; i < numbers.values.rows; ++i) {
    const double* row = numbers.values[i];
    if (i > 0 && !(row[0] > row[-2]))
      file.fail(
          fmt::format("has x = {} on line {}, after x = {}; give each x once, in rising order",
                      row[0], numbers.lines[i], row[-2]));
    x.push_back(row[0]);
    y.push_back(row[1]);
  }
  table.erase("file");
  table.insert("x", std::move(x));
  table.insert("y", std::move(y));
}

/// `source` is the source of w that the log belongs to; there is none for a plant's.
void DataFiles::store_log(const Field& field, toml::table& table,
                          const std::optional<Field>& source, std::vector<std::string>& notes) {
  const Field samples = field["samples"];
  if (!is_path(samples)) {
    for (const char* key : kKeysOfAFile)
      field[key].require(!field[key], "applies only to a file; give its path as samples");
    return;
  }
  csv::Request request = samples_request(field);
  const std::string& key = field.key().name();
  if (!source) {
    request.usual = {key.substr(key.rfind('.') + 1)};
    request.width = 1;
    table.insert_or_assign("origin", samples.text());
  } else if (!field["columns"]) {
    const csv::Request own = samples_request(*source);
    std::tie(request.columns, request.usual, request.width) =
        std::tie(own.columns, own.usual, own.width);
  }
  table.insert_or_assign("samples", as_rows(read_stored(field, samples, request, notes).values));
  drop_keys_of_file(table);
}

void DataFiles::store_tracks(const Field& field, toml::table& table,
                             std::vector<std::string>& notes) {
  csv::Request request = samples_request(field);
  request.usual.clear();
  for (const char* key : {"file", "training"}) {
    if (!is_path(field[key])) continue;
    request.arrange = [&](csv::Numbers& numbers) {
      numbers = in_track_order(numbers, field, field[key]);
      return 2;
    };
    const csv::Numbers& numbers = read_stored(field, field[key], request, notes);
    const Matrix& rows = numbers.values;
    if (const auto repeat = repeated_time(rows))
      field[key].fail(
          fmt::format("has track {} twice at the time {}, on lines {} and {} of {}; give each time "
                      "of a track once",
                      rows[repeat->first][1], rows[repeat->first][0], numbers.lines[repeat->first],
                      numbers.lines[repeat->second], field[key].text()));
    table.insert_or_assign(key, as_rows(rows));
  }
  drop_keys_of_file(table);
}

std::vector<std::string> DataFiles::store_data(toml::table& document, const Key& root) {
  std::vector<std::string> notes;
  const Field whole(document, root);
  for (const auto& [name, field] : whole["table"].members()) {
    if (toml::table* table = document["table"][name].as_table()) store_table(field, *table, notes);
  }
  for (const char* part : {"start", "noise", "sensor_noise", "parameters"}) {
    for (const auto& [name, field] : whole["plant"][part].members()) {
      if (toml::table* table = document["plant"][part][name].as_table())
        store_log(field, *table, std::nullopt, notes);
    }
  }
  for (const auto& [source, table] : source_tables(document, root)) {
    if (table == nullptr) continue;
    if (toml::table* training = (*table)["training"].as_table())
      store_log(source["training"], *training, source, notes);
    for (std::size_t k = 0; (*table)["change"][k].is_table(); ++k)
      store_log(source["change"].items()[k], *(*table)["change"][k].as_table(), source, notes);
  }
  for (std::size_t o = 0; document["obstacle"][o]; ++o) {
    if (toml::table* tracks = document["obstacle"][o]["tracks"].as_table())
      store_tracks(whole["obstacle"].items()[o]["tracks"], *tracks, notes);
  }
  return notes;
}

}  // namespace drmpc
