#include "host/backend/choose_backend.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/backend/comparison.hpp"
#include "host/backend/cpu_backend.hpp"
#include "host/backend/cuda_loader.hpp"
#include "host/backend/speed_trial.hpp"
#include "host/document/examples.hpp"
#include "host/support/errors.hpp"
#include "host/support/suggestion.hpp"

namespace drmpc {
namespace {

/// Compares two whole iterations, because early steps may have no better plan to find. The second
/// iteration uses a stored trajectory and samples.
Comparison compare_a_few_plans(Backend& gpu, Backend& cpu, CompiledScenario scenario,
                               Control& control) {
  scenario.study.sequences = 1;
  scenario.study.iterations = 2;
  const Batch reference = run_whole(cpu, scenario, control);
  return compare(scenario, reference, run_whole(gpu, scenario, control));
}

void require_agreement(const std::string& fault) {
  if (!fault.empty())
    throw RunError(fmt::format("it disagrees with the CPU: {}; run `drmpc selftest`", fault));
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

/// The numbers of the GPUs that `names` ask for. Throws RunError if CUDA cannot be used at all.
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
      throw InputError(fmt::format(
          R"(there is no GPU "{}"; this machine's have the numbers 0 to {})", name, count - 1));
    }
  }
  if (devices.empty()) return {0};
  return {devices.begin(), devices.end()};
}

std::vector<int> devices_for(const BackendOptions& options) {
  const Place& place = options.place;
  if (place.ranks == 1) return find_devices(options.devices);
  const std::vector<int> all =
      find_devices(options.devices.empty() ? std::vector<std::string>{"all"} : options.devices);
  std::vector<int> own;
  for (std::size_t i = place.rank_on_node % all.size(); i < all.size(); i += place.ranks_on_node)
    own.push_back(all[i]);
  return own;
}

/// Throws RunError, with the reason, if the CPU is the better choice.
std::unique_ptr<Backend> better_gpu(const BackendOptions& options, const Cases* cases, Backend& cpu,
                                    const std::optional<SpeedTrial>& trial, Control& control) {
  std::unique_ptr<Backend> gpu = load_cuda_module().make_backend(devices_for(options));
  const auto has_long_plans = [](const Case& one) {
    return one.scenario.mpc.refine || one.scenario.effort.gap > 0;
  };
  if (cases != nullptr && gpu->has_watchdog() && std::ranges::any_of(cases->list, has_long_plans))
    throw RunError(
        "it drives a display, and a plan with mpc.refine or planner.gap could outlast the "
        "display's watchdog");
  // The user's scenario may have no plan to improve, and so show nothing of a GPU's planner.
  const Cases known = parse_cases(example_text("two_robots"), "two_robots", {"risk.radius=0.05"});
  const Comparison example = compare_a_few_plans(*gpu, cpu, known.first(), control);
  require_agreement(example.fault);
  if (parts_too_often(example)) require_agreement("it makes other plans for the two-robot example");
  if (cases != nullptr)
    require_agreement(compare_a_few_plans(*gpu, cpu, cases->first(), control).fault);
  if (trial && trial->speedup_of(*gpu) < 1) throw RunError("it was slower in a short trial");
  return gpu;
}

}  // namespace

std::vector<std::unique_ptr<Backend>> gpus_to_try(const std::vector<std::string>& names,
                                                  std::string& why_not) {
  const auto attempt = [&](auto action) {
    try {
      action();
    } catch (const RunError& error) {
      if (!names.empty()) throw InputError(fmt::format("cannot use CUDA: {}", error.what()));
      why_not += fmt::format("{}{}", why_not.empty() ? "" : "; ", error.what());
    }
  };
  std::vector<int> devices;
  attempt([&] { devices = find_devices(names.empty() ? std::vector<std::string>{"all"} : names); });
  std::vector<std::unique_ptr<Backend>> gpus;
  for (const int device : devices)
    attempt([&] { gpus.push_back(load_cuda_module().make_backend({device})); });
  return gpus;
}

BackendChoice choose_backend(const BackendOptions& options, const Cases* cases, Control& control) {
  check_options(options);
  const bool asks_for_gpu = options.backend == "cuda" || !options.devices.empty();
  if (options.policy) {
    if (asks_for_gpu)
      throw InputError(
          "a Python policy is called at every step, so its closed loops run on the CPU; leave out "
          "the back end and the devices. The policy itself may still use a GPU");
    return {make_policy_backend(options.policy, options.threads, options.simd), ""};
  }
  for (std::size_t index = 0; cases != nullptr && index < cases->list.size(); ++index)
    refuse_user_policy(cases->list[index].scenario);
  if (asks_for_gpu) {
    if (options.backend == "cpu")
      throw InputError(
          "--device picks a GPU, so it cannot be used with --backend cpu; drop one of them");
    try {
      return {load_cuda_module().make_backend(devices_for(options)), ""};
    } catch (const RunError& error) {
      throw InputError(
          fmt::format("cannot use CUDA: {}. To run without it, use --backend cpu", error.what()));
    }
  }
  std::unique_ptr<Backend> cpu =
      make_cpu_backend(options.threads > 0 ? options.threads : options.place.cores, options.simd);
  if (!options.is_auto() || !has_cuda_driver()) return {std::move(cpu), ""};
  const auto varies = [](const Case& one) { return !one.scenario.varied.empty(); };
  if (cases != nullptr && std::ranges::any_of(cases->list, varies))
    return {std::move(cpu), "Using the CPU: with [vary], a GPU runs one sequence at a time.",
            false};
  std::optional<SpeedTrial> trial;
  if (cases != nullptr && options.weighs_speed) {
    const double sequences =
        1.0 * cases->first().study.sequences * static_cast<double>(cases->list.size());
    if (trial.emplace(cases->first(), sequences / options.place.ranks, *cpu, control.stop)
            .is_short())
      return {std::move(cpu), "Using the CPU: the study is too short to gain from a GPU.", false};
  }
  try {
    return {better_gpu(options, cases, *cpu, trial, control),
            options.threads > 0
                ? "Using the GPU, so --threads has no effect; --backend cpu uses the CPU."
                : ""};
  } catch (const RunError& error) {
    if (control.stop) return {std::move(cpu), ""};
    return {std::move(cpu), fmt::format("Using the CPU, not the GPU: {}.", error.what())};
  }
}

}  // namespace drmpc
