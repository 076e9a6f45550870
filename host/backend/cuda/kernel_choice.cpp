#include "host/backend/cuda/kernel_choice.hpp"

#include <fmt/format.h>

#include <cstdlib>

#include "host/backend/cuda/kernel_cache.hpp"
#include "host/results/packing.hpp"
#include "host/support/errors.hpp"

namespace drmpc::gpu {
namespace {

/// On an H100, this many linear plans repay the time that compiling takes. A nonlinear plan gains
/// over ten times as much.
constexpr double kPlansWorthCompiling = 2e8;

bool is_long(const CompiledScenario& scenario) {
  const StudySettings& study = scenario.study;
  const double plans = 1.0 * study.sequences * study.iterations * scenario.initial.rows;
  return plans * (scenario.is_nonlinear() ? 10 : 1) >= kPlansWorthCompiling;
}

CompiledScenario start_of(CompiledScenario scenario) {
  scenario.study.sequences = std::min(scenario.study.sequences, 32);
  scenario.study.iterations = std::min(scenario.study.iterations, 2);
  scenario.study.keep = 0;
  return scenario;
}

}  // namespace

KernelChoice::KernelChoice(const Notify& notify) : notify_(notify) {
  const char* value = std::getenv("DRMPC_GPU_KERNELS");  // NOLINT(concurrency-mt-unsafe)
  setting_ = value == nullptr || *value == '\0' ? "auto" : value;
  if (setting_ != "auto" && setting_ != "built-in" && setting_ != "compiled") {
    throw InputError(
        fmt::format("DRMPC_GPU_KERNELS is \"{}\"; give auto, built-in or compiled", setting_));
  }
}

std::unique_ptr<CompiledKernel> KernelChoice::make(const KernelSource& source,
                                                   const CompiledScenario& scenario,
                                                   const Device& device, const Trial& trial) const {
  const std::string key = fmt::format("{} sm_{} {} {}\n{}", nvrtc_name(), device.architecture,
                                      kVersion, kHeadersDigest, source.text);
  const KernelCode code = cached_kernel(
      key,
      [&] {
        notify_("Compiling a GPU kernel for this scenario, which may take a minute.", false);
        return compile_kernel(source.text, device.architecture);
      },
      [&](const std::string& warning) { notify_(fmt::format("Warning: {}.", warning), true); });
  auto kernel = std::make_unique<CompiledKernel>(code, source.block_warps, device);
  const CompiledScenario start = start_of(scenario);
  if (pack(trial(start, kernel.get())) != pack(trial(start, nullptr)))
    throw RunError("the compiled kernel gave other results in a trial");
  return kernel;
}

const CompiledKernel* KernelChoice::choose(const CompiledScenario& scenario, const Device& device,
                                           const Trial& trial) {
  if (scenario.study.uses_built_in_kernels) return nullptr;
  const std::scoped_lock lock(mutex_);
  const CompiledKernel* kernel = nullptr;
  // Only the learning controller has a planner to compile.
  if (scenario.controller.learns() &&
      (setting_ == "compiled" || (setting_ == "auto" && is_long(scenario)))) {
    const KernelSource source = kernel_source(scenario, device.architecture);
    const auto [place, is_new] = kernels_.try_emplace({device.number, source.text});
    try {
      if (is_new) place->second = make(source, scenario, device, trial);
    } catch (const RunError& error) {
      notify_(fmt::format("Warning: using the built-in GPU kernels, because {}.", error.what()),
              true);
    }
    kernel = place->second.get();
  }
  chosen_.insert(kernel == nullptr ? "the built-in kernels"
                                   : "kernels compiled for the scenario by " + nvrtc_name());
  return kernel;
}

std::string KernelChoice::text() const {
  const std::scoped_lock lock(mutex_);
  return fmt::format("{}", fmt::join(chosen_, " and "));
}

}  // namespace drmpc::gpu
