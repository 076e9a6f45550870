#include <fmt/format.h>

#include "host/cli/commands.hpp"
#include "host/cli/examples.hpp"
#include "host/errors.hpp"
#include "host/scenario/cases.hpp"
#include "host/scenario/field.hpp"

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
    const Cases cases = parse_cases(example.text, std::string(example.name));
    list += fmt::format("{:<18}{}\n", example.name, cases.first().title);
  }
  if (name.empty()) return list;
  throw InputError(fmt::format("there is no example \"{}\"; {}", name, suggestion(name, names)));
}

}  // namespace drmpc
