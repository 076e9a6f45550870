#include <cstdlib>
#include <iostream>

#include "host/cli/commands.hpp"
#include "host/cli/terminal/signals.hpp"
#include "host/modules/module_loader.hpp"

namespace drmpc {
namespace {

/// The command that starts this program again. When installed by pip, the program is a Python
/// module.
std::vector<std::string> own_command() {
  const std::filesystem::path file = own_file();
  if (std::filesystem::equivalent(file, "/proc/self/exe")) return {file};
  const char* python = std::getenv("DRMPC_PYTHON");  // NOLINT(concurrency-mt-unsafe): one thread
  return {python != nullptr ? python : "python3", "-P", "-m", "drmpc"};
}

}  // namespace

Answer qualify_command(const QualifyArguments& arguments) {
  QualifyRequest request = arguments.request;
  request.file = arguments.scenario.file;
  request.overrides = arguments.scenario.overrides;
  request.program = own_command();
  const Qualification result = qualify(request, stop_on_signals().stop,
                                       [](const std::string& line) { std::cerr << line << '\n'; });
  return {result.text(), has_succeeded(request, result)};
}

}  // namespace drmpc
