#include "host/rare/rare_verdicts.hpp"

#include "host/rare/rare.hpp"
#include "host/study/describe.hpp"

namespace drmpc {
namespace {

/// The estimator narrows its interval no further than this to decide a requirement.
constexpr double kFinestError = 0.02;

void judge_as_rare(const CompiledScenario& scenario, const StudyHeader& study, const Event& event,
                   std::int64_t budget, Backend& backend, Control& control, Judgement& one) {
  const Requirement& own = one.requirement;
  const auto as_required = [&](double probability) {
    return own.is_upper_limit ? probability : 1 - probability;
  };
  Trials trials(scenario, event, study, budget, backend, control);
  // The interval is looked at several times, so it gets half of the allowed error.
  const RareEstimate found = estimate_probability(
      trials, {kFinestError, (1 - own.confidence) / 2, as_required(own.limit)});
  one.sequences += found.sequences;
  one.more_sequences = kNan;
  if (!found.is_confirmed) {
    one.note = "The estimator of rare events could not decide it either. " + found.shortfall;
    return;
  }
  const auto [mean, low, high] = found.probability;
  one.estimate = {as_required(mean), as_required(own.is_upper_limit ? low : high),
                  as_required(own.is_upper_limit ? high : low)};
  one.verdict = verdict_on(found.probability, as_required(own.limit), true);
  if (one.verdict != Ruling::kUndecided) one.more_sequences = 0;
  one.note = fmt::format(
      "The estimator of rare events gives the probability of a failure as {:.3g} [{:.3g}, {:.3g}]. "
      "That interval is approximate.",
      mean, low, high);
}

}  // namespace

Verdicts verify_with_rare_events(const Cases& cases, std::int64_t most_sequences,
                                 const std::filesystem::path& output, const RunSettings& settings,
                                 Control& control) {
  // The estimator seldom needs more than this, and its interval is only approximate.
  constexpr double kPlainIsCheaper = 200'000;
  if (settings.hardware.policy)
    throw InputError("the estimator of rare events cannot run a Python policy; leave out rare");
  if (most_sequences < kFewestRareSequences)
    throw InputError(fmt::format("--max-sequences is {}; with --rare, give at least {}",
                                 most_sequences, kFewestRareSequences));
  const auto is_out_of_reach = [&](const Judgement& one) {
    const double reach = std::min(kPlainIsCheaper, static_cast<double>(most_sequences));
    return one.requirement.failure && one.sequences >= kFewestRareSequences &&
           static_cast<double>(one.sequences) + one.more_sequences > reach;
  };
  Verdicts verdicts =
      verify_scenario(cases, most_sequences, output, settings, control, is_out_of_reach);
  const StudyHeader study = describe(cases, {});
  std::unique_ptr<Backend> backend;
  for (Judgement& one : verdicts.all) {
    if (one.verdict != Ruling::kUndecided) continue;
    const std::optional<Event>& event = one.requirement.failure;
    if (!event) {
      one.note += fmt::format(
          "{}--rare applies only to holds, and to an upper limit on the mean of a single figure of "
          "collisions or limits.",
          one.note.empty() ? "" : " ");
      continue;
    }
    if (!backend) backend = choose_backend(settings.hardware, &cases, control).backend;
    settings.notify(
        fmt::format(R"(Estimating the failure of "{}" as a rare event.)", one.requirement.name),
        false);
    judge_as_rare(cases.list[one.index].scenario, study, *event, most_sequences, *backend, control,
                  one);
  }
  return verdicts;
}

}  // namespace drmpc
