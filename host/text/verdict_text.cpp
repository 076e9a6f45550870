#include "host/text/verdict_text.hpp"

#include <fmt/ranges.h>

#include <boost/property_tree/xml_parser.hpp>
#include <cmath>
#include <sstream>

#include "host/support/words.hpp"
#include "host/text/case_table.hpp"

namespace drmpc {
namespace {

std::string number_text(double value) {
  if (std::isnan(value)) return "unknown";
  // A probability just under 1 keeps three digits of its distance from 1.
  const double digits = value > 0.999 && value < 1 ? 3 - std::floor(std::log10(1 - value)) - 1 : 6;
  return fmt::format("{:.{}g}", value, std::max(static_cast<int>(digits), 6));
}

std::string bounds_text(const Estimate& estimate) {
  return fmt::format("[{}, {}]", number_text(estimate.low), number_text(estimate.high));
}

std::string verdict_cell(const Judgement& one) {
  if (one.verdict != Ruling::kUndecided || std::isnan(one.more_sequences))
    return name_of(one.verdict);
  if (one.more_sequences == kInfinity) return "undecided: too near its limit to forecast";
  return fmt::format("undecided: needs about {}",
                     counted(static_cast<std::int64_t>(one.more_sequences), "more sequence"));
}

std::string claim_text(const Judgement& one) {
  return printable(fmt::format("{}, at {:.6g} % confidence.{}{}", one.requirement.statement,
                               100 * one.requirement.confidence, one.note.empty() ? "" : " ",
                               one.note));
}

std::ptrdiff_t count_of(const Verdicts& verdicts, Ruling verdict) {
  return std::ranges::count(verdicts.all, verdict, &Judgement::verdict);
}

}  // namespace

std::string tally_of_verdicts(const Verdicts& verdicts) {
  return fmt::format("Requirements: {} passed, {} failed, {} undecided.\n",
                     count_of(verdicts, Ruling::kPass), count_of(verdicts, Ruling::kFail),
                     count_of(verdicts, Ruling::kUndecided));
}

std::string verdicts_text(const Verdicts& verdicts) {
  CaseTable table(verdicts.study,
                  {"requirement", "estimate", "one-sided bounds", "sequences", "verdict"});
  std::vector<std::string> claims;
  for (const Judgement& one : verdicts.all) {
    const std::string name = printable(one.requirement.name);
    table.add(one.index, {name, number_text(one.estimate.mean), bounds_text(one.estimate),
                          std::to_string(one.sequences), verdict_cell(one)});
    const std::string claim = fmt::format("\"{}\" requires {}\n", name, claim_text(one));
    if (std::ranges::count(claims, claim) == 0) claims.push_back(claim);
  }
  return fmt::format("{}\n{}\n{}", tally_of_verdicts(verdicts), table.text(),
                     fmt::join(claims, ""));
}

std::string as_junit(const Verdicts& verdicts) {
  namespace tree = boost::property_tree;
  const StudyHeader& study = verdicts.study;
  tree::ptree whole;
  tree::ptree& suite = whole.put("testsuites.testsuite", "");
  suite.put("<xmlattr>.name", study.title.empty() ? "drmpc" : printable(study.title));
  suite.put("<xmlattr>.tests", verdicts.all.size());
  suite.put("<xmlattr>.failures", count_of(verdicts, Ruling::kFail));
  suite.put("<xmlattr>.errors", count_of(verdicts, Ruling::kUndecided));
  for (const Judgement& one : verdicts.all) {
    std::string label = fmt::format("case {}", study.first_case + one.index);
    for (const SweptKey& swept : study.sweep)
      label += fmt::format(", {} = {}", swept.key, swept.text(one.index));
    tree::ptree& test = suite.add("testcase", "");
    test.put("<xmlattr>.classname", printable(label));
    test.put("<xmlattr>.name", printable(one.requirement.name));
    const std::string message =
        fmt::format("{}. It requires {} The estimate is {} {}, from {}.", verdict_cell(one),
                    claim_text(one), number_text(one.estimate.mean), bounds_text(one.estimate),
                    counted(one.sequences, "sequence"));
    if (one.verdict == Ruling::kPass) {
      test.put("system-out", message);
    } else {
      tree::ptree& fault = test.put(one.verdict == Ruling::kFail ? "failure" : "error", "");
      fault.put("<xmlattr>.type", name_of(one.verdict));
      fault.put("<xmlattr>.message", message);
    }
  }
  if (!verdicts.warnings.empty()) suite.put("system-err", warnings_text(verdicts.warnings));
  std::ostringstream text;
  tree::write_xml(text, whole, tree::xml_writer_make_settings<std::string>(' ', 2));
  return text.str();
}

std::string changes_text(const Changes& changes) {
  const bool has_gate =
      std::ranges::any_of(changes.all, [](const Change& one) { return one.verdict.has_value(); });
  TextRow headings{"figure", "A", "B", "B - A", "95 % interval"};
  if (has_gate) headings.emplace_back("verdict");
  CaseTable table(changes.study, headings);
  bool omits = false;
  for (const Change& one : changes.all) {
    if (!one.verdict && one.before == one.after && (one.before == 0 || one.before == 1)) {
      omits = true;
      continue;
    }
    TextRow row{one.figure, number_text(one.before), number_text(one.after),
                number_text(one.difference.mean), bounds_text(one.difference)};
    if (has_gate) row.push_back(one.verdict ? name_of(*one.verdict) : "");
    table.add(one.index, row);
  }
  std::string gates;
  for (const std::string& gate : changes.gates) gates += printable(gate) + "\n";
  return warnings_text(changes.warnings) + table.text() + gates +
         (omits ? "Figures that are 0 in both studies, or 1 in both, are left out. CSV and JSON "
                  "have them.\n"
                : "");
}

}  // namespace drmpc
