// Where a run puts each batch as it finishes. HDF5 does not survive being killed while it writes;
// a file that is only appended to does.
//
// After a line that names the format come records, each a length of 8 bytes and that many packed
// bytes. The first holds the `Start`, and each other a batch.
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

/// Holding it is what gives a run its output to itself. One with no batch is removed when let go.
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

  /// Nothing if no run left a batch in it. Throws InputError if it is damaged or foreign.
  std::optional<Start> read_start();
  /// After `read_start`: the batches that are whole. It cuts off a last one that is not.
  std::vector<Entry> recover();
  /// The records that `recover` passed over for a wrong checksum.
  int damaged() const { return damaged_; }
  Batch read(const Entry& entry) const;

  /// Empties it for a new run.
  void begin(const Start& start);
  /// What `append` takes. Any thread may make one.
  static std::string record_of(const Batch& batch);
  /// The batch then survives the process.
  Entry append(const SequenceRange& range, std::string_view record);
  /// It survives the machine after this, which acts every few seconds. Any thread may call it.
  void force_if_due();
  void force_to_disk() { file_.force_to_disk(); }
  /// Its batches are safe elsewhere.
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
