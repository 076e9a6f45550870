#include "host/cli/reference.hpp"

#include <nlohmann/json.hpp>

#include "host/analysis/columns.hpp"
#include "host/analysis/figures.hpp"
#include "host/document/keys.hpp"
#include "host/formula/parse.hpp"
#include "host/results/batch.hpp"
#include "host/results/format.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

using Tables = nlohmann::ordered_json;

Tables command_tables(const CLI::App& command) {
  Tables tables{{"name", command.get_name()},
                {"purpose", command.get_description()},
                {"details", command.get_footer()},
                {"options", Tables::array()},
                {"commands", Tables::array()}};
  for (const CLI::Option* option : command.get_options()) {
    tables["options"].push_back(
        {{"name", option->get_name(false, true)},
         {"is_positional", option->get_positional()},
         {"is_required", option->get_required()},
         {"value", option->get_expected() == 0 ? "" : option->get_type_name()},
         {"meaning", option->get_description()}});
  }
  const auto is_listed = [](const CLI::App* one) { return !one->get_group().empty(); };
  for (const CLI::App* one : command.get_subcommands(is_listed))
    tables["commands"].push_back(command_tables(*one));
  return tables;
}

Tables study_file_tables() {
  Tables tables;
  const auto add = [&](const char* group, const Variable& variable,
                       const std::vector<std::string>& dimensions = {}) {
    tables[group].push_back({{"name", variable.name},
                             {"meaning", variable.meaning},
                             {"details", variable.details},
                             {"is_optional", variable.is_optional},
                             {"dimensions", dimensions}});
  };
  for (const Variable& variable : kAttributes) add("attributes", variable);
  for (const Variable& variable : kDimensions) add("dimensions", variable);
  for (const Variable& variable : kCaseVariables) add("cases", variable);
  for (const Variable& variable : kFailureVariables) add("failures", variable);
  for_outcome_variables([&](const Variable& variable, auto) { add("outcomes", variable); });
  for_agent_variables([&](const Variable& variable, auto) { add("agents", variable); });
  const KeptSequence none;
  for_kept_variables(none, [&](const Variable& variable, KeptAxis axis, auto, const auto&) {
    add("kept", variable, kept_dimensions(axis));
  });
  return tables;
}

Tables summary_tables() {
  Tables tables;
  for (const auto& [name, meaning] : kTableMeanings) tables["tables"][std::string(name)] = meaning;
  for (const FigureRow& row : figures::kRows)
    if (!row.meaning.empty()) tables["figures"][std::string(row.name)] = row.meaning;
  for (const auto& [name, meaning] : kOtherColumns) tables["columns"][std::string(name)] = meaning;
  return tables;
}

}  // namespace

std::string reference_json(const CLI::App& program) {
  Tables tables{{"program", command_tables(program)},
                {"study_file", study_file_tables()},
                {"summary", summary_tables()},
                {"functions", function_names()}};
  for (const KeyEntry& key : all_keys()) {
    tables["keys"].push_back({{"table", key.table},
                              {"name", key.name},
                              {"is_list", key.kind == Kind::kTables},
                              {"default", key.if_omitted},
                              {"meaning", key.meaning},
                              {"choices", key.choices}});
  }
  for (const auto& [of, most] : limits::kAll) tables["limits"][of] = most;
  tables["limits"]["Characters in a formula"] = kFormulaLength;
  tables["limits"]["Depth of a formula"] = kFormulaDepth;
  return tables.dump(2) + "\n";
}

}  // namespace drmpc
