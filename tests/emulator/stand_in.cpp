// Lets the emulator stand in for a large GPU, to test the host's side alone. With a latency set, no
// kernel is run: each launch reports its batch as done, and keeps the device busy for a time.
#include <dlfcn.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <map>

#include "kernels/cuda/launch.hpp"
#include "tests/emulator/internals.hpp"

namespace emulator {

std::string name_of(const void* kernel) {
  Dl_info symbol{};
  return ::dladdr(kernel, &symbol) != 0 && symbol.dli_sname != nullptr ? symbol.dli_sname : "";
}

int multiprocessors() { return std::stoi(setting("MULTIPROCESSORS", "2")); }

int resident_blocks(const void* kernel) {
  const int linear = std::stoi(setting("BLOCKS", "1"));
  return name_of(kernel) == "linear_kernel" ? linear : std::max(linear / 2, 1);
}

void log_event(const std::string& line) {
  if (const std::string file = setting("LOG"); !file.empty())
    std::ofstream(file, std::ios::app) << line << '\n';
}

bool is_stand_in() { return !setting("LATENCY").empty(); }

void pretend_to_run(const cudaLaunchConfig_t& config, const Kernel& kernel) {
  drmpc::ResidentBatch batch{};
  std::memcpy(&batch, kernel.arguments.at(1).data(), sizeof(batch));
  batch.progress->done = batch.count;
  const std::string name = name_of(kernel.address);
  if (name != "linear_kernel" && name != "general_kernel") return;
  // A device runs one planner at a time, whose warps each take their sequences one after another.
  const int warps = static_cast<int>(config.gridDim.x) * drmpc::kWarpsPerBlock;
  const int turns = (batch.count + warps - 1) / warps;
  const std::chrono::duration<double> latency(std::stod(setting("LATENCY")));
  static std::map<int, Clock::time_point> busy_until;
  Clock::time_point& end = busy_until[config.stream->device];
  end = std::max(end, Clock::now()) + std::chrono::duration_cast<Clock::duration>(turns * latency);
  config.stream->busy_until = end;
}

}  // namespace emulator
