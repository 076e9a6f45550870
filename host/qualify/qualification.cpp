#include "host/qualify/qualification.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/algorithm/string/replace.hpp>
#include <boost/algorithm/string/trim.hpp>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "host/results/pending_file.hpp"

namespace drmpc {

// NOLINTBEGIN(misc-use-internal-linkage, modernize-type-traits): the library finds them by ADL.
NLOHMANN_JSON_SERIALIZE_ENUM(Verdict, {{Verdict::kFailed, "failed"},
                                       {Verdict::kPassed, "passed"},
                                       {Verdict::kSkipped, "skipped"}})
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Check, name, verdict, detail)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Step, began, seconds, has_ended, checks)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Qualification, machine, steps)
// NOLINTEND(misc-use-internal-linkage, modernize-type-traits)

namespace {

constexpr auto kReportFile = "report.txt";
constexpr auto kResultsFile = "results.json";

std::string unindented_lines(const std::string& text) {
  std::string kept;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with(' ')) kept += line + '\n';
  }
  return kept;
}

/// A step that was never run counts as skipped.
std::vector<std::string_view> steps_with(const Qualification& all, Verdict verdict) {
  std::vector<std::string_view> names;
  for (const std::string_view name : kStepNames) {
    const auto step = all.steps.find(std::string(name));
    if ((step == all.steps.end() ? Verdict::kSkipped : step->second.verdict()) == verdict)
      names.push_back(name);
  }
  return names;
}

std::string conclusion_of(const Qualification& all) {
  std::string text = all.has_passed() ? "No step that ran failed." : "NOT QUALIFIED.";
  if (steps_with(all, Verdict::kPassed).size() == kStepNames.size()) return "Every step passed.";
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

bool Qualification::has_passed() const {
  return steps_with(*this, Verdict::kFailed).empty() &&
         !steps_with(*this, Verdict::kPassed).empty();
}

bool Qualification::is_of(const std::string& other_machine) const {
  return unindented_lines(machine) == unindented_lines(other_machine);
}

std::string Qualification::text() const {
  std::string text = machine;
  for (const std::string_view name : kStepNames) {
    const auto step = steps.find(std::string(name));
    text += '\n' + (step == steps.end() ? fmt::format("{}: skipped (it has not been run)\n", name)
                                        : step_text(name, step->second));
  }
  return fmt::format("{}\n{}\n", text, conclusion_of(*this));
}

std::optional<Qualification> Qualification::read(const std::filesystem::path& folder) {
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
  replace_file(folder / kResultsFile,
               Json(*this).dump(1, ' ', false, Json::error_handler_t::replace) + '\n');
  replace_file(folder / kReportFile, text());
}

}  // namespace drmpc
