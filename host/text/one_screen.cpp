#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "host/analysis/records.hpp"
#include "host/analysis/scenario_facts.hpp"
#include "host/analysis/warnings.hpp"
#include "host/support/words.hpp"
#include "host/text/case_table.hpp"
#include "host/text/comparison_table.hpp"
#include "host/text/summary_text.hpp"

namespace drmpc {
namespace {

/// The cases that have results, the one that collides most first.
std::vector<int> by_collisions(const Summary& summary) {
  std::vector<int> order(summary.cases.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](int index) { return summary.cases[index].tally.sequences() == 0; });
  std::ranges::stable_sort(order, std::greater(), [&](int index) {
    const Tally& tally = summary.cases[index].tally;
    return std::pair(tally["collision_probability"].average(), tally["limit_broken"].average());
  });
  return order;
}

std::string cost_text(const Sample& cost, bool is_certain) {
  return cost.squares() == 0 ? fmt::format("{:.6g}", cost.average())
                             : cost_cell(cost.mean(), 0, is_certain);
}

std::string answer(const Summary& summary, const std::vector<int>& order) {
  const auto probability = [&](int index) {
    const CaseSummary& one = summary.cases[index];
    return probability_cell(one.tally.estimate("collision_probability"), one.is_certain);
  };
  const Tally& worst = summary.cases[order.front()].tally;
  if (!summary.is_constrained()) {
    const std::string& scenario = summary.study.origin.scenarios[order.front()];
    const std::string cost = fmt::format(
        "{} costs {}{}. ",
        order.size() == 1 ? "The task"
                          : fmt::format("Case {}", summary.study.first_case + order.front()),
        cost_text(worst["last_cost"].sample(), true), learns(scenario) ? " after learning" : "");
    return fmt::format("{}{}: there is no obstacle or risk.g.\n", has_cost(scenario) ? cost : "",
                       summary.study.absent.contains("robot_contact")
                           ? "Nothing can collide"
                           : "Only the robots can collide, with each other");
  }
  if (order.size() == 1)
    return fmt::format("The collision probability per iteration is {}.\n",
                       probability(order.front()));
  if (worst["collision_probability"].average() ==
      summary.cases[order.back()].tally["collision_probability"].average())
    return fmt::format("In each case, the collision probability per iteration is {}.\n",
                       probability(order.front()));
  const int first = summary.study.first_case;
  return fmt::format(
      "The collision probability per iteration is {} in case {}, down to {} in case {}.\n",
      probability(order.front()), first + order.front(), probability(order.back()),
      first + order.back());
}

std::string swept_answer(const Summary& summary) {
  const auto worst = std::ranges::max_element(summary.cases, {}, [](const CaseSummary& one) {
    return one.tally["swept_collision_probability"].average();
  });
  if (!summary.is_constrained()) return "";
  return fmt::format(
      "Including collisions between steps (swept), it is {}{}{}.\n",
      summary.cases.size() == 1 ? "" : "up to ",
      probability_cell(worst->tally.estimate("swept_collision_probability"), worst->is_certain),
      summary.cases.size() == 1 ? ""
                                : fmt::format(", in case {}", summary.study.first_case +
                                                                  (worst - summary.cases.begin())));
}

std::string main_figures(const Summary& summary, std::vector<int> order) {
  constexpr int kMostRows = 8;
  const bool is_cut = std::ssize(order) > kMostRows;
  if (is_cut) order.erase(order.begin() + kMostRows / 2, order.end() - kMostRows / 2);
  std::ranges::sort(order);
  const std::ptrdiff_t omitted = summary.is_constrained() ? 0 : 3;
  const std::ptrdiff_t costs = has_cost(summary.study.origin.scenarios.front()) ? 0 : 2;
  const auto shown = [&](const TextRow& row) {
    return TextRow(row.begin() + omitted, row.end() - costs);
  };
  CaseTable table(summary.study, shown({"collision probability", "swept", "true CVaR within delta",
                                        "first cost", "last cost"}));
  for (const int index : order) {
    const CaseSummary& one = summary.cases[index];
    table.add(index,
              shown({probability_cell(one.tally.estimate("collision_probability"), one.is_certain),
                     probability_text(one.tally["swept_collision_probability"].average()),
                     probability_cell(one.tally.reliability(), one.is_certain),
                     fmt::format("{:.6g}", one.tally["first_cost"].average()),
                     cost_text(one.tally["last_cost"].sample(), one.is_certain)}));
  }
  const bool compares = has_named_cases(summary.study.sweep) && !is_cut;
  const std::string usual = omitted > 0 && costs > 0 ? "" : table.text();
  std::string text = (compares ? aligned(comparison_rows(summary)) : usual) +
                     (compares ? "" : plant_text(summary, order)) + metrics_text(summary, order) +
                     agents_text(summary, order, order.size() == 1 ? kMostRows : 1);
  if (!is_cut) return text;
  return text + fmt::format("These are {} of the {} cases{}.\n", kMostRows, summary.cases.size(),
                            summary.is_constrained()
                                ? ": those with the highest and the lowest collision probability"
                                : "");
}

/// Counts the iterations that were aborted or reached the step limit. They are part of every
/// figure, so the reader must be told of them.
std::string cut_short_text(const Summary& summary) {
  std::int64_t aborted = 0;
  std::int64_t limited = 0;
  for (const CaseSummary& one : summary.cases) {
    aborted += one.tally["aborted"].total();
    limited += one.tally["step_limited"].total();
  }
  return (aborted == 0 ? ""
                       : fmt::format("A collision aborted {}.\n", counted(aborted, "iteration"))) +
         (limited == 0 ? ""
                       : fmt::format("{} reached mpc.max_steps.\n", counted(limited, "iteration")));
}

bool is_exact(const CaseSummary& one) { return one.why_realised.empty(); }

}  // namespace

std::string exactness_text(const Summary& summary) {
  if (!summary.is_constrained()) return "";
  const auto first = std::ranges::find_if_not(summary.cases, is_exact);
  if (first == summary.cases.end())
    return "Each iteration's probability is exact, given its trajectory.\n";
  return fmt::format(
      "{} iteration counts as the 0 or 1 that happened, because {}. The mean is still right.\n",
      std::ranges::any_of(summary.cases, is_exact) ? "In some cases, each" : "Each",
      first->why_realised);
}

std::string one_screen(const Summary& summary) {
  const std::vector<int> order = by_collisions(summary);
  if (order.empty()) return extent_text(summary);
  const std::string file = printable(shell_word(summary.file));
  std::filesystem::path page = summary.file;
  return fmt::format(
      "{}{}{}{}\n{}{}{}\nEvery table:  drmpc summary {}\nThe figures:  drmpc report {} -o {}\n",
      answer(summary, order), swept_answer(summary),
      std::ranges::all_of(summary.cases, is_exact) ? "" : exactness_text(summary),
      warnings_text(warnings_of(summary)), extent_text(summary), main_figures(summary, order),
      cut_short_text(summary), file, file, printable(shell_word(page.replace_extension(".html"))));
}

}  // namespace drmpc
