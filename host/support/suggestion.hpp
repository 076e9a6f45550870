#pragma once

#include <span>
#include <string>
#include <string_view>

namespace drmpc {

/// "did you mean ...?" if one of `known` is near to `word`, and otherwise the list of them.
std::string suggestion(std::string_view word, std::span<const std::string_view> known);

}  // namespace drmpc
