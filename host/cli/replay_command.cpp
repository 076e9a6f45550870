#include <fmt/format.h>

#include <array>

#include "host/cli/commands.hpp"
#include "host/cli/loading.hpp"
#include "host/cli/signals.hpp"
#include "host/cli/text_table.hpp"

namespace drmpc {
namespace {

std::string outcomes_text(const std::vector<Outcome>& outcomes) {
  constexpr std::array kEndings{"reached", "step limit", "aborted"};
  std::vector<TextRow> rows{
      {"iteration", "cost", "steps", "ending", "collision probability", "collided", "true CVaR"}};
  for (const Outcome& one : outcomes) {
    rows.push_back({std::to_string(rows.size()), fmt::format("{:.6g}", one.cost),
                    std::to_string(one.steps), kEndings.at(static_cast<int>(one.status)),
                    share_text(one.collision_probability), one.collided ? "yes" : "no",
                    fmt::format("{:.4g}", one.true_risk)});
  }
  return aligned(rows);
}

std::string verdict(const Replay& result) {
  if (result.mismatch.empty()) {
    return fmt::format("It matches the study bit for bit{}{}.",
                       result.compared_trajectories ? ", trajectories too" : "",
                       result.cause.empty() ? "" : ", though " + result.cause);
  }
  return fmt::format("It DIFFERS from the study: {}.\n{}.", result.mismatch,
                     result.cause.empty()
                         ? "The version and back end are the same, so the file was edited, or it "
                           "comes from another compiler, maths library or GPU"
                         : "The study was made otherwise: " + result.cause);
}

}  // namespace

Answer replay_command(const ReplayRequest& request) {
  const Replay result = replay(request, stop_on_signals(), show_loading());
  return {fmt::format("Case {}, sequence {}, written to {}:\n{}\n{}\n", result.case_number,
                      request.sequence, request.output.string(), outcomes_text(result.outcomes),
                      verdict(result)),
          result.mismatch.empty()};
}

}  // namespace drmpc
