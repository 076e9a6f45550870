#include "host/results/study_output.hpp"

#include <fmt/format.h>

#include "host/storage/run_files.hpp"
#include "host/support/words.hpp"

namespace drmpc {

StudyOutput::StudyOutput(const std::filesystem::path& name, const StudyHeader& header, Reuse reuse)
    : header_(header),
      path_(output_path(name, true)),
      journal_(path_),
      next_(header.cases(), header.first) {
  const bool afresh = reuse.force && !reuse.resume;
  const std::optional<Journal::Start> start = afresh ? std::nullopt : journal_.read_start();
  if (!reuse.force && !reuse.resume && std::filesystem::exists(path_) && start) {
    throw InputError(fmt::format(
        "{} exists, and so does an unfinished run of it; finish that with --resume, or replace "
        "both with --force",
        name.string()));
  }
  output_path(name, reuse.force || reuse.resume);
  replace_ = afresh || (reuse.resume && start && start->replaces);
  if (!replace_ && std::filesystem::exists(path_)) adopt_earlier_study();
  if (start) adopt_journal(*start, reuse.resume);
  if (is_whole_already_) return;

  remove_leftovers(path_);
  if (!start) journal_.begin({header.origin, replace_});
  in_study_([&] {
    writer_ = std::make_unique<StudyWriter>(path_, replace_ || earlier_ != nullptr, header);
  });
}

void StudyOutput::check_origin(const Origin& earlier, const std::string& what) const {
  const Origin& wanted = header_.origin;
  // The sequences of a shard depend on how many there are in all.
  std::string found =
      earlier.shard == wanted.shard
          ? difference(earlier, wanted, wanted.shard.count > 0 ? Length::kSame : Length::kAny)
          : fmt::format("it is {}, not {}", earlier.shard.text(), wanted.shard.text());
  if (found.empty()) found = difference_of_gpus(earlier.provenance, wanted.provenance);
  if (found.empty()) return;
  std::string hint;
  if (earlier.provenance.flags() != wanted.provenance.flags()) {
    hint = fmt::format(" (with {})", earlier.provenance.flags());
  } else if (found.starts_with("its study.sequences")) {
    hint = " (to extend shards, merge them first)";
  } else if (found.starts_with("its uncertainty.")) {
    hint = " (with the same file of samples, if it has one)";
  }
  throw InputError(
      fmt::format("{}: {}. Run it as before{}, choose another name, or start again with --force "
                  "and without --resume",
                  what, found, hint));
}

void StudyOutput::adopt_earlier_study() {
  earlier_ = std::make_unique<StudyReader>(path_);
  const StudyReader& earlier = *earlier_;
  check_origin(earlier.header().origin, "cannot resume " + path_.string());
  earlier.check_fits(header_);
  const StudyHeader& had = earlier.header();
  if (!had.event.empty())
    throw InputError(
        fmt::format("cannot resume {}: it holds failures that `drmpc rare` chose", path_.string()));
  if (had.first != header_.first || had.first_case != 0 ||
      (had.sequences <= header_.sequences && had.kept != std::min(header_.kept, had.sequences)))
    throw InputError(fmt::format("cannot resume {}: it is a replay", path_.string()));
  for (int index = 0; index < header_.cases(); ++index) {
    for (const SequenceRange& range : earlier.pieces(index)) adopt(range, {});
  }
  is_whole_already_ = missing().empty();
}

void StudyOutput::adopt_journal(const Journal::Start& start, bool resume) {
  check_origin(start.origin, fmt::format(fmt::runtime(resume ? "cannot resume {}"
                                                             : "{} holds another run's work"),
                                         journal_.file().path().string()));
  for (const Journal::Entry& entry : journal_.recover()) adopt(entry.range, entry.offset);
}

void StudyOutput::adopt(const SequenceRange& range, std::optional<std::int64_t> offset) {
  if (range.end() > header_.first + header_.sequences) {
    throw InputError(fmt::format(
        "cannot resume {}: it has more than {} in a case, and the rest would be lost; raise "
        "study.sequences",
        path_.string(), counted(header_.sequences, "sequence")));
  }
  // A run that was killed between giving the file its name and removing its journal left both.
  const auto after = pieces_.lower_bound({range.case_index, range.end()});
  if (after != pieces_.begin()) {
    const auto& [start, piece] = *std::prev(after);
    if (start.first == range.case_index && start.second + piece.count > range.first) return;
  }
  pieces_[{range.case_index, range.first}] = {range.count, offset};
  stored_ += range.count;
}

std::vector<SequenceRange> StudyOutput::missing() const {
  std::vector<SequenceRange> ranges;
  auto piece = pieces_.begin();
  for (int index = 0; index < header_.cases(); ++index) {
    int from = next_[index];
    const auto gap_until = [&](int to) {
      if (from < to) ranges.push_back({index, from, to - from});
    };
    for (; piece != pieces_.end() && piece->first.first == index; ++piece) {
      gap_until(piece->first.second);
      from = piece->first.second + piece->second.count;
    }
    gap_until(header_.first + header_.sequences);
  }
  return ranges;
}

bool StudyOutput::write_next(int index) {
  std::optional<std::vector<StudyWriter::Parcel>> parcels;
  in_study_([&] {
    const auto next = pieces_.extract({index, next_[index]});
    if (!next) return;
    Piece& piece = next.mapped();
    const SequenceRange range{index, next_[index], piece.count};
    held_bytes_ -= piece.bytes;
    if (!piece.held)
      piece.held = piece.offset ? journal_.read({range, *piece.offset}) : earlier_->batch(range);
    parcels = writer_->enter(std::move(*piece.held));
    next_[index] += range.count;
  });
  if (!parcels) return false;
  if (const std::vector<Chunk> chunks = writer_->compress(*parcels); !chunks.empty())
    in_study_([&] { writer_->store(chunks); });
  return true;
}

void StudyOutput::add(Batch batch) {
  constexpr std::size_t kMostHeld = std::size_t{32} << 20U;
  const std::string record = Journal::record_of(batch);
  const int index = batch.case_index;
  std::int64_t offset = 0;
  in_journal_([&] {
    offset = journal_.append(batch, record).offset;
    stored_ += batch.count;
  });
  in_study_([&] {
    Piece& piece = pieces_[{index, batch.first}] = {batch.count, offset};
    if (batch.first != next_[index] && held_bytes_ + record.size() > kMostHeld) return;
    piece.held = std::move(batch);
    held_bytes_ += piece.bytes = record.size();
  });
  journal_.force_if_due();
  while (write_next(index)) continue;
}

void StudyOutput::catch_up() {
  for (int index = 0; index < header_.cases(); ++index) {
    while (write_next(index)) continue;
  }
}

void StudyOutput::publish() {
  if (!is_whole_already_) {
    catch_up();
    if (!missing().empty()) throw RunError("some sequences were never run");
    in_study_([&] { writer_->publish(); });
  }
  journal_.discard();
  remove_leftovers(path_);
}

std::string StudyOutput::earlier_backend(const std::filesystem::path& name, Reuse reuse) {
  if (reuse.force && !reuse.resume) return "";
  const std::filesystem::path path = output_path(name, true);
  if (std::filesystem::exists(Journal::path_for(path))) {
    if (const auto start = Journal(path).read_start()) return start->origin.provenance.backend;
  }
  return reuse.resume && std::filesystem::exists(path)
             ? StudyReader(path).header().origin.provenance.backend
             : "";
}

std::string StudyOutput::suspend() {
  std::filesystem::path so_far;
  try {
    journal_.force_to_disk();
    if (!in_study_.has_failed() && !in_journal_.has_failed()) {
      catch_up();
      so_far = writer_->keep_unfinished();
    }
  } catch (const RunError&) {
    so_far.clear();  // The first failure is the one to report, and the journal has the work.
  }
  writer_.reset();
  if (stored_ == 0) return "No sequence had finished.";
  if (!journal_.file().has_its_name())
    return "Another run took over this run's journal, because file locks do not work here; give "
           "each run its own -o.";
  return fmt::format(
      "{} of {} are safe on disk; to finish, run the same command with --resume.{}", stored_,
      counted(std::int64_t{header_.cases()} * header_.sequences, "sequence"),
      so_far.empty() ? "" : fmt::format("\n`drmpc summary {}` shows them.", so_far.string()));
}

}  // namespace drmpc
