#include "host/qualify/qualification.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/algorithm/string/replace.hpp>
#include <boost/algorithm/string/trim.hpp>
#include <fstream>
#include <nlohmann/json.hpp>
#include <regex>
#include <sstream>

#include "host/storage/pending_file.hpp"
#include "host/support/words.hpp"

namespace drmpc {

// NOLINTBEGIN(misc-use-internal-linkage, modernize-type-traits): the library finds them by ADL.
NLOHMANN_JSON_SERIALIZE_ENUM(Verdict, {{Verdict::kFailed, "failed"},
                                       {Verdict::kPassed, "passed"},
                                       {Verdict::kSkipped, "skipped"},
                                       {Verdict::kIncomplete, "incomplete"}})
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Check, name, verdict, detail)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Step, began, seconds, has_ended, earlier_failures, checks)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Qualification, machine, steps)
// NOLINTEND(misc-use-internal-linkage, modernize-type-traits)

namespace {

constexpr auto kReportFile = "report.txt";
constexpr auto kResultsFile = "results.json";

constexpr auto kLegend =
    "Plans must agree with the CPU's to 1e-6. A sequence has switched plans when rounding led its "
    "search\nto another plan, with a cost within 1 %. Its later plans are not compared.\n";

/// The lines of a machine's description, less the free memory, which varies from run to run.
std::vector<std::string> lasting_lines(const std::string& machine) {
  std::vector<std::string> kept;
  std::istringstream lines(std::regex_replace(machine, std::regex("[^;]* free;"), ""));
  for (std::string line; std::getline(lines, line);) kept.push_back(boost::trim_copy(line));
  return kept;
}

std::vector<std::string_view> steps_with(const Qualification& all, Verdict verdict) {
  std::vector<std::string_view> names;
  for (const std::string_view name : kStepNames) {
    if (all.verdict_of(name) == verdict) names.push_back(name);
  }
  return names;
}

std::string conclusion_of(const Qualification& all) {
  if (steps_with(all, Verdict::kPassed).size() == kStepNames.size())
    return "QUALIFIED. Every step passed.";
  std::string text = all.is_qualified() ? "QUALIFIED." : "NOT QUALIFIED.";
  if (!all.is_qualified() && !all.has_failed())
    text = "NOT QUALIFIED, since every check of the step \"agreement\" must pass.";
  for (const auto& [verdict, label] : {std::pair{Verdict::kFailed, "FAILED"},
                                       {Verdict::kPassed, "Passed"},
                                       {Verdict::kIncomplete, "Incomplete"},
                                       {Verdict::kSkipped, "Skipped"}}) {
    const std::vector<std::string_view> names = steps_with(all, verdict);
    if (!names.empty()) text += fmt::format(" {}: {}.", label, fmt::join(names, ", "));
  }
  return text;
}

std::string step_text(std::string_view name, const Step& step) {
  std::string text =
      fmt::format("{}: {} (began {}, and {})\n", name, word_for(step.verdict()), step.began,
                  step.has_ended ? fmt::format("took {:.0f} s", step.seconds) : "did not end");
  if (step.earlier_failures > 0) {
    text += fmt::format("  This step failed in {}, which commands.log records.\n",
                        counted(step.earlier_failures, "earlier run"));
  }
  for (const Check& check : step.checks) {
    text += fmt::format(
        "  {:<7}  {:<28}  {}\n", word_for(check.verdict), check.name,
        boost::replace_all_copy(boost::trim_right_copy(check.detail), "\n", "\n           "));
  }
  return text;
}

void replace_file(const std::filesystem::path& path, const std::string& text) {
  PendingFile file(path, true);
  if (!(std::ofstream(file.path()) << text << std::flush))
    throw RunError(fmt::format("cannot write {}: {}", path.string(), system_reason()));
  file.publish();
}

}  // namespace

const char* word_for(Verdict verdict) {
  constexpr std::array kWords{"FAILED", "passed", "skipped", "incomplete"};
  return kWords[static_cast<std::size_t>(verdict)];
}

Verdict Step::verdict() const {
  const auto count = [&](Verdict one) { return std::ranges::count(checks, one, &Check::verdict); };
  if (count(Verdict::kFailed) > 0) return Verdict::kFailed;
  if (!has_ended) return Verdict::kIncomplete;
  if (count(Verdict::kPassed) == 0) return Verdict::kSkipped;
  return count(Verdict::kSkipped) > 0 ? Verdict::kIncomplete : Verdict::kPassed;
}

Verdict Qualification::verdict_of(std::string_view step) const {
  const auto found = steps.find(std::string(step));
  return found == steps.end() ? Verdict::kSkipped : found->second.verdict();
}

bool Qualification::has_failed() const { return !steps_with(*this, Verdict::kFailed).empty(); }

bool Qualification::is_qualified() const {
  return verdict_of(kStepNames[0]) == Verdict::kPassed && !has_failed();
}

std::string Qualification::first_difference(const std::string& other_machine) const {
  const std::vector<std::string> others = lasting_lines(other_machine);
  for (const std::string& line : lasting_lines(machine)) {
    if (!line.empty() && std::ranges::count(others, line) == 0) return line;
  }
  return {};
}

std::string Qualification::text() const {
  std::string text = machine;
  for (const std::string_view name : kStepNames) {
    const auto step = steps.find(std::string(name));
    text +=
        '\n' + (step == steps.end()
                    ? fmt::format("{}: skipped, since it was not asked for or not reached\n", name)
                    : step_text(name, step->second));
  }
  if (verdict_of(kStepNames[0]) != Verdict::kSkipped) text += fmt::format("\n{}", kLegend);
  return fmt::format("{}\n{}\n", text, conclusion_of(*this));
}

Qualification Qualification::read(const std::filesystem::path& folder) {
  if (!exists(folder / kResultsFile) && !exists(folder / kReportFile)) return {};
  try {
    return nlohmann::json::parse(std::ifstream(folder / kResultsFile)).get<Qualification>();
  } catch (const nlohmann::json::exception&) {
    throw InputError(
        fmt::format("{} has a {} or a {} that is not from a qualification; choose another folder",
                    folder.string(), kReportFile, kResultsFile));
  }
}

void Qualification::write(const std::filesystem::path& folder) const {
  using Json = nlohmann::json;
  Json results = *this;
  results["qualified"] = is_qualified();
  for (const auto& [name, step] : steps) results["steps"][name]["verdict"] = step.verdict();
  replace_file(folder / kResultsFile,
               results.dump(1, ' ', false, Json::error_handler_t::replace) + '\n');
  replace_file(folder / kReportFile, text());
}

}  // namespace drmpc
