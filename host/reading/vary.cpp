#include "host/reading/vary.hpp"

#include <algorithm>

#include "host/document/document.hpp"
#include "host/document/formula_field.hpp"
#include "host/document/shorthand.hpp"
#include "host/reading/read.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

std::vector<std::pair<std::string, Field>> varied_members(const Field& root) {
  std::vector<std::pair<std::string, Field>> members = root["vary"].members();
  std::erase_if(members, [](const auto& member) { return member.first == "formulas"; });
  return members;
}

void read_choice(const Field& table, NamedDistribution& own) {
  table.with_keys({"choice", "probabilities"});
  const Field choice = table["choice"];
  const auto count = static_cast<int>(choice.is_list() ? choice.items().size() : 0);
  choice.require(count >= 1 && count <= limits::kSupport, "must be a list of 1 to {} numbers",
                 limits::kSupport);
  own.values = std::make_shared<const Matrix>(choice.matrix({count, "choice"}, {1, "value"}));
  own.probabilities = table["probabilities"] ? read_probabilities(table["probabilities"], count)
                                             : Vector(count, 1.0 / count);
  own.low = std::ranges::min(own.values->values);
  own.high = std::ranges::max(own.values->values);
}

void assign_copy(toml::table& document, const std::string& key, const toml::node& value) {
  toml::array copy;
  copy.push_back(value);
  assign(document, key, std::move(copy[0]), "vary.formulas");
}

}  // namespace

std::vector<NamedDistribution> read_varied(const Field& root) {
  std::vector<NamedDistribution> all;
  for (const auto& [name, field] : varied_members(root)) {
    NamedDistribution& own = all.emplace_back(NamedDistribution{
        {Marginal::kUniform, 0, 1, 0, 0}, name, 0, root["parameters"][name].number()});
    if (field.node()->is_table() && field["choice"]) {
      read_choice(field, own);
    } else {
      field.require(!field.is_list(), "is a list; write it as {{ choice = [...] }}");
      static_cast<Marginal&>(own) = read_marginal_or_number(field, Use::kStudy, {"choice"});
    }
  }
  return all;
}

void check_readers_of_varied(const Field& written) {
  const std::vector<std::pair<std::string, Field>> parameters = written["parameters"].members();
  std::vector<std::string_view> known;
  known.reserve(parameters.size());
  for (const auto& [name, field] : parameters) known.push_back(name);
  toml::table others = *written.node()->as_table();
  for (const char* key : {"vary", "title", "units"}) others.erase(key);
  for (const auto& [name, field] : varied_members(written)) {
    field.require(static_cast<bool>(written["parameters"][name]), "is not in [parameters]; {}",
                  known.empty() ? "give it a nominal value there" : suggestion(name, known));
    field.require(!written["plant"]["parameters"][name],
                  "is in plant.parameters too. Keep it in [vary] if the controller knows its "
                  "value, and in plant.parameters if it does not");
    field.require(mentions(others, {name}),
                  "would change nothing, because no formula reads {}; remove it", name);
    std::set<std::string> followers{name};
    add_readers(written["parameters"], followers);
    add_readers(written["define"], followers);
    std::vector<Field> shared{written["study"], written["risk"]["delta"],
                              written["uncertainty"]["bins"]};
    for (const auto& [other, distribution] : varied_members(written))
      shared.push_back(distribution);
    for (const Field& one :
         written["requirement"].is_list() ? written["requirement"].items() : std::vector<Field>()) {
      for (const char* key : {"probability", "confidence", "iterations"})
        shared.push_back(one[key]);
    }
    for (const Field& one : shared) {
      one.require(!one || !mentions(*one.node(), followers),
                  "depends on {}, which [vary] draws, but it must be the same for all sequences; "
                  "give it a fixed value, or a [sweep]",
                  name);
    }
  }
}

void keep_formulas(const toml::table& written, toml::table& worked_out) {
  toml::table formulas;
  const auto keep = [&](const std::string& prefix, const toml::table& table, auto numbers) {
    for (const auto& [name, value] : table) {
      const toml::node* now = numbers[name.str()].node();
      // Text that has become a list was the name of a file.
      if (now != nullptr && has_formula(value) && !(value.is_string() && now->is_array()) &&
          to_toml(*now) != to_toml(value))
        formulas.insert(prefix + std::string(name.str()), value);
    }
  };
  for (const auto& [key, value] : written) {
    const std::string name(key.str());
    if (value.is_table() && name != "vary") keep(name + ".", *value.as_table(), worked_out[name]);
    for (std::size_t k = 0; value.is_array_of_tables() && k < value.as_array()->size(); ++k)
      keep(fmt::format("{}.{}.", name, k), *written[name][k].as_table(), worked_out[name][k]);
  }
  worked_out["vary"].as_table()->insert_or_assign("formulas", std::move(formulas));
}

void restore_formulas(toml::table& document) {
  if (!document["vary"]["formulas"].is_table()) return;
  const toml::table formulas = std::move(*document["vary"]["formulas"].as_table());
  document["vary"].as_table()->erase("formulas");
  for (const auto& [key, value] : formulas) assign_copy(document, std::string(key.str()), value);
}

void apply_values(const std::map<std::string, double>& values, toml::table& document,
                  const Key& root) {
  for (const auto& [name, value] : values)
    assign(document, "parameters." + name, toml::value<double>(value), "[vary]");
  expand_shorthand(document, root);
}

}  // namespace drmpc
