#include <fmt/format.h>
#include <sys/utsname.h>

#include <algorithm>
#include <iostream>
#include <map>
#include <utility>

#include "host/backend/comparison.hpp"
#include "host/backend/cpu_backend.hpp"
#include "host/backend/cuda_loader.hpp"
#include "host/backend/probes.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/terminal/loading.hpp"
#include "host/support/errors.hpp"
#include "host/support/version.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

/// The report is printed line by line, so that a hang does not lose the earlier results.
void print_now(const std::string& text) { std::cout << text << std::flush; }

std::string machine_text(const Backend& reference) {
  utsname system{};
  ::uname(&system);
  const std::string driver = cuda_driver_file();
  return fmt::format("drmpc {} (commit {}) on {} {} {}\n{}Reference: cpu, {}\n  {}\n", kVersion,
                     kCommit, system.sysname, system.release, system.machine,
                     driver.empty() ? "" : fmt::format("NVIDIA driver: {}\n", driver),
                     reference.hardware(), reference.details());
}

std::string backend_text(const Backend& backend) {
  return fmt::format("\n{}, {}\n{}", backend.name(), backend.hardware(),
                     backend.name() == "cpu" ? "" : fmt::format("  {}\n", backend.details()));
}

std::vector<Probe> chosen_probes(const SelftestArguments& arguments) {
  std::vector<Probe> probes =
      list_probes(arguments.scenario.file, arguments.scenario.overrides, show_loading());
  if (arguments.probe.empty()) return probes;
  std::vector<std::string> names;
  for (const Probe& probe : probes) {
    if (probe.name == arguments.probe) return {probe};
    names.push_back(probe.name);
  }
  throw InputError(fmt::format(R"(there is no probe "{}"; there are "{}")", arguments.probe,
                               fmt::join(names, R"(", ")")));
}

class Selftest {
 public:
  explicit Selftest(std::vector<Probe> probes) : probes_(std::move(probes)) {
    const Watch watch = show_loading();
    for (const Probe& probe : probes_) {
      watch("Loading " + probe.name);
      scenarios_.push_back(probe.load());
    }
    print_now(machine_text(*reference_));
  }

  void test(Backend& backend) {
    if (backend.hardware() == reference_->hardware()) return;
    print_now(backend_text(backend));
    for (std::size_t index = 0; index < probes_.size(); ++index) {
      try {
        print_now(
            while_showing(fmt::format("Testing {} on {}", probes_[index].name, backend.name()),
                          [&] { return rows_for(backend, index); }));
      } catch (const RunError& error) {
        // After a fault a GPU refuses every call, so later probes would show nothing.
        has_broken = true;
        print_now(row(probes_[index].name, error.what(), ""));
        return;
      }
    }
  }

  bool passed = true;
  bool has_broken = false;

 private:
  std::string row(const std::string& name, const std::string& fault, const std::string& detail) {
    passed = passed && fault.empty();
    return fmt::format("  {:<6}  {:<38}  {}\n", fault.empty() ? "ok" : "FAILED", name,
                       fault.empty() ? detail : fault);
  }

  std::string rows_for(Backend& backend, std::size_t index) {
    const Probe& probe = probes_[index];
    CompiledScenario scenario = scenarios_[index];
    constexpr int kEnoughToJudgeDivergence = 8;
    if (probe.fills_backend)
      scenario.study.sequences = std::max(backend.least_batch(), kEnoughToJudgeDivergence) + 1;
    const auto [known, is_new] = references_.try_emplace({index, scenario.study.sequences});
    if (is_new) known->second = run_whole(*reference_, scenario);
    const Batch together = run_whole(backend, scenario);
    Comparison result = compare(scenario, known->second, together);
    if (result.fault.empty() && probe.fills_backend && parts_too_often(result)) {
      result.fault =
          fmt::format("{} of {} sequences switched plans, which is more than rounding explains",
                      result.switched, result.sequences);
    }
    std::string rows =
        row(probe.name, result.fault,
            fmt::format("{} within {:.0e}; {} of {} switched plans{}",
                        counted(result.plans, "plan"), result.largest_difference, result.switched,
                        counted(result.sequences, "sequence"),
                        result.switched > 0 ? ", whose later plans were not compared" : ""));
    if (!probe.fills_backend) return rows;
    scenario.study.sequences = 2;
    const std::vector<Outcome> singly = run_whole(backend, scenario, 1).outcomes;
    const bool is_same = std::ranges::equal(std::span(together.outcomes).first(singly.size()),
                                            singly, {}, &Outcome::cost, &Outcome::cost);
    return rows + row("the same probe, one sequence at a time",
                      is_same ? "" : "the costs depend on the batch", "bit for bit the same");
  }

  std::unique_ptr<Backend> reference_ = make_cpu_backend(1);
  std::vector<Probe> probes_;
  std::vector<CompiledScenario> scenarios_;
  std::map<std::pair<std::size_t, int>, Batch> references_;  ///< By probe and sequences.
};

}  // namespace

Answer selftest_command(const SelftestArguments& arguments) {
  std::string no_gpu;
  auto gpus = gpus_to_try(arguments.devices, no_gpu);
  if (!no_gpu.empty())
    no_gpu =
        fmt::format("\ncuda was not tested{}: {}\n", gpus.empty() ? "" : " on every GPU", no_gpu);
  if (arguments.describe) {
    std::string text = machine_text(*make_cpu_backend(1));
    for (const auto& gpu : gpus) text += backend_text(*gpu);
    return {text + no_gpu};
  }
  Selftest report(chosen_probes(arguments));
  for (const std::string& simd : usable_instruction_sets()) report.test(*make_cpu_backend(1, simd));
  for (auto& gpu : gpus) report.test(*std::exchange(gpu, nullptr));
  std::string verdict = "All the back ends that were tested agree.";
  if (!report.passed)
    verdict = report.has_broken ? "A back end FAILED." : "The back ends DISAGREE.";
  if (arguments.bench && report.passed)
    print_now("\n" + bench_command({arguments.scenario, 1, 0, arguments.devices}).text);
  if (arguments.bench && !report.passed) verdict += " So nothing was timed.";
  return {fmt::format("{}\n{}\n", no_gpu, verdict), report.passed};
}

}  // namespace drmpc
