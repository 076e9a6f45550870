// The scenarios in data/, built into the program.
#pragma once

#include <span>
#include <string_view>

namespace drmpc {

struct Example {
  std::string_view name;
  std::string_view text;
};

std::span<const Example> examples();

}  // namespace drmpc
