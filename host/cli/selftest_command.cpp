#include <fmt/format.h>
#include <sys/utsname.h>

#include <algorithm>
#include <ranges>
#include <utility>

#include "host/backend/comparison.hpp"
#include "host/backend/cpu_backend.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/loading.hpp"
#include "host/compile/cases.hpp"
#include "host/scenario/examples.hpp"
#include "host/support/errors.hpp"
#include "host/support/version.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

struct Probe {
  std::string name;
  CompiledScenario scenario;
  Batch reference;
};

/// The ends of the given scenario's sweep. Or else every example, and the two robots under each
/// other kind of ambiguity set.
std::vector<Probe> make_probes(const ScenarioArguments& given, Backend& reference) {
  std::vector<std::string> overrides{"study.sequences=2", "study.iterations=2"};
  overrides.insert(overrides.end(), given.overrides.begin(), given.overrides.end());
  std::vector<Probe> probes;
  const auto add = [&](const std::string& name, const CompiledScenario& scenario) {
    probes.push_back({name, scenario, run_whole(reference, scenario)});
  };
  if (!given.file.empty()) {
    const std::vector<Case> cases = load({given.file, overrides}).list;
    add("case 0", cases.front().scenario);
    if (cases.size() > 1) add(fmt::format("case {}", cases.size() - 1), cases.back().scenario);
    return probes;
  }
  for (const Example& example : examples()) {
    const std::string name(example.name);
    add(name, parse_cases(example.text, name, overrides).first());
    if (name != "two_robots") continue;
    for (const std::string_view kind : ambiguity_names() | std::views::drop(1)) {
      std::vector<std::string> changed = overrides;
      changed.push_back(fmt::format("risk.ambiguity={}", kind));
      add(fmt::format("{}, {}", name, kind), parse_cases(example.text, name, changed).first());
    }
  }
  return probes;
}

class Selftest {
 public:
  explicit Selftest(const ScenarioArguments& given)
      : reference_(make_cpu_backend(1)), probes_(make_probes(given, *reference_)) {
    utsname system{};
    ::uname(&system);
    text = fmt::format("drmpc {} (commit {}) on {} {} {}\nReference: cpu, {}\n  {}\n", kVersion,
                       kCommit, system.sysname, system.release, system.machine,
                       reference_->hardware(), reference_->details());
  }

  void test(const std::unique_ptr<Backend>& backend) {
    try {
      if (backend->hardware() == reference_->hardware()) return;
      text += fmt::format("\n{}, {}\n", backend->name(), backend->hardware());
      if (backend->name() != "cpu") text += fmt::format("  {}\n", backend->details());
      for (const Probe& probe : probes_) test(*backend, probe);
    } catch (const RunError& error) {
      has_broken = true;
      add("the back end", error.what(), "");
    }
  }

  std::string text;
  bool passed = true;
  bool has_broken = false;

 private:
  void add(const std::string& name, const std::string& fault, const std::string& detail) {
    passed = passed && fault.empty();
    text += fmt::format("  {:<6}  {:<38}  {}\n", fault.empty() ? "ok" : "FAILED", name,
                        fault.empty() ? detail : fault);
  }

  void test(Backend& backend, const Probe& probe) {
    const Batch together = run_whole(backend, probe.scenario);
    const Comparison result = compare(probe.scenario, probe.reference, together);
    add(probe.name, result.fault,
        fmt::format("{} within {:.0e}; {} parted", counted(result.plans, "plan"),
                    result.largest_difference, counted(result.parted, "sequence")));
    if (&probe != &probes_.back()) return;
    const Batch apart = run_whole(backend, probe.scenario, 1);
    const bool same =
        std::ranges::equal(together.outcomes, apart.outcomes, {}, &Outcome::cost, &Outcome::cost);
    add("the same, a sequence at a time", same ? "" : "the costs depend on the batch",
        "equal bits");
  }

  std::unique_ptr<Backend> reference_;
  std::vector<Probe> probes_;
};

}  // namespace

Answer selftest_command(const SelftestArguments& arguments) {
  std::string no_gpu;
  auto gpus = gpus_to_try(arguments.devices, no_gpu);
  if (!no_gpu.empty())
    no_gpu =
        fmt::format("\ncuda was not tested{}: {}\n", gpus.empty() ? "" : " on every GPU", no_gpu);
  Selftest report(arguments.scenario);
  for (const std::string& simd : usable_instruction_sets()) {
    report.test(make_cpu_backend(1, simd));
  }
  for (auto& gpu : gpus) report.test(std::exchange(gpu, nullptr));
  std::string verdict = "All that was tested agrees.";
  if (!report.passed)
    verdict = report.has_broken ? "A back end FAILED." : "The back ends DISAGREE.";
  if (arguments.bench && report.passed)
    report.text += "\n" + bench_command({arguments.scenario, 1, 0, arguments.devices}).text;
  if (arguments.bench && !report.passed) verdict += " So nothing was timed.";
  return {fmt::format("{}{}\n{}\n", report.text, no_gpu, verdict), report.passed};
}

}  // namespace drmpc
