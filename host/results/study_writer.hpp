// Writes a study file, a batch at a time.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "host/results/batch.hpp"
#include "host/results/header.hpp"
#include "host/storage/chunks.hpp"
#include "host/storage/netcdf_file.hpp"
#include "host/storage/pending_file.hpp"

namespace drmpc {

/// Any thread may call it, but only one at a time. Failures to write are RunErrors.
class StudyWriter {
 public:
  /// `header` must outlive it. The other arguments are a PendingFile's.
  StudyWriter(const std::filesystem::path& path, bool replace, const StudyHeader& header);

  /// Consecutive sequences within one chunk: their outcomes, in parts, or their trajectories.
  struct Parcel : SequenceRange {
    std::vector<std::vector<Outcome>> outcomes;
    std::vector<KeptSequence> kept;
    std::vector<std::vector<Outcome>> agents = {};
    std::vector<double> metrics = {};
    std::map<std::string, Vector> parameters = {};
  };

  /// The batches of a case must come in order.
  void write(Batch batch) { store(compress(enter(std::move(batch)))); }
  // The three steps of `write`, of which only `enter` must be called in order. It returns the
  // parcels that the batch completes.
  std::vector<Parcel> enter(Batch batch);
  /// Unlike the rest, this may be called by any number of threads at any time.
  std::vector<Chunk> compress(const std::vector<Parcel>& parcels) const;
  void store(const std::vector<Chunk>& chunks);

  /// Until this is called, nothing exists under the file's name.
  void publish();
  /// In place of `publish`: closes the file with the sequences that it has, and returns the name
  /// that it is left under. A file with no sequences is not kept, and the name is empty.
  std::filesystem::path keep_unfinished();

 private:
  template <class Action>
  void guarded(Action action);
  void enter_outcomes(Batch& batch, std::vector<Parcel>& whole);
  void enter_kept(Batch& batch, std::vector<Parcel>& whole);
  void compress_outcomes(const Parcel& parcel, std::vector<Chunk>& chunks) const;
  void compress_kept(const Parcel& parcel, std::vector<Chunk>& chunks) const;
  void write_at_once(const Parcel& parcel);
  void write_waiting();
  void number_sequences(NetcdfFile& file, std::int64_t count);
  void close();

  const StudyHeader& header_;
  // By case: what does not fill a chunk yet.
  std::map<int, Parcel> waiting_;
  std::map<int, Parcel> kept_waiting_;
  std::size_t outcomes_waiting_ = 0;
  std::int64_t numbered_ = 0;
  std::map<std::string, ChunkMaker> makers_;  ///< By variable.
  PendingFile pending_;
  std::optional<NetcdfFile> file_;
  std::vector<std::int64_t> finished_;  ///< Sequences written, for each case.
};

}  // namespace drmpc
