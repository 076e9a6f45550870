// The [[case]] tables, each of which names a row of a comparison and the keys that it sets.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "host/document/field.hpp"

namespace drmpc {

struct NamedCase {
  std::string name;
  /// Canonical keys, with values that lie in the document.
  std::vector<std::pair<std::string, const toml::node*>> settings;
};

/// Whether all the cases of a study must have the same value of this canonical key.
bool is_shared_by_cases(const std::string& key);

/// The result is empty if the field is absent. Throws InputError.
std::vector<NamedCase> read_named_cases(const Field& field);

}  // namespace drmpc
