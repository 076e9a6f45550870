// What a user may write in place of plain numbers and lists.
#pragma once

#include <toml++/toml.h>

#include "host/document/key.hpp"

namespace drmpc {

/// Evaluates each formula that stands for a number, and turns each table by name into a list. A
/// target that leaves states out stays a table.
void expand_shorthand(toml::table& document, const Key& root);

}  // namespace drmpc
