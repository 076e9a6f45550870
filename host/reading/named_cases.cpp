#include "host/reading/named_cases.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "host/document/document.hpp"
#include "host/document/keys.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

/// A key that was written without quotes arrives as nested tables. Those are taken apart, so that
/// `risk.beta = 0.1` leaves the rest of [risk] alone. A quoted key replaces its whole value.
void collect_settings(const Field& table, const std::string& prefix, NamedCase& own) {
  for (const auto& [name, entry] : table.members()) {
    const std::string key = prefix + canonical_key(name);
    if (entry.node()->is_table() && !entry.members().empty() &&
        name.find('.') == std::string::npos) {
      collect_settings(entry, key + ".", own);
      continue;
    }
    entry.require(!is_shared_by_cases(key),
                  "cannot be set by a case, as all cases share it; run a study for each value");
    own.settings.emplace_back(key, entry.node());
  }
}

}  // namespace

bool is_shared_by_cases(const std::string& key) {
  constexpr std::array kShared{"study.", "sweep.", "case.", "system.states.", "system.inputs."};
  return std::ranges::any_of(kShared,
                             [&](const char* start) { return (key + ".").starts_with(start); });
}

std::vector<NamedCase> read_named_cases(const Field& field) {
  if (!field) return {};
  field.require(field.node()->is_array_of_tables(),
                "is not a list of tables; write [[case]] above the name and the keys of each case");
  field.require(std::ssize(*field.node()->as_array()) <= limits::kCases,
                "has more than {} cases; split it", limits::kCases);
  std::vector<NamedCase> all;
  std::set<std::string> names;
  for (const Field& table : field.items()) {
    for (const auto& [key, entry] : table.members())
      entry.require(key == "name" || key == "set" || std::ranges::count(keys_of(""), key) == 0,
                    R"(must go in the case's set, as in set = {{ "controller.type" = "mpc" }})");
    table.with_keys(keys_of("case"));
    NamedCase& own = all.emplace_back(table["name"].required("a name for this case").text());
    table["name"].require(!own.name.empty(), "is empty; give this case a name");
    table["name"].require(names.insert(own.name).second,
                          "is also the name of an earlier case; rename one");
    table["set"].require(!table["set"] || table["set"].node()->is_table(),
                         R"(is not a table; write it as in set = {{ "controller.type" = "mpc" }})");
    collect_settings(table["set"], "", own);
  }
  return all;
}

}  // namespace drmpc
