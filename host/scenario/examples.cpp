#include "host/scenario/examples.hpp"

#include <fmt/format.h>

#include <vector>

#include "host/errors.hpp"
#include "host/suggestion.hpp"

namespace drmpc {

std::string_view example_text(std::string_view name) {
  std::vector<std::string_view> names;
  for (const Example& example : examples()) {
    if (name == example.name || name == fmt::format("{}.toml", example.name)) return example.text;
    names.push_back(example.name);
  }
  throw InputError(fmt::format("there is no example \"{}\"; {}", name, suggestion(name, names)));
}

}  // namespace drmpc
