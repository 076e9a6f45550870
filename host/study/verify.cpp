#include "host/study/verify.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/analysis/warnings.hpp"
#include "host/document/document.hpp"
#include "host/study/describe.hpp"
#include "host/study/stall.hpp"
#include "host/support/limits.hpp"
#include "host/support/temporary_folder.hpp"

namespace drmpc {
namespace {

/// Student's bounds mean little with fewer.
constexpr int kFirstRound = 32;

constexpr const char* kStoppedEarly =
    "`drmpc verify` chose the number of sequences by their results. Its own verdicts allow for "
    "that, but other intervals and verdicts from this study are approximate.";

void set_sequences(Cases& cases, int sequences) {
  for (Case& one : cases.list) {
    toml::table document = parse_document(one.text, "the scenario");
    set_key(document, "study.sequences", toml::value<std::int64_t>(sequences), "");
    one.text = to_toml(document) + "\n";
    one.scenario.study.sequences = sequences;
    one.scenario.study.keep = std::min(sequences, document["study"]["keep"].value_or(kUsualKeep));
  }
}

/// The sequences of each case that an earlier run has left in `output`.
int earlier_sequences(const Cases& cases, const std::filesystem::path& output, Reuse reuse) {
  if (!reuse.resume || !std::filesystem::exists(output)) return 0;
  const StudyReader reader(output);
  reader.check_is_all_there();
  const Origin& earlier = reader.header().origin;
  const std::string found =
      earlier.shard.count > 0
          ? "it is a shard"
          : difference(earlier, describe(cases, earlier.provenance).origin, Length::kAny);
  if (!found.empty()) throw InputError(fmt::format("cannot resume {}: {}", output.string(), found));
  return reader.header().sequences;
}

/// The round aims at the last verdict, but grows by a quarter at least, since it rewrites the file.
std::int64_t next_round(const Verdicts& verdicts, std::int64_t done) {
  const auto size = static_cast<double>(done);
  double more = size / 4;
  for (const Judgement& one : verdicts.all)
    more = std::max(more, std::min(size, one.more_sequences));
  return done + static_cast<std::int64_t>(more);
}

}  // namespace

Verdicts verify_scenario(Cases cases, std::int64_t most_sequences,
                         const std::filesystem::path& output, RunSettings settings,
                         Control& control,
                         const std::function<bool(const Judgement&)>& is_given_up) {
  if (most_sequences < 1 || most_sequences > limits::kSequences)
    throw InputError(fmt::format("--max-sequences is {}; give from 1 to {}", most_sequences,
                                 limits::kSequences));
  if (settings.reuse.resume && output.empty())
    throw InputError("there is nothing to resume without a file; give -o");
  Assessor assessor(describe(cases, {}), Assessor::Stopping::kOnceDecided);
  const std::optional<TemporaryFolder> folder =
      output.empty() ? std::make_optional<TemporaryFolder>("drmpc-verify") : std::nullopt;
  const std::filesystem::path file = folder ? folder->path() / "study.h5" : output;
  const int earlier = earlier_sequences(cases, file, settings.reuse);
  cases.warnings.emplace_back(kStoppedEarly);
  set_sequences(cases, kFirstRound);
  if (std::string stall = stall_warning(cases, control); !stall.empty())
    cases.warnings.push_back(stall);
  settings.looks_for_stall = false;
  const Notify notify = settings.notify;
  settings.notify = [&](const std::string& line, bool important) {
    if (important) notify(line, true);
  };
  for (std::int64_t size = kFirstRound;;) {
    const auto sequences = static_cast<int>(std::min(size, most_sequences));
    if (sequences > earlier) {
      set_sequences(cases, sequences);
      control.iterations = 0;
      try {
        run_to_file(cases, file, settings, control);
      } catch (const RunError& error) {
        if (!folder) throw;
        // The later lines are about the file.
        const std::string message = error.what();
        throw RunError(message.substr(0, message.find('\n')));
      }
      settings.reuse = {.resume = true};
    }
    const StudyReader reader(file);
    Verdicts verdicts = assessor.judge(source_of(reader), sequences);
    const auto open = std::ranges::count_if(verdicts.all, [&](const Judgement& one) {
      return one.verdict == Ruling::kUndecided && !(is_given_up && is_given_up(one));
    });
    if (open == 0 || sequences == most_sequences) {
      verdicts.warnings = warnings_of(summarise(source_of(reader)));
      std::erase(verdicts.warnings, kStoppedEarly);
      return verdicts;
    }
    notify(fmt::format("Undecided after {} sequences: {} of {}.", sequences, open,
                       verdicts.all.size()),
           false);
    size = next_round(verdicts, sequences);
  }
}

Verdicts verify_study(const std::filesystem::path& file, const RequirementText& other) {
  const StudyReader reader(file);
  Verdicts verdicts = judge(source_of(reader), other);
  verdicts.warnings = warnings_of(summarise(source_of(reader)));
  if (const auto& shard = reader.header().origin.shard; shard.count > 0)
    verdicts.warnings.push_back(fmt::format(
        "This file holds only {}; to judge the whole study, join the shards with `drmpc merge`.",
        shard.text()));
  if (!reader.is_finished())
    verdicts.warnings.emplace_back(
        "The study is unfinished, so only its finished sequences count.");
  return verdicts;
}

}  // namespace drmpc
