// The program's commands. Each returns what it has for standard output, or throws.
#pragma once

#include <string>
#include <vector>

namespace drmpc {

struct ScenarioArguments {
  std::string file;
  std::vector<std::string> overrides;
};

struct RunArguments {
  ScenarioArguments scenario;
  std::string output;
  std::string backend = "auto";
  std::string simd = "auto";
  int threads = 0;
  bool force = false;
  bool quiet = false;
};

std::string run_command(const RunArguments& arguments);
std::string check_command(const ScenarioArguments& arguments);
/// Lists the examples if `name` is empty.
std::string example_command(const std::string& name);

}  // namespace drmpc
