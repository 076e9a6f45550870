// The output of a run: takes batches in any order, loses none, and picks up what was left.
#pragma once

#include <algorithm>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "host/results/journal.hpp"
#include "host/results/study_reader.hpp"
#include "host/results/study_writer.hpp"
#include "host/results/turnstile.hpp"

namespace drmpc {

/// What may be done with the work of an earlier run under the same name.
struct Reuse {
  bool force = false;   ///< Replace the earlier work.
  bool resume = false;  ///< Finish or extend it. This takes precedence over `force`.
};

/// Each batch goes into the journal. The study file is written beside it, as far as the batches are
/// there without a gap. Each run writes the study file afresh, under a temporary name.
class StudyOutput {
 public:
  /// `header` must outlive this object. Throws InputError, having changed nothing, if the existing
  /// files cannot be reused or replaced.
  StudyOutput(const std::filesystem::path& name, const StudyHeader& header, Reuse reuse);

  /// The sequences that are still to be run, in order.
  std::vector<SequenceRange> missing() const;
  /// Batches that an earlier run had left damaged. They are among the missing.
  int damaged() const { return journal_.damaged(); }

  /// Any number of threads may call this at once, and they compress side by side.
  void add(Batch batch);
  /// Once nothing is missing, gives the study file its name.
  void publish();
  /// In place of `publish`: leaves all that was finished on disk, and returns a message that says
  /// so.
  std::string suspend();
  /// The time of the writing that no number of threads can shorten. The journal and the study file
  /// are written in parallel.
  double serial_seconds() const { return std::max(in_study_.seconds(), in_journal_.seconds()); }

  /// The back end of the work that a run under this name would take up; or empty.
  static std::string earlier_backend(const std::filesystem::path& name, Reuse reuse);

 private:
  /// Sequences that are on disk, but not yet in the study file.
  struct Piece {
    int count;
    /// The offset in the journal; empty if they are in the earlier study.
    std::optional<std::int64_t> offset;
    std::optional<Batch> held = {};  ///< A copy in memory, if the budget for those allows.
    std::size_t bytes = 0;           ///< The packed size of `held`.
  };

  void adopt_earlier_study();
  void adopt_journal(const Journal::Start& start, bool resume);
  void check_origin(const Origin& earlier, const std::string& what) const;
  void adopt(const SequenceRange& range, std::optional<std::int64_t> offset);
  /// Returns false if the case's next sequences are not there.
  bool write_next(int index);
  void catch_up();

  const StudyHeader& header_;
  std::filesystem::path path_;
  Journal journal_;
  bool replace_ = false;
  bool is_whole_already_ = false;
  std::unique_ptr<StudyReader> earlier_;
  std::map<std::pair<int, int>, Piece> pieces_;  ///< By case and first sequence.
  std::unique_ptr<StudyWriter> writer_;
  std::vector<int> next_;  ///< For each case, the sequence that the study file needs next.
  std::int64_t stored_ = 0;
  std::size_t held_bytes_ = 0;
  Turnstile in_study_;
  Turnstile in_journal_;
};

}  // namespace drmpc
