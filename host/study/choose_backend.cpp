#include "host/study/choose_backend.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/errors.hpp"
#include "host/study/comparison.hpp"
#include "host/study/cpu_backend.hpp"
#include "host/study/cuda_loader.hpp"

namespace drmpc {
namespace {

std::unique_ptr<Backend> make_cuda_backend(const BackendOptions& options) {
  return load_cuda_module().make_backend(find_devices(options.devices));
}

void check_a_few_plans(Backend& gpu, Backend& cpu, Scenario scenario) {
  scenario.study.sequences = 2;
  scenario.study.iterations = 2;
  scenario.mpc.max_steps = std::min(scenario.mpc.max_steps, 6);
  const Comparison result = compare(scenario, run_whole(cpu, scenario), run_whole(gpu, scenario));
  if (!result.fault.empty()) {
    throw RunError(
        fmt::format("it disagrees with the CPU: {}; run `drmpc selftest`", result.fault));
  }
}

}  // namespace

std::vector<int> find_devices(const std::vector<std::string>& names) {
  const int count = load_cuda_module().device_count();
  std::set<int> devices;
  for (const std::string& name : names) {
    bool known = false;
    for (int device = 0; device < count; ++device) {
      if (name != "all" && name != std::to_string(device)) continue;
      devices.insert(device);
      known = true;
    }
    if (!known) {
      throw InputError(fmt::format("there is no GPU \"{}\"; give numbers from 0 to {}, or \"all\"",
                                   name, count - 1));
    }
  }
  if (devices.empty()) return {0};
  return {devices.begin(), devices.end()};
}

BackendChoice choose_backend(const BackendOptions& options, const Scenario& scenario) {
  if (options.backend == "cuda" || !options.devices.empty()) {
    if (options.backend == "cpu")
      throw InputError("--device picks a GPU; drop it, or --backend cpu");
    try {
      return {make_cuda_backend(options), ""};
    } catch (const RunError& error) {
      throw InputError(
          fmt::format("cannot use CUDA: {}. To run without it, use --backend cpu", error.what()));
    }
  }
  std::unique_ptr<Backend> cpu = make_cpu_backend(options.threads, options.simd);
  if (options.backend == "cpu" || options.simd != "auto" || !has_cuda_driver())
    return {std::move(cpu), ""};
  try {
    std::unique_ptr<Backend> gpu = make_cuda_backend(options);
    check_a_few_plans(*gpu, *cpu, scenario);
    return {std::move(gpu), ""};
  } catch (const RunError& error) {
    return {std::move(cpu), fmt::format("Using the CPU, not the GPU: {}.", error.what())};
  }
}

}  // namespace drmpc
