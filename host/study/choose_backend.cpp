#include "host/study/choose_backend.hpp"

#include <fmt/format.h>

#include <set>

#include "host/errors.hpp"
#include "host/study/comparison.hpp"
#include "host/study/cpu_backend.hpp"
#include "host/study/cuda_loader.hpp"

namespace drmpc {
namespace {

/// Whole iterations, because early steps may have no better plan to find. The second has a stored
/// trajectory and samples behind it.
void check_a_few_plans(Backend& gpu, Backend& cpu, Scenario scenario) {
  scenario.study.sequences = 1;
  scenario.study.iterations = 2;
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
      throw InputError(fmt::format(R"(there is no GPU "{}"; give numbers from 0 to {}, or "all")",
                                   name, count - 1));
    }
  }
  if (devices.empty()) return {0};
  return {devices.begin(), devices.end()};
}

BackendChoice choose_backend(const BackendOptions& options, const std::vector<Scenario>& trials) {
  if (options.backend == "cuda" || !options.devices.empty()) {
    if (options.backend == "cpu")
      throw InputError("--device picks a GPU; drop it, or --backend cpu");
    std::vector<int> devices;
    try {
      devices = find_devices(options.devices);
    } catch (const RunError& error) {
      throw InputError(
          fmt::format("cannot use CUDA: {}. To run without it, use --backend cpu", error.what()));
    }
    return {load_cuda_module().make_backend(devices), ""};
  }
  std::unique_ptr<Backend> cpu = make_cpu_backend(options.threads, options.simd);
  if (options.backend == "cpu" || options.simd != "auto" || !has_cuda_driver())
    return {std::move(cpu), ""};
  try {
    std::unique_ptr<Backend> gpu = load_cuda_module().make_backend(find_devices({}));
    for (const Scenario& scenario : trials) check_a_few_plans(*gpu, *cpu, scenario);
    return {std::move(gpu),
            options.threads > 0
                ? "Using the GPU, so --threads has no effect; --backend cpu uses the CPU."
                : ""};
  } catch (const RunError& error) {
    return {std::move(cpu), fmt::format("Using the CPU, not the GPU: {}.", error.what())};
  }
}

}  // namespace drmpc
