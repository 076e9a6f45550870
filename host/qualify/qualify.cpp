#include "host/qualify/qualify.hpp"

#include <fmt/format.h>
#include <sys/utsname.h>

#include <algorithm>

#include "host/cases/cases.hpp"
#include "host/document/examples.hpp"
#include "host/qualify/steps.hpp"
#include "host/support/errors.hpp"
#include "host/support/version.hpp"

namespace drmpc {
namespace {

struct StepPlan {
  void (*run)(StepRunner&);
  double seconds;
};

/// In the order of `kStepNames`. The limits add up to 8 minutes. They are about twice what the
/// counts of instructions suggest that an H100 needs.
constexpr std::array<StepPlan, kStepNames.size()> kStepPlans{
    {{check_agreement, 160}, {run_sanitizers, 90}, {measure_speed, 190}, {profile_kernels, 40}}};

void check_request(const QualifyRequest& request) {
  constexpr double kDay = 86400;
  if (request.time_limit && !(*request.time_limit > 0 && *request.time_limit <= kDay)) {
    throw InputError(fmt::format("--time-limit is {}; give more than 0 seconds, up to {}",
                                 *request.time_limit, kDay));
  }
}

/// Names what is run. A file's name is not enough to tell, so a hash of its cases follows. Throws
/// InputError for a bad scenario.
std::string describe_scenario(const QualifyRequest& request) {
  const std::string with =
      request.overrides.empty() ? "" : fmt::format(" and {}", fmt::join(request.overrides, " "));
  if (request.file.empty()) {
    parse_cases(example_text("two_robots"), "two_robots", request.overrides);
    return "the examples" + with;
  }
  std::string texts;
  for (const Case& one : load_cases(request.file, request.overrides).list) texts += one.text;
  return fmt::format("{}{} (whose settings have the hash {:016x})", request.file, with,
                     std::hash<std::string>()(texts));
}

/// Asks a child what the machine has. `no_gpu` is set to the reason if the GPU cannot be used.
std::string describe_machine(const QualifyRequest& request, const std::string& scenario,
                             const Children& children, std::string& no_gpu) {
  constexpr double kSeconds = 60;
  const Ended ended = children.run(
      children.drmpc({"selftest", "--describe", fmt::format("--device={}", request.device)}),
      kSeconds);
  utsname system{};
  ::uname(&system);
  const std::string heading = fmt::format("Qualification of GPU {} on {}, with {}\n",
                                          request.device, system.nodename, scenario);
  if (ended.status == 0) return heading + ended.output;
  no_gpu = ended.failure();
  return heading + fmt::format("drmpc {} (commit {})\n", kVersion, kCommit);
}

bool is_chosen(const QualifyRequest& request, std::string_view step) {
  return request.steps.empty() || std::ranges::count(request.steps, step) > 0;
}

/// The folder's earlier results, with the steps that this run replaces emptied.
Qualification carry_over(const QualifyRequest& request, Qualification earlier,
                         const std::string& machine, const std::string& no_gpu) {
  const auto is_skipped = [](const auto& step) {
    return step.second.verdict() == Verdict::kSkipped;
  };
  if (std::ranges::all_of(earlier.steps, is_skipped)) return {machine, {}};
  if (!no_gpu.empty())
    throw InputError(fmt::format("{}; the results in {} are kept", no_gpu, request.folder));
  if (const std::string difference = earlier.first_difference(machine); !difference.empty()) {
    if (request.force) return {machine, {}};
    throw InputError(fmt::format(
        "{} has results from another machine, driver, build or scenario: its report says \"{}\". "
        "Choose another folder, or replace them with --force",
        request.folder, difference));
  }
  for (auto& [name, step] : earlier.steps) {
    if (!is_chosen(request, name)) continue;
    if (!request.force && step.has_ended && step.verdict() != Verdict::kSkipped) {
      throw InputError(fmt::format(
          "{} already has the step {}; choose others with --step, or replace it with --force",
          request.folder, name));
    }
    const int failures = step.earlier_failures + (step.verdict() == Verdict::kFailed ? 1 : 0);
    (step = {}).earlier_failures = failures;
  }
  return {machine, earlier.steps};
}

}  // namespace

Qualification qualify(const QualifyRequest& request, const std::atomic<bool>& stop,
                      const ShowProgress& show) {
  check_request(request);
  const std::string scenario = describe_scenario(request);
  std::error_code error;
  std::filesystem::create_directories(request.folder, error);
  if (error)
    throw InputError(fmt::format("cannot make the folder {}: {}", request.folder, error.message()));
  const Qualification earlier = Qualification::read(request.folder);
  const Children children(request.program, request.folder, stop);
  std::string no_gpu;
  const std::string machine = describe_machine(request, scenario, children, no_gpu);
  Qualification result = carry_over(request, earlier, machine, no_gpu);

  for (std::size_t index = 0; index < kStepNames.size(); ++index) {
    const std::string name(kStepNames[index]);
    if (!is_chosen(request, name)) continue;
    Step& step = result.steps[name];
    step.began = time_now();
    result.write(request.folder);
    const auto record = [&](const Check& check) {
      step.checks.push_back(check);
      result.write(request.folder);
      show(fmt::format("{}: {}: {}", name, check.name, word_for(check.verdict)));
    };
    StepRunner runner(request, children, request.time_limit.value_or(kStepPlans[index].seconds),
                      record);
    if (no_gpu.empty()) {
      kStepPlans[index].run(runner);
    } else {
      record({"every check", Verdict::kSkipped, no_gpu});
    }
    step.seconds = runner.seconds_used();
    step.has_ended = true;
    result.write(request.folder);
  }
  return result;
}

bool has_succeeded(const QualifyRequest& request, const Qualification& result) {
  if (is_chosen(request, kStepNames[0])) return result.is_qualified();
  return !result.has_failed() && std::ranges::all_of(request.steps, [&](const std::string& step) {
    return result.verdict_of(step) == Verdict::kPassed;
  });
}

}  // namespace drmpc
