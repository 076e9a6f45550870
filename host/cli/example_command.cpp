#include <fmt/format.h>

#include "host/cli/commands.hpp"
#include "host/cli/examples.hpp"
#include "host/errors.hpp"
#include "host/scenario/document.hpp"
#include "host/suggestion.hpp"

namespace drmpc {

std::string example_command(const std::string& name) {
  std::string list;
  std::vector<std::string_view> names;
  for (const Example& example : examples()) {
    if (name == example.name || name == fmt::format("{}.toml", example.name)) {
      return std::string(example.text);
    }
    names.push_back(example.name);
    if (!name.empty()) continue;
    const toml::table document = parse_document(example.text, std::string(example.name));
    list += fmt::format("{:<20}{}\n", example.name, document["title"].value_or(""));
  }
  if (name.empty()) return list;
  throw InputError(fmt::format("there is no example \"{}\"; {}", name, suggestion(name, names)));
}

}  // namespace drmpc
