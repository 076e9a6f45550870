#include "host/results/merge.hpp"

#include <fmt/format.h>

#include <map>

#include "host/results/journal.hpp"
#include "host/results/study_reader.hpp"
#include "host/results/study_writer.hpp"

namespace drmpc {
namespace {

namespace fs = std::filesystem;

struct Part {
  fs::path path;
  int first;
  int sequences;
};

void check_is_shard(const fs::path& path, const StudyReader& reader) {
  const Shard shard = reader.header().origin.shard;
  if (shard.index < 0 || shard.index >= shard.count) {
    throw InputError(fmt::format("{} is not a shard; merge takes the files of `run --shard I/N`",
                                 path.string()));
  }
  if (!reader.is_finished())
    throw InputError(fmt::format("{} is unfinished; finish it with --resume", path.string()));
}

void check_none_missing(const std::map<int, Part>& shards, int count) {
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

/// Checks the parts against each other, and adds them up in `whole`.
std::map<int, Part> survey(const std::vector<fs::path>& parts, StudyHeader& whole) {
  std::map<int, Part> shards;
  for (const fs::path& path : parts) {
    const StudyReader reader(path);
    check_is_shard(path, reader);
    const StudyHeader& header = reader.header();
    const Shard shard = header.origin.shard;
    if (shards.empty()) {
      whole = header;
      whole.first = whole.sequences = whole.kept = 0;
    }
    const std::string found =
        shard.count == whole.origin.shard.count
            ? difference(header.origin, whole.origin, Length::kSame)
            : fmt::format("it is one of {} shards, not {}", shard.count, whole.origin.shard.count);
    if (!found.empty()) {
      throw InputError(fmt::format("{} does not belong with {}: {}", path.string(),
                                   parts.front().string(), found));
    }
    reader.check_fits(whole);
    const auto [place, is_new] =
        shards.insert({shard.index, {path, header.first, header.sequences}});
    if (!is_new) {
      throw InputError(fmt::format("{} is repeated, as {} and {}; give each once", shard.text(),
                                   place->second.path.string(), path.string()));
    }
    whole.origin.provenance.add_hardware(header.origin.provenance.hardware);
    whole.kept += header.kept;
  }
  check_none_missing(shards, whole.origin.shard.count);
  for (const auto& [index, part] : shards) {
    if (part.first != whole.sequences) {
      throw InputError(fmt::format("{}: the file is damaged: it begins at sequence {}, not {}",
                                   part.path.string(), part.first, whole.sequences));
    }
    whole.sequences += part.sequences;
  }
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
  const std::map<int, Part> shards = survey(parts, whole);
  StudyWriter writer(output, replace, whole);
  for (const auto& [number, part] : shards) {
    const StudyReader reader(part.path);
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
