#include "host/cli/commands.hpp"
#include "host/cli/terminal/loading.hpp"
#include "host/cli/terminal/progress_bar.hpp"
#include "host/cli/terminal/signals.hpp"
#include "host/cluster/link.hpp"
#include "host/rare/rare_verdicts.hpp"
#include "host/support/limits.hpp"
#include "host/support/text_file.hpp"
#include "host/text/record_text.hpp"
#include "host/text/text_table.hpp"
#include "host/text/verdict_text.hpp"

namespace drmpc {
namespace {

Verdicts verdicts_of_study(const VerifyArguments& arguments) {
  if (!arguments.scenario.overrides.empty() || !arguments.output.empty() ||
      arguments.max_sequences || arguments.reuse.resume || arguments.is_rare)
    throw InputError(
        "--set, -o, --resume, --rare and --max-sequences need a scenario; a study is judged as it "
        "stands");
  const std::string& file = arguments.requirements;
  return verify_study(
      arguments.scenario.file,
      {file.empty() ? ""
                    : decode_text(read_bytes(file, limits::kFileBytes), file, CodePage::kRefused),
       file});
}

Verdicts verdicts_of_scenario(const VerifyArguments& arguments) {
  Cases cases = load(arguments.scenario, arguments.quiet);
  if (!arguments.requirements.empty())
    throw InputError("--requirements is for a study; for a scenario, write them in its own file");
  if (launched_ranks() > 1)
    throw InputError("only `drmpc run` uses MPI; run the study with that, and verify its file");
  Control& progress = stop_on_signals();
  const ProgressBar bar(progress, arguments.quiet);
  const auto notify = [&](const std::string& line, bool important) {
    if (important || !arguments.quiet) bar.print(printable(line));
  };
  const std::int64_t most = arguments.max_sequences.value_or(kUsualMostSequences);
  const RunSettings settings{arguments.hardware, {}, arguments.reuse, notify};
  if (arguments.is_rare)
    return verify_with_rare_events(cases, most, arguments.output, settings, progress);
  return verify_scenario(std::move(cases), most, arguments.output, settings, progress);
}

/// CSV and JSON hold only the rows, so their warnings go to standard error.
std::string rows_text(const std::vector<Record>& rows, const std::vector<std::string>& warnings,
                      const std::string& format) {
  fmt::print(stderr, "{}", warnings_text(warnings));
  return format == "csv" ? as_csv(rows) : as_json(rows);
}

}  // namespace

Answer verify_command(const VerifyArguments& arguments) {
  const Verdicts verdicts = is_hdf5_file(arguments.scenario.file) ? verdicts_of_study(arguments)
                                                                  : verdicts_of_scenario(arguments);
  Answer answer{"", true, verdicts.worst()};
  if (arguments.format == "table") {
    answer.text = verdicts_text(verdicts) + warnings_text(verdicts.warnings);
  } else if (arguments.format == "junit") {
    answer.text = as_junit(verdicts);
  } else {
    answer.text = rows_text(verdicts.records(), verdicts.warnings, arguments.format);
  }
  return answer;
}

Answer compare_command(const CompareArguments& arguments) {
  const StudyReader a(arguments.a);
  const StudyReader b(arguments.b);
  const Changes changes = compare_studies(source_of(a), source_of(b), arguments.gates);
  return {arguments.format == "table"
              ? changes_text(changes)
              : rows_text(changes.records(), changes.warnings, arguments.format),
          true, changes.worst()};
}

}  // namespace drmpc
