#include "host/cases/cases.hpp"

#include <sha256.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <map>

#include "host/cases/compile.hpp"
#include "host/cases/route.hpp"
#include "host/cases/variation.hpp"
#include "host/cases/world_warnings.hpp"
#include "host/document/examples.hpp"
#include "host/reading/sweep.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/text_file.hpp"
#include "host/support/words.hpp"
#include "host/task/fleet.hpp"

namespace drmpc {
namespace {

using Digest = std::array<char, SHA256_DIGEST_STRING_LENGTH>;

std::string digest_line(const Digest& digest, const std::filesystem::path& file) {
  std::string name = file.filename();
  std::ranges::replace(name, '\n', ' ');
  return fmt::format("{}  {}", digest.data(), name);
}

std::string case_label(const std::vector<SweptKey>& sweep, std::size_t index) {
  std::string label;
  for (const SweptKey& swept : sweep) {
    label += fmt::format("{} {} = {}", label.empty() ? "\n  in the case where" : ",", swept.key,
                         swept.text(index));
  }
  return label;
}

/// The swept values that the search for an initial trajectory depends on. Cases that agree in them
/// have the same initial trajectory, so it is searched for only once.
std::vector<std::string> search_settings(const std::vector<SweptKey>& sweep, std::size_t index,
                                         bool reads_cost) {
  constexpr std::array<std::string_view, 13> kUnread{
      "cost.Q.",          "cost.R.",          "mpc.horizon.", "planner.", "risk.ambiguity.",
      "risk.beta.",       "risk.confidence.", "risk.radius.", "title.",   "fleet.",
      "risk.constraint.", "risk.window.",     "risk.update."};
  std::vector<std::string> settings;
  for (const SweptKey& swept : sweep) {
    const auto covers = [&](std::string_view key) { return (swept.key + ".").starts_with(key); };
    if ((std::ranges::none_of(kUnread, covers) && !swept.key.ends_with(".initial_samples")) ||
        (reads_cost && covers("cost.")))
      settings.push_back(swept.text(index));
  }
  return settings;
}

void check_that_it_fits(const Case& added, const CompiledScenario& first, std::size_t count,
                        bool is_named) {
  const CompiledScenario& scenario = added.scenario;
  const Key sweep = scenario.key.member(is_named ? "case" : "sweep");
  sweep.require(count == 1 || count * added.text.size() <= limits::kSweepBytes,
                "makes {} cases, whose scenarios add up to over {} MiB of text; split the sweep",
                count, limits::kSweepBytes >> 20);
  const auto supports = [](const Scenario& own) {
    std::vector<std::pair<int, int>> sizes(own.sources());
    for (int s = 0; s < own.sources(); ++s)
      sizes[s] = {own.source(s).obstacle, own.source(s).support.rows};
    return sizes;
  };
  sweep.require(std::ranges::equal(scenario.formulas.terms, first.formulas.terms, {},
                                   &NamedFormula::name, &NamedFormula::name),
                "makes cases that differ in the names of their cost's terms; run a study for each");
  sweep.require(std::ranges::equal(scenario.real.metrics, first.real.metrics, {}, &Metric::name,
                                   &Metric::name),
                "makes cases that differ in the names of their metrics; run a study for each");
  const auto names = [](const CompiledScenario& one) {
    return std::tie(one.agent.name, one.given->system.state_names, one.given->system.input_names);
  };
  sweep.require(
      !(scenario.agents || first.agents) ||
          std::ranges::equal(parts_of(scenario), parts_of(first), {}, names, names),
      "makes cases that differ in their agents, or in their states; run a study for each");
  sweep.require(supports(scenario) == supports(first),
                "makes cases that differ in their number of support points; run a "
                "study for each");
}

/// One warning for each topic, in the words of the first case that has it.
std::vector<std::string> gather_warnings(const std::vector<Case>& cases) {
  struct Tally {
    std::string text;
    std::size_t first;
    std::size_t count = 0;
    bool are_alike = true;
  };
  std::map<Warning::Topic, Tally> topics;
  for (std::size_t index = 0; index < cases.size(); ++index) {
    for (const Warning& warning : warnings_of(cases[index].scenario)) {
      Tally& tally = topics.insert({warning.topic, {warning.text, index}}).first->second;
      ++tally.count;
      tally.are_alike = tally.are_alike && warning.text == tally.text;
    }
  }
  std::vector<std::string> warnings;
  warnings.reserve(topics.size());
  for (const auto& [topic, tally] : topics) {
    warnings.push_back(tally.count == cases.size() && tally.are_alike
                           ? tally.text
                           : in_cases(tally.text, static_cast<int>(tally.first),
                                      static_cast<int>(tally.count) - 1));
  }
  const auto is_simulated = [](const Case& one) { return one.scenario.plant.is_given; };
  const auto learns = [](const Case& one) { return one.scenario.controller.learns(); };
  if (!std::ranges::all_of(cases, learns) && std::ranges::any_of(cases, is_simulated) &&
      !std::ranges::all_of(cases, is_simulated) && cases.front().scenario.system.rests)
    warnings.emplace_back(
        "The learning controller's cost is counted all the way to the target, but the other "
        "controllers' costs stop within mpc.tolerance of it. To count them all alike, add an empty "
        "[plant] table.");
  return warnings;
}

}  // namespace

std::vector<Log> Case::logs() const {
  std::vector<Log> all(scenario.sources());
  for (int s = 0; s < scenario.sources(); ++s) all[s] = scenario.source(s).log;
  return all;
}

void Case::restore_logs(const std::vector<Log>& logs) {
  for (int s = 0; s < std::ssize(logs); ++s) {
    if (!logs[s]) continue;
    if (s >= scenario.sources() || logs[s]->columns != scenario.source(s).support.columns ||
        logs[s]->rows < scenario.source(s).support.rows)
      throw InputError("the samples that are stored in the study do not fit its scenario");
    scenario.source(s).log = logs[s];
  }
}

Cases parse_cases(std::string_view text, const std::string& source,
                  const std::vector<std::string>& overrides, const Loading& loading) {
  const Watch& watch = loading.watch;
  const auto began = std::chrono::steady_clock::now();
  Sweep sweep(text, source, overrides, loading.folder, loading.use);
  if (loading.has_policy) sweep.use_python_policy();
  Cases cases;
  cases.sweep = sweep.keys();
  std::map<std::vector<std::string>, std::vector<Matrix>> found;
  for (std::size_t index = 0; index < sweep.size(); ++index) {
    const std::string which =
        sweep.size() == 1 ? "" : fmt::format(" (case {} of {})", index + 1, sweep.size());
    if (watch) watch("Reading the scenario" + which);
    try {
      Case added;
      std::vector<Scenario> given = sweep.read(index, added.text);
      added.written = sweep.as_written();
      const bool refines = given.front().mpc.refine;
      std::vector<Matrix>& known = found[search_settings(cases.sweep, index, refines)];
      const Watch own = watch ? [&](const std::string& doing) { watch(doing + which); } : Watch();
      added.scenario = given.front().controller.learns()
                           ? compile_all(std::move(given), known, own)
                           : compile_and_try(std::move(given.front()), own);
      if (added.scenario.controller.learns() &&
          added.scenario.given->mpc.initial_inputs.rows == 0 &&
          (refines || !added.scenario.search_read_the_cost))
        known = initials_of(added.scenario);
      if (loading.use == Use::kStudy) check_length_of_data(added.scenario);
      allow_variation(added.text, added.scenario);
      cases.list.push_back(std::move(added));
      check_that_it_fits(cases.list.back(), cases.first(), sweep.size(),
                         has_named_cases(cases.sweep));
    } catch (const InputError& error) {
      // An error in the first case usually concerns the whole file, so that case is not named.
      throw InputError(error.what() + (index == 0 && !has_named_cases(cases.sweep)
                                           ? ""
                                           : case_label(cases.sweep, index)));
    }
  }
  cases.warnings = gather_warnings(cases.list);
  cases.data_files = sweep.data_files();
  for (const std::filesystem::path& file : cases.data_files) {
    // A pipe cannot be read twice.
    if (Digest digest{};
        is_regular_file(file) && SHA256File(file.c_str(), digest.data()) != nullptr)
      cases.digests.push_back(digest_line(digest, file));
  }
  cases.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  return cases;
}

Cases load_cases(const std::filesystem::path& file, const std::vector<std::string>& overrides,
                 Loading loading) {
  if (std::error_code unknown;
      !std::filesystem::exists(file, unknown) && is_example(file.string())) {
    throw InputError(
        fmt::format("{0}: cannot read the file: there is none; for the example, run `drmpc example "
                    "{1} > {1}.toml` and give that file",
                    file.string(), file.stem().string()));
  }
  const std::string bytes = read_bytes(file, limits::kFileBytes);
  loading.folder = file.parent_path();
  Cases cases = parse_cases(decode_text(bytes, file, CodePage::kRefused), file, overrides, loading);
  Digest digest{};
  SHA256Data(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size(), digest.data());
  cases.digests.insert(cases.digests.begin(), digest_line(digest, file));
  cases.file = file;
  return cases;
}

}  // namespace drmpc
