#include <fmt/format.h>
#include <unistd.h>

#include "host/cli/commands.hpp"
#include "host/cli/terminal/loading.hpp"
#include "host/cli/terminal/progress_bar.hpp"
#include "host/cli/terminal/signals.hpp"
#include "host/cluster/leader.hpp"
#include "host/cluster/worker.hpp"
#include "host/study/run_to_file.hpp"
#include "host/text/summary_text.hpp"
#include "host/text/text_table.hpp"
#include "host/text/verdict_text.hpp"

namespace drmpc {

Answer run_command(const RunArguments& arguments) {
  RunSettings settings{arguments.hardware,
                       arguments.shard ? parse_shard(*arguments.shard) : Shard{}, arguments.reuse};
  const std::unique_ptr<Link> link = join_cluster(arguments.shard.has_value());
  std::optional<Leader> leader;
  if (link) {
    const Place& place = link->place();
    settings.hardware.place = place;
    const std::string purpose = fmt::format("{} ({})", arguments.output, settings.shard.text());
    if (place.rank > 0) {
      serve_leader(*link, purpose, settings.hardware, stop_on_signals());
      return {};
    }
    settings.leader = &leader.emplace(*link, purpose);
  }

  const Cases cases = load(arguments.scenario, arguments.quiet);
  Control& control = stop_on_signals();
  {
    const ProgressBar bar(control, arguments.quiet);
    settings.notify = [&](const std::string& line, bool important) {
      if (important || !arguments.quiet) bar.print(line);
    };
    // The final answer repeats these warnings. They are printed first too if the run is long, or if
    // its answer goes to a file.
    const StudySettings& study = cases.first().study;
    const bool is_long =
        1e-6 * study.sequences * study.iterations * static_cast<double>(cases.list.size()) > 1;
    if (is_long || ::isatty(STDOUT_FILENO) == 0) {
      for (const std::string& warning : cases.warnings)
        settings.notify("Warning: " + printable(warning), false);
    }
    run_to_file(cases, arguments.output, settings, control);
  }
  std::string text = one_screen(summarise(arguments.output));
  if (const StudyReader study(arguments.output);
      !arguments.shard && has_requirements(study.header())) {
    text = tally_of_verdicts(judge(source_of(study))) + text +
           fmt::format("The verdicts: drmpc verify {}\n", printable(shell_word(arguments.output)));
  }
  return {text};
}

}  // namespace drmpc
