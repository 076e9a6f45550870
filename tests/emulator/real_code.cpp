#include "tests/emulator/real_code.hpp"

#include <filesystem>
#include <fstream>
#include <sstream>

#include "tests/emulator/internals.hpp"

namespace emulator {
namespace {

std::deque<ptx::Module> load_folder() {
  std::deque<ptx::Module> code;
  if (!has_real_code()) return code;
  for (const std::filesystem::path& file : std::filesystem::directory_iterator(setting("PTX"))) {
    if (file.extension() != ".ptx") continue;
    std::ostringstream text;
    text << std::ifstream(file).rdbuf();
    code.push_back(ptx::parse(file.filename(), text.str()));
  }
  return code;
}

std::deque<ptx::Module>& modules() {
  static std::deque<ptx::Module> all = load_folder();
  return all;
}

}  // namespace

bool has_real_code() { return !setting("PTX").empty(); }

const std::deque<ptx::Module>& real_code() { return modules(); }

ptx::Module& add_real_code(const std::string& text) try {
  return modules().emplace_back(ptx::parse("compiled.ptx", text));
} catch (const std::exception& error) {
  fault(error.what());
}

void run_real_code(const cudaLaunchConfig_t& config, const Kernel& kernel) try {
  const std::string name = name_of(kernel.address);
  const ptx::Launch launch{config.gridDim.x, config.blockDim.x, config.dynamicSmemBytes,
                           kernel.arguments, device_region};
  for (const ptx::Module& module : real_code()) {
    for (const ptx::Function& function : module.functions) {
      // A kernel that was compiled at run time has its function as its address.
      if (function.name != name && &function != kernel.address) continue;
      ptx::run(module, function, launch);
      return;
    }
  }
  fault("there is no PTX for " + name);
} catch (const std::exception& error) {
  fault(error.what());
}

}  // namespace emulator
