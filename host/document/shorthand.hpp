// What a user may write in place of plain numbers and lists.
#pragma once

#include <toml++/toml.h>

#include "host/document/key.hpp"

namespace drmpc {

/// Works out each formula that stands for a number, and makes a list of each table by name,
/// but for a target that leaves states out.
void expand_shorthand(toml::table& document, const Key& root);

}  // namespace drmpc
