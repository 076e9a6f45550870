// A JSON Schema of scenarios, from which an editor completes and explains their keys.
#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "host/cli/commands.hpp"
#include "host/document/keys.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {
namespace {

nlohmann::ordered_json table_schema(std::string_view table);

nlohmann::ordered_json value_schema(const KeyEntry& entry) {
  std::string description(entry.meaning);
  if (!entry.if_omitted.empty()) description += fmt::format(" If omitted: {}.", entry.if_omitted);
  nlohmann::ordered_json schema{{"description", description}};
  const auto allow = [&](const std::vector<std::string>& types) { schema["type"] = types; };
  if (entry.kind == Kind::kText) allow({"string"});
  if (entry.kind == Kind::kFlag) allow({"boolean"});
  if (entry.kind == Kind::kNames) allow({"string", "array"});
  if (entry.kind == Kind::kNumber) allow({"number", "string"});
  if (entry.kind == Kind::kNumbers || entry.kind == Kind::kFormulas)
    allow({"number", "string", "array", "object"});
  if (entry.kind == Kind::kTable || entry.kind == Kind::kTables)
    schema.update(table_schema(entry.name));
  if (entry.kind == Kind::kTables) {
    allow({"object", "array"});
    schema["items"] = table_schema(entry.name);
  }
  if (entry.kind == Kind::kNamedTables) {
    allow({"object"});
    schema["additionalProperties"] = table_schema(entry.name);
  }
  if (entry.kind == Kind::kDistributions) {
    allow({"object"});
    nlohmann::ordered_json& each = schema["additionalProperties"] = table_schema("distribution");
    const nlohmann::ordered_json of_w = table_schema("uncertainty")["properties"];
    for (const char* key : {"support", "probabilities", "samples", "columns", "decimal", "missing",
                            "skip_rows", "redraw", "transition", "correlation", "in_order"})
      each["properties"][key] = of_w[key];
    each["properties"]["origin"] = {
        {"description", "drmpc writes the name of the log's file here."}};
    schema["additionalProperties"]["type"] = {"object", "number", "string"};
  }
  if (entry.name == "vary") {
    nlohmann::ordered_json own = table_schema("vary")["properties"];
    schema["properties"]["formulas"] = own["formulas"];
    own.erase("formulas");
    own.update(table_schema("distribution")["properties"]);
    schema["additionalProperties"]["properties"] = own;
  }
  std::istringstream choices{std::string(entry.choices)};
  for (std::string word; choices >> word;) schema["enum"].push_back(word);
  if (entry.name == "ambiguity") schema["enum"] = ambiguity_names();
  return schema;
}

nlohmann::ordered_json table_schema(std::string_view table) {
  nlohmann::ordered_json schema{{"type", "object"}, {"additionalProperties", false}};
  for (const KeyEntry& entry : all_keys()) {
    if (entry.is_in(table)) schema["properties"][std::string(entry.name)] = value_schema(entry);
  }
  return schema;
}

}  // namespace

Answer schema_command(const SchemaArguments& /*arguments*/) {
  nlohmann::ordered_json schema{{"$schema", "http://json-schema.org/draft-07/schema#"},
                                {"title", "A drmpc scenario"}};
  schema.update(table_schema(""));
  schema["required"] = {"system"};
  return {schema.dump(2) + "\n"};
}

}  // namespace drmpc
