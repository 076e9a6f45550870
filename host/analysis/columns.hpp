// What the summary's tables hold, for the manual's reference. The columns that are figures are
// described in figures.hpp.
#pragma once

#include <array>
#include <string_view>

namespace drmpc {

struct Described {
  std::string_view name;
  std::string_view meaning;  ///< In Markdown.
};

inline constexpr auto kTableMeanings = std::to_array<Described>({
    {"cases",
     "One row for each case. A probability or a fraction is a mean over all its sequences and "
     "iterations."},
    {"iterations", "One row for each case and iteration, with means over the sequences."},
    {"differences",
     "Each case minus the baseline. All cases see the same draws, so the differences are taken "
     "sequence by sequence, which cancels the noise that they share. The difference of "
     "reliabilities is empty unless the cases have the same `beta`, `delta`, `clearance`, "
     "`measure` and `between_steps`."},
    {"worst",
     "The three worst sequences of each case. They are ranked by mean collision probability, then "
     "by failures to arrive, highest true CVaR, excess over a limit, and cost."},
    {"agents",
     "One row for each case and agent of a fleet. The agents meet the same `w`, so their collision "
     "probabilities do not add up to the fleet's."},
    {"metrics", "One row for each case and metric."},
    {"sensitivity",
     "One row for each case, output and drawn parameter, with each output's most influential "
     "parameter first. Its figures are empty if the output never changes, and its intervals are "
     "approximate."},
});

inline constexpr auto kOtherColumns = std::to_array<Described>({
    {"case",
     "The number of the case. It is followed by `case_name`, if the cases have names, and by a "
     "column for each swept key."},
    {"sequences", "The number of sequences that were run."},
    {"iterations", "The number of iterations in each sequence."},
    {"reliability",
     "The fraction of iterations whose true CVaR was within `delta` at every step and for every "
     "source. It is 1 minus `over_limit`."},
    {"proven_optimal",
     "The fraction of all plans that were proven optimal. Its interval assumes that no sequence "
     "could have more plans than the longest one that was run."},
    {"worst_sequence", "The number of the worst sequence."},
    {"worst_kept_sequence",
     "The number of the worst sequence whose trajectories were written, or -1 if there is none."},
    {"exact",
     "1 if each iteration's collision probability is exact, given its trajectory; and 0 if it is "
     "the 0 or 1 that happened."},
    {"certain",
     "1 if no draw can change the collisions or the reliability: there is no constraint, one "
     "support point, or a robust set that never collides. The text output then shows no interval."},
    {"worst_limit", "With a plant, the name of the limit that was broken furthest."},
    {"iteration", "The number of the iteration, from 1."},
    {"cost", "The cost of this iteration."},
    {"safe_set_size", "The number of states in the safe set at the start of this iteration."},
    {"baseline", "The case that is subtracted."},
    {"pairs", "The number of sequences that both cases ran."},
    {"sequence", "The number of the sequence."},
    {"replay", "The command that runs this sequence again."},
    {"agent", "The name of the agent."},
    {"last_cost_change", "The agent's `last_cost` minus that in the baseline case."},
    {"mean_cost_change", "The agent's `mean_cost` minus that in the baseline case."},
    {"collision_probability_change",
     "The agent's `collision_probability` minus that in the baseline case."},
    {"metric", "The name of the metric."},
    {"mean", "The metric's mean over the iterations and sequences. Its interval is approximate."},
    {"min, max", "The metric's extremes over all iterations of all sequences."},
    {"q01, q05, q25, q50, q75, q95, q99",
     "The metric's quantiles. For example, the metric is at most `q95` in 95 % of the iterations."},
    {"undefined",
     "The number of iterations in which the metric is NaN. The other columns leave them out."},
    {"change", "The metric's mean minus that in the baseline case, paired by sequence."},
    {"output",
     "A sequence's mean, over its iterations, of `cost`, of a figure of safety or of a metric. For "
     "a requirement's name, it is the fraction of iterations in which `holds` fails, or else "
     "whether the sequence's own `mean` is beyond the limit."},
    {"parameter", "The name of a parameter of `[vary]` or `plant.parameters`."},
    {"rank_correlation",
     "Spearman's correlation of the output with the parameter. It shows the direction of a trend, "
     "and misses an effect that rises and falls."},
    {"first_order",
     "The share of the output's variance that the parameter explains alone: Sobol's first-order "
     "index. It leaves out what the parameter does only together with others."},
});

}  // namespace drmpc
