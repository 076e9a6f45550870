#include "host/backend/choose_backend.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/backend/comparison.hpp"
#include "host/backend/cpu_backend.hpp"
#include "host/backend/cuda_loader.hpp"
#include "host/compile/cases.hpp"
#include "host/scenario/examples.hpp"
#include "host/support/errors.hpp"
#include "host/support/suggestion.hpp"

namespace drmpc {
namespace {

/// Whole iterations, because early steps may have no better plan to find. The second has a stored
/// trajectory and samples behind it.
void check_a_few_plans(Backend& gpu, Backend& cpu, CompiledScenario scenario) {
  scenario.study.sequences = 1;
  scenario.study.iterations = 2;
  const Comparison result = compare(scenario, run_whole(cpu, scenario), run_whole(gpu, scenario));
  if (!result.fault.empty()) {
    throw RunError(
        fmt::format("it disagrees with the CPU: {}; run `drmpc selftest`", result.fault));
  }
}

void check_options(const BackendOptions& options) {
  const auto check_word = [](const char* name, const std::string& word,
                             std::span<const std::string_view> known) {
    if (std::ranges::count(known, word) == 0)
      throw InputError(fmt::format("{} is \"{}\"; {}", name, word, suggestion(word, known)));
  };
  check_word("backend", options.backend, kBackendNames);
  check_word("simd", options.simd, kSimdNames);
  if (options.threads < 0 || options.threads > kMostThreads) {
    throw InputError(
        fmt::format("threads is {}; give from 1 to {}", options.threads, kMostThreads));
  }
}

std::vector<int> devices_for(const BackendOptions& options) {
  if (!options.turn) return find_devices(options.devices);
  const std::vector<int> shared =
      find_devices(options.devices.empty() ? std::vector<std::string>{"all"} : options.devices);
  return {shared[*options.turn % shared.size()]};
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

std::vector<int> devices_to_try(const std::vector<std::string>& names, std::string& why_none) {
  try {
    return find_devices(names.empty() ? std::vector<std::string>{"all"} : names);
  } catch (const RunError& error) {
    if (!names.empty()) throw InputError(fmt::format("cannot use CUDA: {}", error.what()));
    why_none = error.what();
    return {};
  }
}

BackendChoice choose_backend(const BackendOptions& options, const CompiledScenario* scenario) {
  check_options(options);
  if (options.backend == "cuda" || !options.devices.empty()) {
    if (options.backend == "cpu")
      throw InputError("--device picks a GPU; drop it, or --backend cpu");
    std::vector<int> devices;
    try {
      devices = devices_for(options);
    } catch (const RunError& error) {
      throw InputError(
          fmt::format("cannot use CUDA: {}. To run without it, use --backend cpu", error.what()));
    }
    return {load_cuda_module().make_backend(devices), ""};
  }
  std::unique_ptr<Backend> cpu =
      make_cpu_backend(options.threads > 0 ? options.threads : options.cores, options.simd);
  if (options.backend == "cpu" || options.simd != "auto" || !has_cuda_driver())
    return {std::move(cpu), ""};
  try {
    std::unique_ptr<Backend> gpu = load_cuda_module().make_backend(devices_for(options));
    // The user's scenario may have no plan to improve, and so show nothing of a GPU's planner.
    const Cases known = parse_cases(example_text("two_robots"), "two_robots", {"risk.radius=0.05"});
    check_a_few_plans(*gpu, *cpu, known.first());
    if (scenario != nullptr) check_a_few_plans(*gpu, *cpu, *scenario);
    return {std::move(gpu),
            options.threads > 0
                ? "Using the GPU, so --threads has no effect; --backend cpu uses the CPU."
                : ""};
  } catch (const RunError& error) {
    return {std::move(cpu), fmt::format("Using the CPU, not the GPU: {}.", error.what())};
  }
}

}  // namespace drmpc
