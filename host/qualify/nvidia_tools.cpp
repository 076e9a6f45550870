// The steps that run a small study under one of NVIDIA's tools.
#include <fmt/format.h>

#include "host/qualify/steps.hpp"

namespace drmpc {
namespace {

/// Runs a study under a tool. `refusals` are how the tool says that it cannot work on this machine.
Ended run_under(const StepRunner& step, const Words& tool, const Subject& study,
                std::initializer_list<const char*> refusals) {
  const Words arguments =
      step.run_on_gpu(study.with({"study.keep=0"}), "tool.h5") + Words{"--force"};
  Ended ended = step.children.run(tool + step.children.drmpc(arguments), step.command_limit());
  for (const char* refusal : refusals) {
    const std::vector<std::string> lines = ended.lines_with(refusal);
    if (!lines.empty()) throw CannotRun(lines.front());
  }
  return ended;
}

std::string sanitize(const StepRunner& step, const std::string& tool, const Subject& study) {
  Words command{StepRunner::tool("compute-sanitizer"), "--tool", tool, "--error-exitcode", "99"};
  if (tool == "initcheck") command = Words{"env", "DRMPC_CLEAR_GPU_WORKSPACES=1"} + command;
  const Ended ended =
      run_under(step, command, study, {"Device not supported", "before first instrumented"});
  if (!ended.status) throw RunError(ended.failure());
  const std::vector<std::string> summary = ended.lines_with(" SUMMARY: ");
  if (summary.empty()) throw RunError("the sanitizer gave no summary; " + ended.failure());
  const std::string finding = summary.back().substr(summary.back().find(": ") + 2);
  if (!finding.starts_with("0 ")) throw RunError(finding + ", which commands.log lists");
  if (ended.status != 0) throw RunError(ended.failure());
  return finding;
}

constexpr std::array kProfileMetrics{
    "gpu__time_duration.sum",
    "launch__registers_per_thread",
    "sm__warps_active.avg.pct_of_peak_sustained_active",
    "smsp__inst_executed.sum",
    "smsp__issue_active.avg.pct_of_peak_sustained_active",
    "l1tex__t_sector_hit_rate.pct",
    "lts__t_sector_hit_rate.pct",
    "dram__bytes_read.sum",
    "dram__bytes_write.sum",
    "regex:smsp__average_warps_issue_stalled_.*_per_issue_active.ratio"};

std::string profile(const StepRunner& step, const Subject& study) {
  // Both streams' first launches are skipped, since a first iteration is unlike the later ones.
  const Words ncu{StepRunner::tool("ncu"),
                  "--clock-control=none",
                  "--kernel-name=regex:^(linear|general)_kernel",
                  "--launch-skip=2",
                  "--launch-count=1",
                  fmt::format("--metrics={}", fmt::join(kProfileMetrics, ","))};
  const Ended ended = run_under(step, ncu, study,
                                {"ERR_NVGPU", "Failed to initialize the profiler",
                                 "Profiling is not supported", "failed to connect to the CUDA"});
  if (ended.status != 0) throw RunError(ended.failure());
  const std::vector<std::string> kernels = ended.lines_with("_kernel");
  const std::vector<std::string> metrics = ended.lines_with("__");
  if (kernels.empty() || metrics.empty()) throw CannotRun("ncu profiled no kernel");
  return fmt::format("{}\n{}", kernels.back(), fmt::join(metrics, "\n"));
}

}  // namespace

void run_sanitizers(StepRunner& step) {
  // Five sequences take two blocks. The sanitizers slow a kernel by up to a hundred times.
  const Words small{"study.sequences=5", "study.iterations=2", "mpc.max_steps=4"};
  for (const char* tool : {"memcheck", "racecheck", "synccheck", "initcheck"}) {
    for (const Subject& subject : step.kernel_subjects()) {
      step.check(fmt::format("{}, {}", tool, subject.name),
                 [&] { return sanitize(step, tool, subject.with(small)); });
    }
  }
}

void profile_kernels(StepRunner& step) {
  const Words full{fmt::format("study.sequences={}", step.request.sequences), "study.iterations=3"};
  for (const Subject& subject : step.kernel_subjects())
    step.check(subject.name, [&] { return profile(step, subject.with(full)); });
}

}  // namespace drmpc
