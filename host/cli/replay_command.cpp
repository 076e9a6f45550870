#include <fmt/format.h>

#include "host/cli/commands.hpp"
#include "host/cli/terminal/loading.hpp"
#include "host/cli/terminal/signals.hpp"
#include "host/text/text_table.hpp"

namespace drmpc {
namespace {

const char* name_of(Status status) {
  switch (status) {
    case Status::kReached:
      return "reached";
    case Status::kStepLimit:
      return "step limit";
    case Status::kAborted:
      return "aborted";
    case Status::kNotSetUp:
      return "not set up";
    case Status::kNotArrived:
      break;
  }
  return "not arrived";
}

std::string outcomes_text(const Replay& result) {
  std::vector<TextRow> rows{
      {"iteration", "cost", "steps", "outcome", "collision probability", "collided", "true CVaR"}};
  if (result.has_plant) rows[0].insert(rows[0].end(), {"limit excess", "fallbacks"});
  for (const Outcome& one : result.outcomes) {
    rows.push_back({std::to_string(rows.size()), fmt::format("{:.6g}", one.cost),
                    std::to_string(one.steps), name_of(one.status),
                    probability_text(one.collision_probability), one.collided ? "yes" : "no",
                    fmt::format("{:.4g}", one.true_risk)});
    if (!result.has_plant) continue;
    rows.back().push_back(fmt::format("{:.3g}", one.limit_excess));
    rows.back().push_back(std::to_string(one.fallback_steps));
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
                         ? "The version and back end are the same, so either the study file was "
                           "edited, or it was made with another compiler, maths library or GPU"
                         : "The study was run differently: " + result.cause);
}

}  // namespace

Answer replay_command(const ReplayRequest& request) {
  const Replay result = replay(request, stop_on_signals(), show_loading());
  return {fmt::format(
              "Case {}, sequence {}, written to {}:\n{}{}\n{}\n", result.case_number,
              request.sequence, request.output.string(),
              result.draws.empty() ? "" : printable("It drew " + result.draws) + ".\n",
              result.why_not_set_up.empty()
                  ? outcomes_text(result)
                  : printable("Its task could not be set up. In " + result.why_not_set_up) + ".\n",
              verdict(result)),
          result.mismatch.empty()};
}

}  // namespace drmpc
