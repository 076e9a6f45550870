// The program's commands. Each returns what it has for standard output, or throws.
#pragma once

#include <string>
#include <vector>

#include "host/study/choose_backend.hpp"

namespace drmpc {

struct ScenarioArguments {
  std::string file;
  std::vector<std::string> overrides;
};

struct RunArguments {
  ScenarioArguments scenario;
  std::string output;
  BackendOptions hardware;
  bool force = false;
  bool quiet = false;
};

struct SelftestResult {
  std::string report;
  bool passed;
};

std::string run_command(const RunArguments& arguments);
std::string check_command(const ScenarioArguments& arguments);
/// Lists the examples if `name` is empty.
std::string example_command(const std::string& name);
/// Tests every GPU if `devices` is empty.
SelftestResult selftest_command(const std::vector<std::string>& devices);

}  // namespace drmpc
