#include <fmt/format.h>

#include "host/backend/cpu_backend.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/terminal/loading.hpp"
#include "host/cli/terminal/signals.hpp"
#include "host/document/examples.hpp"
#include "host/study/throughput.hpp"
#include "host/support/errors.hpp"
#include "host/support/version.hpp"
#include "host/text/record_text.hpp"
#include "host/text/text_table.hpp"

namespace drmpc {
namespace {

struct Workload {
  std::string name;
  Cases cases;
};

std::vector<Workload> workloads(const ScenarioArguments& given) {
  const std::string with =
      given.overrides.empty() ? "" : fmt::format(" with {}", fmt::join(given.overrides, " "));
  if (!given.file.empty()) return {{given.file + with, load(given)}};
  const auto example = [&](const char* name, std::vector<std::string> settings = {}) {
    settings.insert(settings.end(), given.overrides.begin(), given.overrides.end());
    return parse_cases(example_text(name), name, settings);
  };
  return {{"two_robots" + with, example("two_robots")},
          {"two_robots, Wasserstein" + with, example("two_robots", {"risk.ambiguity=wasserstein"})},
          {"unicycle, in formulas" + with, example("unicycle")}};
}

/// The back ends to time: one core, all cores, and each GPU. `note` says why a GPU is missing.
std::vector<std::unique_ptr<Backend>> backends(const BenchArguments& arguments, std::string& note) {
  std::vector<std::unique_ptr<Backend>> all;
  all.push_back(make_cpu_backend(1));
  std::unique_ptr<Backend> whole = make_cpu_backend(arguments.threads);
  if (whole->threads() > 1) all.push_back(std::move(whole));
  for (auto& gpu : gpus_to_try(arguments.devices, note)) all.push_back(std::move(gpu));
  return all;
}

}  // namespace

Answer bench_command(const BenchArguments& arguments) {
  if (!(arguments.seconds > 0 && arguments.seconds <= 3600))
    throw InputError(
        fmt::format("--seconds is {}; give more than 0, up to 3600", arguments.seconds));
  const std::vector<Workload> studies = workloads(arguments.scenario);
  std::string no_gpu;
  const std::vector<std::unique_ptr<Backend>> machines = backends(arguments, no_gpu);
  Control& control = stop_on_signals();
  std::vector<Record> records;
  std::vector<TextRow> rows{
      {"study", "back end", "threads", "sequences/s", "plans/s", "speedup over one core"}};
  for (const auto& [name, cases] : studies) {
    double one_core = 0;
    for (const std::unique_ptr<Backend>& backend : machines) {
      const Throughput run = measure_throughput(cases, arguments.seconds, *backend, control);
      const double sequences = static_cast<double>(run.sequences) / run.seconds;
      const double plans = static_cast<double>(run.plans) / run.seconds;
      if (one_core == 0) one_core = sequences;
      Record& record = records.emplace_back();
      record.add("study", name);
      record.add("backend", backend->name());
      record.add("hardware", backend->hardware());
      record.add("threads", backend->threads());
      record.add("sequences", run.sequences);
      record.add("seconds", run.seconds);
      record.add("sequences_per_second", sequences);
      record.add("plans_per_second", plans);
      record.add("speedup", sequences / one_core);
      rows.push_back({printable(name), fmt::format("{} ({})", backend->name(), backend->hardware()),
                      std::to_string(backend->threads()), fmt::format("{:.1f}", sequences),
                      fmt::format("{:.0f}", plans), fmt::format("{:.2f}", sequences / one_core)});
    }
  }
  const std::string title = fmt::format("drmpc {} (commit {})", kVersion, kCommit);
  if (arguments.format == "csv") return {as_csv(records)};
  if (arguments.format == "json")
    return {as_json(title, {{"results", records}}, /*has_intervals=*/false)};
  std::string details;
  for (const std::unique_ptr<Backend>& backend : machines) {
    if (backend->name() != "cpu" || details.empty())
      details += fmt::format("{}: {}\n", backend->name(), backend->details());
  }
  return {fmt::format(
      "{}\n{}\n{}{}", title, details, aligned(rows),
      no_gpu.empty()
          ? ""
          : fmt::format("\ncuda was not timed{}: {}\n",
                        machines.back()->name() == "cuda" ? " on every GPU" : "", no_gpu))};
}

}  // namespace drmpc
