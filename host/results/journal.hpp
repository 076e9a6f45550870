// Where a run puts each batch as it finishes. HDF5 does not survive being killed while it writes; a
// file that is only appended to does. A batch survives the process at once, and a power cut after
// about 5 s. A batch with a wrong checksum is run again.
//
// After a line that names the format come records, each a length of 8 bytes and that many packed
// bytes. The first record holds the `Start`, and each other one a batch.
#pragma once

#include <atomic>
#include <chrono>
#include <filesystem>
#include <optional>
#include <vector>

#include "host/results/batch.hpp"
#include "host/results/origin.hpp"
#include "host/storage/locked_file.hpp"

namespace drmpc {

/// A run locks its journal, which turns away a second run on the same output. Where locks do not
/// reach other nodes (Lustre's localflock, NFS's local_lock), both runs go on: the first to finish
/// takes the name, and the other fails and says where its finished study is. A journal with no
/// batch is removed on destruction.
class Journal {
 public:
  struct Start {
    Origin origin;
    bool replaces = false;  ///< Whether the run was to replace a file under the output's name.
  };
  struct Entry {
    SequenceRange range;
    std::int64_t offset;
  };

  static std::filesystem::path path_for(const std::filesystem::path& output);
  /// For commands that keep no journal: they must not take the name of an unfinished run.
  static void refuse_if_any(const std::filesystem::path& output);

  /// Throws InputError if another run holds it.
  explicit Journal(const std::filesystem::path& output);
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;
  ~Journal();

  const LockedFile& file() const { return file_; }

  /// Empty if no run left a batch in the journal. Throws InputError if the file is damaged or is
  /// not a journal.
  std::optional<Start> read_start();
  /// Call it after `read_start`. Returns the complete batches, and cuts off an incomplete last one.
  std::vector<Entry> recover();
  /// The records that `recover` passed over for a wrong checksum.
  int damaged() const { return damaged_; }
  Batch read(const Entry& entry) const;

  /// Empties it for a new run.
  void begin(const Start& start);
  /// The record that `append` takes. Any thread may make one.
  static std::string record_of(const Batch& batch);
  /// Once appended, the batch survives the end of the process.
  Entry append(const SequenceRange& range, std::string_view record);
  /// Forces the journal to disk, if that was last done over 5 s ago. Any thread may call it.
  void force_if_due();
  void force_to_disk() { file_.force_to_disk(); }
  /// Lets the journal be removed, because its batches are safe elsewhere.
  void discard() { is_needed_ = false; }

 private:
  /// Empty if the file ends before the record does.
  std::string record_at(std::int64_t offset) const;

  LockedFile file_;
  bool is_needed_;
  std::int64_t first_batch_ = 0;
  int damaged_ = 0;
  std::atomic<std::chrono::steady_clock::time_point> forced_ = std::chrono::steady_clock::now();
};

}  // namespace drmpc
