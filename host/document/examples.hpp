// The scenarios in data/, built into the library.
#pragma once

#include <span>
#include <string_view>

namespace drmpc {

struct Example {
  std::string_view name;
  std::string_view text;
};

std::span<const Example> examples();

/// The name may end in `.toml`.
bool is_example(std::string_view name);

/// Throws InputError if there is none of this name.
std::string_view example_text(std::string_view name);

}  // namespace drmpc
