#include "host/analysis/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "host/analysis/scenario_facts.hpp"
#include "host/results/study_reader.hpp"
#include "host/support/errors.hpp"
#include "kernels/core/portability.hpp"

namespace drmpc {
namespace {

constexpr std::size_t kWorstNamed = 3;

/// Inserts `sequence` into the list of the `most` worst. In a tie, the earlier sequence stays
/// ahead.
void rank(std::vector<RankedSequence>& worst, std::size_t most, const RankedSequence& sequence) {
  const auto badness = [](const RankedSequence& one) {
    return std::tuple(one.score["collision_probability"], one.score["not_arrived"],
                      one.score["peak_true_risk"], one.score.worst_violation.excess,
                      one.score["largest_goal_miss"], one.score["mean_cost"]);
  };
  if (worst.size() == most && !(badness(sequence) > badness(worst.back()))) return;
  worst.insert(std::ranges::upper_bound(worst, badness(sequence), std::greater(), badness),
               sequence);
  if (worst.size() > most) worst.pop_back();
}

/// Adds a range of sequences to each agent's summary. The baseline has the first `pairs` of them
/// too.
void add_to_agents(const OutcomeSource& source, const SequenceRange& range, int baseline, int pairs,
                   std::vector<AgentSummary>& agents) {
  const std::vector<Outcome> own = source.read_agents(range);
  const std::vector<Outcome> others =
      pairs == 0 ? std::vector<Outcome>() : source.read_agents({baseline, range.first, pairs});
  std::vector<Outcome> sequence(source.study.iterations);
  for (int i = 0; i < range.count; ++i) {
    for (std::size_t a = 0; a < agents.size(); ++a) {
      const auto score_in = [&](const std::vector<Outcome>& all, int index) {
        for (std::size_t row = 0; row < sequence.size(); ++row)
          sequence[row] = all[(i * sequence.size() + row) * agents.size() + a];
        return Score(sequence, source.study.delta[index]);
      };
      const Score score = score_in(own, range.case_index);
      agents[a].tally.add(score);
      if (i < pairs) agents[a].difference.add(score, score_in(others, baseline));
    }
  }
}

CaseSummary summarise_case(const OutcomeSource& source, int index, int baseline) {
  const StudyHeader& study = source.study;
  const std::size_t iterations = study.iterations;
  CaseSummary summary;
  summary.iterations.resize(iterations);
  summary.agents.resize(study.agents());
  summary.differing_risk_key =
      difference_in_risk(study.origin.scenarios[index], study.origin.scenarios[baseline]);
  const int end_of_pairs = study.first + (index == baseline ? 0 : source.finished[baseline]);
  const int end = study.first + source.finished[index];
  for (SequenceRange range{index, study.first, 0}; range.end() < end;) {
    range = {index, range.end(), std::min(source.block, end - range.end())};
    const std::vector<Outcome> outcomes = source.read(range);
    const int pairs = std::clamp(end_of_pairs - range.first, 0, range.count);
    const std::vector<Outcome> others =
        pairs == 0 ? std::vector<Outcome>() : source.read({baseline, range.first, pairs});
    if (study.agents() > 0) add_to_agents(source, range, baseline, pairs, summary.agents);
    for (int i = 0; i < range.count; ++i) {
      const std::span sequence(&outcomes[i * iterations], iterations);
      const RankedSequence scored{range.first + i, Score(sequence, study.delta[index])};
      summary.tally.add(scored.score);
      for (std::size_t row = 0; row < iterations; ++row) {
        if (iterations > 1)
          summary.iterations[row].tally.add(Score(sequence.subspan(row, 1), study.delta[index]));
        summary.iterations[row].safe_set_size.add(sequence[row].safe_set_size);
      }
      if (i < pairs) {
        summary.difference.add(scored.score,
                               Score({&others[i * iterations], iterations}, study.delta[baseline]));
      }
      rank(summary.worst, kWorstNamed, scored);
      if (scored.number < study.first + study.kept && scored.score.was_set_up())
        rank(summary.worst_kept, 1, scored);
    }
  }
  if (iterations == 1) summary.iterations.front().tally = summary.tally;
  for (int m = 0; m < study.metrics(); ++m)
    summary.metrics.push_back(summarise_metric(source, m, index, baseline));
  const Tally& tally = summary.tally;
  const Statistic& probability = tally["collision_probability"];
  const bool is_alike = tally.sequences() > 0 && probability.squares() == 0 &&
                        tally["over_limit"].squares() == 0 &&
                        !(tally["swept_collision_probability"].squares() > 0) &&
                        !(tally["robot_contact"].squares() > 0);
  // With one support point or a robust set, every sequence plans alike, whatever it draws.
  const bool is_deterministic =
      study.sources.empty() && (study.support == 1 || tally["has_finite_radius"].largest() == 0) &&
      tally["collision_rate"].squares() == 0 &&
      (probability.average() == 0 || probability.average() == 1 ||
       (study.support == 1 && probability.average() == tally["collision_rate"].average()));
  summary.why_realised = why_realised(study.origin.scenarios[index]);
  summary.is_certain = is_alike && summary.why_realised.empty() && !study.has_plant() &&
                       study.parameter_names.empty() &&
                       (!tally.is_constrained() || is_deterministic);
  return summary;
}

}  // namespace

Estimate CaseSummary::change_of_reliability() const {
  return differing_risk_key.empty() ? difference.reliability() : Estimate{kNan, kNan, kNan};
}

bool Summary::is_constrained() const {
  return std::ranges::any_of(cases,
                             [](const CaseSummary& one) { return one.tally.is_constrained(); });
}

Summary summarise(const OutcomeSource& source, std::optional<int> baseline) {
  const StudyHeader& study = source.study;
  const int last = study.first_case + study.cases() - 1;
  const int number = baseline.value_or(study.first_case);
  if (number < study.first_case || number > last) {
    throw InputError(fmt::format("there is no case {} to compare with; give one from {} to {}",
                                 number, study.first_case, last));
  }
  Summary summary{{}, study, number - study.first_case, {}};
  for (int index = 0; index < study.cases(); ++index)
    summary.cases.push_back(summarise_case(source, index, summary.baseline));
  return summary;
}

Summary summarise(const std::filesystem::path& file, std::optional<int> baseline) {
  const StudyReader reader(file);
  Summary summary = summarise(source_of(reader), baseline);
  summary.file = file;
  return summary;
}

}  // namespace drmpc
