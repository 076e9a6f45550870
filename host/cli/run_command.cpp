#include <fmt/format.h>

#include <chrono>
#include <csignal>
#include <filesystem>
#include <optional>

#include "host/cli/commands.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/cli/summary_text.hpp"
#include "host/cli/words.hpp"
#include "host/errors.hpp"
#include "host/results/study_writer.hpp"
#include "host/study/study.hpp"

namespace drmpc {
namespace {

/// The process's one study. A signal handler can reach nothing but a global.
Control& study_control() {
  static constinit Control control;
  return control;
}

/// The first signal stops the study in good order, and a second ends the program at once.
void stop_on_signals() {
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    const auto before = std::signal(number, [](int received) {
      study_control().stop = true;
      static_cast<void>(std::signal(received, SIG_DFL));
    });
    if (number == SIGHUP && before == SIG_IGN)
      static_cast<void>(std::signal(number, SIG_IGN));  // nohup
  }
  // Past a limit on file size, let the write fail, so that it is reported and cleaned up.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
}

}  // namespace

std::string run_command(const RunArguments& arguments) {
  const Cases cases = load_cases(arguments.scenario.file, arguments.scenario.overrides);
  std::error_code absent;
  if (std::filesystem::equivalent(arguments.scenario.file, arguments.output, absent)) {
    throw InputError(fmt::format("{} is the scenario; name another file for -o", arguments.output));
  }
  // The user's scenario may have no plan to improve, and so show nothing of a GPU's planner.
  const Scenario known =
      parse_cases(example_command("two_robots"), "two_robots", {"risk.radius=0.05"}).first();
  const auto [backend, note] = choose_backend(arguments.hardware, {known, cases.first()});
  if (!note.empty()) fmt::print(stderr, "{}\n", note);

  Control& control = study_control();
  stop_on_signals();
  StudyWriter writer(arguments.output, arguments.force, cases,
                     {backend->name(), backend->hardware()});
  const StudySettings& study = cases.first().study;
  const std::int64_t sequences = std::ssize(cases.list) * study.sequences;
  const auto began = std::chrono::steady_clock::now();
  bool writing = false;
  try {
    std::optional<ProgressBar> bar;
    if (!arguments.quiet) bar.emplace(control.iterations, sequences * study.iterations);
    run_study(cases, *backend, control, [&](const Batch& batch) {
      writing = true;
      writer.write(batch);
      writing = false;
    });
  } catch (const RunError& error) {
    const std::filesystem::path kept = writing ? "" : writer.keep_unfinished();
    if (kept.empty()) throw;
    throw RunError(
        fmt::format("{}\nThe sequences that had finished are in {}", error.what(), kept.string()));
  }
  if (control.stop)
    throw RunError(fmt::format("interrupted; {} was not written", arguments.output));
  writer.publish();

  if (!arguments.quiet) {
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
    fmt::print(stderr, "Wrote {}: {} in {:.1f} s on {} ({}, {}).\n", arguments.output,
               counted(sequences, "sequence"), took.count(), backend->name(), backend->hardware(),
               counted(backend->threads(), "thread"));
  }
  return summary_text(summarise(arguments.output), "table");
}

}  // namespace drmpc
