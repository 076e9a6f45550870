#include "host/text/record_text.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

namespace drmpc {
namespace {

std::string csv_cell(std::int64_t number) { return std::to_string(number); }

std::string csv_cell(double number) { return std::isnan(number) ? "" : fmt::format("{}", number); }

std::string csv_cell(const std::string& text) {
  // A spreadsheet would run text that begins like a formula.
  std::string cell = text.find_first_of("=+-@\t\r") == 0 ? "\"'" : "\"";
  for (const char letter : text) cell.append(letter == '"' ? 2 : 1, letter);
  return cell + '"';
}

using Json = nlohmann::ordered_json;

Json json_list(const std::vector<Record>& records) {
  Json list = Json::array();
  for (const Record& record : records) {
    Json& object = list.emplace_back();
    for (const auto& field : record.fields)
      std::visit([&](const auto& value) { object[field.first] = value; }, field.second);
  }
  return list;
}

std::string json_text(const Json& whole) {
  return whole.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace

std::string as_csv(const std::vector<Record>& records) {
  std::string text;
  for (const Record& record : records) {
    std::vector<std::string> names;
    std::vector<std::string> cells;
    for (const auto& [name, cell] : record.fields) {
      names.push_back(name);
      cells.push_back(std::visit([](const auto& value) { return csv_cell(value); }, cell));
    }
    if (text.empty()) text = fmt::format("{}\n", fmt::join(names, ","));
    text += fmt::format("{}\n", fmt::join(cells, ","));
  }
  return text;
}

std::string as_json(const std::string& title, const std::vector<NamedRecords>& tables,
                    bool has_intervals, const std::vector<std::string>& warnings) {
  Json whole{{"title", title}};
  if (has_intervals) whole["confidence"] = 0.95;
  if (!warnings.empty()) whole["warnings"] = warnings;
  for (const auto& [table, records] : tables) whole[table] = json_list(records);
  return json_text(whole);
}

std::string as_json(const std::vector<Record>& records) { return json_text(json_list(records)); }

}  // namespace drmpc
