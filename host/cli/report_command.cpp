#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>

#include "host/cli/commands.hpp"
#include "host/modules/module_loader.hpp"
#include "host/support/child_process.hpp"

namespace drmpc {
namespace {

bool has_the_package(const std::string& python) {
  // With -P, Python does not mistake a folder that is named drmpc for the package.
  return ChildProcess({python, "-P", "-c", "import drmpc._engine"}).wait_for(kInfinity) == 0;
}

std::string find_python() {
  const char* chosen = std::getenv("DRMPC_PYTHON");  // NOLINT(concurrency-mt-unsafe): one thread
  const std::vector<std::string> candidates =
      chosen != nullptr ? std::vector<std::string>{chosen}
                        : std::vector<std::string>{own_file().parent_path() / "venv/bin/python",
                                                   "python3", "python"};
  for (const std::string& python : candidates) {
    if (has_the_package(python)) return python;
  }
  throw RunError(fmt::format(
      "a report needs drmpc's Python package, which is not in {}. In the source folder, run `make "
      "python` or `pip install .`; or set DRMPC_PYTHON to an interpreter that has it, such as "
      "env/bin/python. The study can also be copied to a machine that has the package",
      fmt::join(candidates, " or ")));
}

}  // namespace

Answer report_command(const ReportArguments& arguments) {
  const StudyReader readable(arguments.study);
  refuse_as_output(arguments.study, "the study", arguments.output);
  output_path(arguments.output, arguments.force);
  std::vector<std::string> words{find_python(),
                                 "-P",
                                 "-m",
                                 "drmpc.report",
                                 arguments.study,
                                 arguments.output,
                                 arguments.figures,
                                 arguments.force ? "force" : ""};
  ::execvp(words.front().c_str(), argument_vector(words).data());
  throw RunError(fmt::format("cannot start {}: {}", words.front(), system_reason()));
}

}  // namespace drmpc
