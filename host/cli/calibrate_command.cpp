#include <fmt/format.h>

#include <cmath>

#include "host/analysis/warnings.hpp"
#include "host/cases/cases.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/terminal/loading.hpp"
#include "host/cli/terminal/progress_bar.hpp"
#include "host/cli/terminal/signals.hpp"
#include "host/cluster/link.hpp"
#include "host/support/words.hpp"
#include "host/text/record_text.hpp"
#include "host/text/text_table.hpp"

namespace drmpc {
namespace {

std::string trial_line(const Trial& trial) {
  return fmt::format(
      "radius {:<8}  seed {}  reliability {}  collision probability {}  swept {}  {}", trial.radius,
      trial.seed, probability_cell(trial.tally.reliability()),
      probability_cell(trial.tally.estimate("collision_probability")),
      probability_cell(trial.tally.estimate("swept_collision_probability")),
      trial.meets ? "meets the target" : "does not meet it");
}

std::string target_text(const Target& target) {
  std::vector<std::string> parts;
  if (target.reliability)
    parts.push_back(fmt::format("a reliability of at least {}", *target.reliability));
  if (target.collision_probability)
    parts.push_back(
        fmt::format("a collision probability of at most {}", *target.collision_probability));
  if (target.swept_collision_probability)
    parts.push_back(fmt::format("a swept collision probability of at most {}",
                                *target.swept_collision_probability));
  return fmt::format("{}", fmt::join(parts, " and "));
}

std::string figures_text(const Trial& trial) {
  return aligned(
      {{"  reliability", probability_cell(trial.tally.reliability())},
       {"  collision probability", probability_cell(trial.tally.estimate("collision_probability"))},
       {"  including between steps",
        probability_cell(trial.tally.estimate("swept_collision_probability"))},
       {"  cost, last iteration", cost_cell(trial.tally.estimate("last_cost"))}});
}

std::string found_text(const Calibration& result) {
  const Trial& trial = result.verdict();
  std::string text =
      fmt::format("The smallest radius that meets the target is {}.\n", trial.radius);
  if (result.confirmations.size() > 1) {
    text += fmt::format("The search gave {}, which fresh sequences did not confirm.\n",
                        result.confirmations.front().radius);
  }
  text += fmt::format("Confirmed on {} (seed {}):\n{}",
                      counted(trial.tally.sequences(), "fresh sequence"), trial.seed,
                      figures_text(trial));
  if (trial.radius == 0)
    return text + "Meeting the target costs nothing extra: the empirical distribution is enough.\n";
  const Estimate price = result.price.estimate("last_cost");
  const double base = result.unguarded_cost.mean;
  return text +
         fmt::format(
             "The price of this radius: the last iteration costs {} more than at radius 0{}.\n",
             cost_cell(price, base),
             base > 0 ? fmt::format(" ({:+.2g} %)", 100 * price.mean / base) : "");
}

std::string not_found_text(const Calibration& result, const Target& target) {
  const Trial& trial = result.verdict();
  const double fewest = target.fewest_sequences();
  std::string advice =
      "A larger study.sequences would narrow the intervals, and may show that the target is met.";
  if (trial.misses) {
    advice = "Lower risk.delta or raise risk.clearance, so that a safe plan keeps further away.";
    const std::string no_scenario;
    for (const std::string& warning : warnings_of({{trial.tally, 0, no_scenario}}))
      advice += " " + warning;
  } else if (std::isinf(fewest)) {
    advice =
        "No number of sequences can show that something never happens; allow a small probability.";
  } else if (fewest > static_cast<double>(trial.tally.sequences())) {
    advice = fmt::format(
        "Showing that takes at least {0:.0f} sequences; try --set study.sequences={1:.0f}.", fewest,
        4 * fewest);
  }
  return fmt::format(
      "No radius {}. At radius {}, which guards against every support point, {} give:\n{}{}\n",
      trial.misses ? "meets the target" : "could be shown to meet the target", trial.radius,
      counted(trial.tally.sequences(), "sequence"), figures_text(trial), advice);
}

void add_trial(Record& record, const Trial& trial) {
  record.add("seed", static_cast<std::int64_t>(trial.seed));
  record.add("sequences", trial.tally.sequences());
  record.add("reliability", trial.tally.reliability());
  record.add("collision_probability", trial.tally.estimate("collision_probability"));
  record.add("last_cost", trial.tally.estimate("last_cost"));
}

Record answer_record(Record record, const Calibration& result) {
  record.add("radius", result.is_found() ? result.verdict().radius : std::nan(""));
  add_trial(record, result.verdict());
  record.add("price", result.price.estimate("last_cost"));
  record.add("swept_collision_probability",
             result.verdict().tally.estimate("swept_collision_probability"));
  return record;
}

void add_trial_records(std::vector<Record>& records, const Record& start,
                       const Calibration& result) {
  for (const auto* trials : {&result.search, &result.confirmations}) {
    for (const Trial& trial : *trials) {
      Record& record = records.emplace_back(start);
      record.add("stage", trials == &result.search ? "search" : "confirmation");
      record.add("radius", trial.radius);
      record.add("meets", trial.meets ? 1 : 0);
      add_trial(record, trial);
      record.add("swept_collision_probability",
                 trial.tally.estimate("swept_collision_probability"));
    }
  }
}

std::string case_line(const Cases& cases, int index) {
  std::string line = cases.list.size() > 1 ? fmt::format("\nCase {}", index) : "";
  for (const SweptKey& swept : cases.sweep)
    line += fmt::format(", {} = {}", swept.key, printable(swept.text(index)));
  return cases.list.size() > 1 ? line + ":\n" : "";
}

}  // namespace

Answer calibrate_command(const CalibrateArguments& arguments) {
  std::vector<std::string> overrides = arguments.scenario.overrides;
  // This override removes any sweep of the radius, and any risk.confidence.
  overrides.emplace_back("risk.radius=0");
  const Cases cases = load({arguments.scenario.file, overrides}, arguments.quiet);
  for (const Case& one : cases.list) check_calibration(one.scenario, arguments.target);
  Control& control = stop_on_signals();
  const ProgressBar bar(control, arguments.quiet);
  const auto [backend, note, is_warning] = choose_backend(arguments.hardware, &cases, control);
  if (!note.empty()) bar.print(note);
  if (launched_ranks() > 1)
    bar.print("Warning: only `drmpc run` uses MPI, so every rank repeats all of this work.");

  Answer answer{fmt::format("The target is {}, with 95 % confidence.\n{}",
                            target_text(arguments.target), warnings_text(cases.warnings))};
  std::vector<std::string> warnings = cases.warnings;
  std::vector<Record> answers;
  std::vector<Record> trials;
  for (int index = 0; index < std::ssize(cases.list); ++index) {
    const Calibration result = calibrate(cases.list[index].scenario, arguments.target, *backend,
                                         control, [&](const Trial& trial) {
                                           if (!arguments.quiet) bar.print(trial_line(trial));
                                         });
    answer.is_success = answer.is_success && result.is_found();
    const std::vector<std::string> own =
        warnings_of({{result.verdict().tally, index, cases.list[index].text}});
    for (const std::string& text : own)
      warnings.push_back(cases.list.size() == 1 ? text : in_cases(text, index, 0));
    answer.text +=
        case_line(cases, index) +
        (result.is_found() ? found_text(result) : not_found_text(result, arguments.target)) +
        warnings_text(own);
    const Record start = Record::of_case(cases.sweep, index);
    answers.push_back(answer_record(start, result));
    add_trial_records(trials, start, result);
  }
  if (arguments.format == "csv") {
    answer.text = as_csv(answers);
    for (const std::string& warning : warnings) bar.print("Warning: " + printable(warning));
  }
  if (arguments.format == "json")
    answer.text =
        as_json(cases.first().title, {{"cases", answers}, {"trials", trials}}, true, warnings);
  return answer;
}

}  // namespace drmpc
