#include "host/results/merge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/results/journal.hpp"
#include "host/results/study_reader.hpp"
#include "host/results/study_writer.hpp"

namespace drmpc {
namespace {

namespace fs = std::filesystem;

void check_is_shard(const fs::path& path, const StudyReader& reader) {
  const Shard shard = reader.header().origin.shard;
  if (shard.index < 0 || shard.index >= shard.count) {
    throw InputError(fmt::format("{} is not a shard; merge takes the files of `run --shard I/N`",
                                 path.string()));
  }
  if (!reader.is_finished())
    throw InputError(fmt::format("{} is unfinished; finish it with --resume", path.string()));
  reader.check_is_all_there();
}

void check_none_missing(const std::map<int, fs::path>& shards, int count) {
  constexpr std::size_t kMostNamed = 20;
  std::vector<int> missing;
  for (int index = 0; index < count && missing.size() < kMostNamed; ++index) {
    if (!shards.contains(index)) missing.push_back(index);
  }
  if (missing.empty()) return;
  throw InputError(fmt::format("of {} shards, {} {} missing: {}{}; give them all", count,
                               count - std::ssize(shards), missing.size() == 1 ? "is" : "are",
                               fmt::join(missing, ", "),
                               count - shards.size() > kMostNamed ? ", ..." : ""));
}

std::string shard_difference(const Origin& one, const Origin& other) {
  if (one.shard.count == other.shard.count) return difference(one, other, Length::kSame);
  return fmt::format("it is one of {} shards, not {}", one.shard.count, other.shard.count);
}

/// Shards that belong together.
struct Family {
  Origin origin;
  std::vector<fs::path> paths;
};

/// Refuses shards of different studies. The error names the one that fewest others agree with,
/// whatever the order in which they were given.
void check_one_family(std::vector<Family> families) {
  if (families.size() == 1) return;
  std::ranges::stable_sort(families, std::greater(),
                           [](const Family& one) { return one.paths.size(); });
  const Family& most = families.front();
  const Family& fewest = families.back();
  const std::string found = shard_difference(fewest.origin, most.origin);
  if (fewest.paths.size() < most.paths.size()) {
    throw InputError(fmt::format("{} does not belong with {} and the others: {}",
                                 fewest.paths.front().string(), most.paths.front().string(),
                                 found));
  }
  throw InputError(fmt::format(
      "{} and {} are from different studies, and either may be the wrong one. For the second, {}",
      most.paths.front().string(), fewest.paths.front().string(), found));
}

/// Checks each part, and the parts against each other, and adds them up in `whole`.
std::map<int, fs::path> survey(const std::vector<fs::path>& parts, StudyHeader& whole) {
  std::vector<Family> families;
  std::map<int, fs::path> shards;
  std::string repeat;
  for (const fs::path& path : parts) {
    const StudyReader reader(path);
    check_is_shard(path, reader);
    const StudyHeader& header = reader.header();
    auto family = std::ranges::find_if(families, [&](const Family& one) {
      return shard_difference(header.origin, one.origin).empty();
    });
    if (family == families.end()) family = families.insert(family, {header.origin, {}});
    family->paths.push_back(path);
    if (shards.empty()) {
      whole = header;
      whole.logs = reader.logs();
      whole.first = whole.sequences = whole.kept = 0;
    }
    const auto [place, is_new] = shards.insert({header.origin.shard.index, path});
    if (!is_new) {
      repeat = fmt::format("{} is repeated, as {} and {}; give each once",
                           header.origin.shard.text(), place->second.string(), path.string());
    }
    whole.origin.provenance.add_hardware(header.origin.provenance.hardware);
    whole.date = std::max(whole.date, header.date);
    whole.absent.insert(header.absent.begin(), header.absent.end());
    if (!repeat.empty() || families.size() > 1) continue;
    whole.sequences += header.sequences;
    whole.kept += header.kept;
  }
  check_one_family(std::move(families));
  if (!repeat.empty()) throw InputError(repeat);
  check_none_missing(shards, whole.origin.shard.count);
  whole.origin.shard = {};
  return shards;
}

}  // namespace

void merge_shards(const std::vector<fs::path>& parts, const fs::path& output, bool replace,
                  const std::atomic<bool>& stop) {
  if (parts.empty()) throw InputError("there is no shard to merge");
  for (const fs::path& part : parts) refuse_as_output(part, "a shard to merge", output);
  output_path(output, replace);
  Journal::refuse_if_any(output);
  StudyHeader whole;
  const std::map<int, fs::path> shards = survey(parts, whole);
  StudyWriter writer(output, replace, whole);
  for (const auto& [number, part] : shards) {
    const StudyReader reader(part);
    for (int index = 0; index < whole.cases(); ++index) {
      for (const SequenceRange& range : reader.pieces(index)) {
        if (stop) throw RunError(fmt::format("interrupted; {} was not written", output.string()));
        writer.write(reader.batch(range));
      }
    }
  }
  writer.publish();
}

}  // namespace drmpc
