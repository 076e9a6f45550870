#pragma once

#include <span>
#include <string>
#include <string_view>

namespace drmpc {

/// "did you mean ...?" for the one of `known` that is nearest to `word`; if it is not close, the
/// list of them follows.
std::string suggestion(std::string_view word, std::span<const std::string_view> known);

}  // namespace drmpc
