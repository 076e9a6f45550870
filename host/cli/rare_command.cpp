#include <fmt/format.h>

#include <array>
#include <cmath>

#include "host/cli/commands.hpp"
#include "host/cli/terminal/loading.hpp"
#include "host/cli/terminal/progress_bar.hpp"
#include "host/cli/terminal/signals.hpp"
#include "host/cluster/link.hpp"
#include "host/support/words.hpp"
#include "host/text/case_table.hpp"
#include "host/text/record_text.hpp"

namespace drmpc {
namespace {

std::string regions_text(const Vector& shares) {
  constexpr std::size_t kMostShown = 8;
  if (shares.size() < 2) return "";
  std::vector<std::string> shown;
  for (std::size_t k = 0; k < std::min(shares.size(), kMostShown); ++k)
    shown.push_back(fmt::format("{:.2g}", 100 * shares[k]));
  return fmt::format("It found {} failure regions. {} have about {} % of the probability.",
                     shares.size(), shares.size() > kMostShown ? "The largest" : "They",
                     fmt::join(shown, ", "));
}

std::string rare_text(const Cases& cases, const RareRequest& request, const RareAnswer& found) {
  constexpr std::array<std::string_view, kEventNames.size()> kMeanings{
      "a true CVaR over delta", "a collision at a step", "a collision, at a step or between two",
      "a violated limit"};
  StudyHeader study;
  study.sweep = cases.sweep;
  CaseTable table(study, {"probability", "95 % interval", "cross-check", "sequences"});
  std::string notes;
  for (int index = 0; index < std::ssize(found.cases); ++index) {
    const RareEstimate& one = found.cases[index];
    const auto [mean, low, high] = one.probability;
    table.add(index, {std::isnan(mean) ? "unknown" : fmt::format("{:.3g}", mean),
                      fmt::format("[{:.3g}, {:.3g}]", low, high),
                      std::isnan(one.cross_check) ? "none" : fmt::format("{:.2g}", one.cross_check),
                      std::to_string(one.sequences)});
    for (const std::string& note : {one.shortfall, regions_text(one.regions.shares)}) {
      if (!note.empty())
        notes += (found.cases.size() > 1 ? fmt::format("Case {}: ", index) : "") + note + "\n";
    }
  }
  const int iterations = cases.first().study.iterations;
  const auto* named = std::ranges::find(kEventNames, request.event);
  return fmt::format(
      "The probability of {}{}:\n{}{}{}",
      named == kEventNames.end() ? printable(request.event)
                                 : std::string(kMeanings.at(named - kEventNames.begin())),
      iterations == 1 ? "" : fmt::format(", in any of a sequence's {} iterations", iterations),
      table.text(), notes, warnings_text(found.warnings));
}

}  // namespace

Answer rare_command(const RareArguments& arguments) {
  const Cases cases = load(arguments.scenario, arguments.quiet);
  Control& control = stop_on_signals();
  const ProgressBar bar(control, arguments.quiet);
  if (launched_ranks() > 1)
    bar.print("Warning: only `drmpc run` uses MPI, so every rank repeats all of this work.");
  const RareAnswer found = estimate_rare_event(cases, arguments.request, control);
  const bool is_reached = std::ranges::all_of(
      found.cases, [](const RareEstimate& one) { return one.shortfall.empty(); });
  if (arguments.format == "table") return {rare_text(cases, arguments.request, found), is_reached};
  for (const std::string& warning : found.warnings) bar.print("Warning: " + printable(warning));
  for (const RareEstimate& one : found.cases) {
    if (!one.shortfall.empty()) bar.print(one.shortfall);
  }
  return {arguments.format == "csv" ? as_csv(found.records) : as_json(found.records), is_reached};
}

}  // namespace drmpc
