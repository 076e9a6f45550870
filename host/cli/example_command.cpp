#include <fmt/format.h>

#include "host/cli/commands.hpp"
#include "host/document/document.hpp"
#include "host/document/examples.hpp"

namespace drmpc {

Answer example_command(const ExampleArguments& arguments) {
  if (!arguments.name.empty()) return {std::string(example_text(arguments.name))};
  std::string list;
  for (const Example& example : examples()) {
    const toml::table document = parse_document(example.text, std::string(example.name));
    list += fmt::format("{:<20}{}\n", example.name, document["title"].value_or(""));
  }
  return {list};
}

}  // namespace drmpc
