// A scenario as a TOML document: reading it, and changing it by key.
#pragma once

#include <toml++/toml.h>

#include <map>
#include <string>
#include <string_view>

namespace drmpc {

/// `source` names the text in errors.
toml::table parse_document(std::string_view text, const std::string& source);

/// One spelling for each key: "obstacle[0].size" becomes "obstacle.0.size".
std::string canonical_key(std::string_view key);

/// "file:line" of a value, or the override that gave it.
std::string place_of(const toml::node& node, std::string fallback);
/// The place of a canonical `key`, which must end in a dot. If the key is absent, the place of the
/// nearest value that encloses it.
std::string place_inside(const toml::node& node, std::string_view key, std::string fallback);

/// Where values that were not in the document came from, by canonical key.
using Places = std::map<std::string, std::string>;

/// Moves `value` to a canonical `key`, making tables as needed. Errors begin with `place`.
void assign(toml::table& document, std::string_view key, toml::node&& value,
            std::string_view place);

/// `assign`, which also removes a key that the new one replaces.
void set_key(toml::table& document, std::string_view key, toml::node&& value,
             std::string_view place);

/// Applies "KEY=VALUE", where the value is TOML or a bare word, and ends any sweep of that key.
/// "case=NAME" keeps only that [[case]].
void apply_override(toml::table& document, const std::string& setting);

/// A document or a value, as TOML that reads back to the same numbers.
std::string to_toml(const toml::node& node);

}  // namespace drmpc
