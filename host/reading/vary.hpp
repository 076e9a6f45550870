// The [vary] table. A study's copy of a scenario has its numbers worked out at the nominal values,
// and keeps the formulas that they came from in `vary.formulas`. Each function throws InputError.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "host/document/field.hpp"
#include "host/scenario/plant.hpp"

namespace drmpc {

std::vector<NamedDistribution> read_varied(const Field& root);

/// Refuses a varied parameter that nothing reads, or that a key reads which all sequences share.
void check_readers_of_varied(const Field& written);

/// Adds `vary.formulas` to `worked_out`, which is `written` with its numbers worked out.
void keep_formulas(const toml::table& written, toml::table& worked_out);
/// Puts `vary.formulas` back in their own tables.
void restore_formulas(toml::table& document);

/// Makes a document whose formulas are restored the scenario of one draw.
void apply_values(const std::map<std::string, double>& values, toml::table& document,
                  const Key& root);

}  // namespace drmpc
