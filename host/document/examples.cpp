#include "host/document/examples.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/suggestion.hpp"

namespace drmpc {
namespace {

bool is_called(const Example& example, std::string_view name) {
  return name == example.name || name == fmt::format("{}.toml", example.name);
}

}  // namespace

bool is_example(std::string_view name) {
  return std::ranges::any_of(examples(), [&](const Example& one) { return is_called(one, name); });
}

std::string_view example_text(std::string_view name) {
  std::vector<std::string_view> names;
  for (const Example& example : examples()) {
    if (is_called(example, name)) return example.text;
    names.push_back(example.name);
  }
  throw InputError(fmt::format("there is no example \"{}\"; {}", name, suggestion(name, names)));
}

}  // namespace drmpc
