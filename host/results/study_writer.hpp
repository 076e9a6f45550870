// Writes a study file, a batch at a time.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "host/results/batch.hpp"
#include "host/results/chunk_writer.hpp"
#include "host/results/header.hpp"
#include "host/results/netcdf_file.hpp"
#include "host/results/pending_file.hpp"

namespace drmpc {

/// Any thread may call it, but only one at a time. Failures to write are RunErrors.
class StudyWriter {
 public:
  /// `header` must outlive it. The other arguments are a PendingFile's.
  StudyWriter(const std::filesystem::path& path, bool replace, const StudyHeader& header);

  /// The batches of a case must come in order.
  void write(const Batch& batch);
  /// Until this is called, nothing exists under the file's name.
  void publish();
  /// Instead, closes the file with the sequences that it has, and returns the name that it is left
  /// under. If it has none, it is not kept and the name is empty.
  std::filesystem::path keep_unfinished();

 private:
  template <class Action>
  void guarded(Action action);
  void write_waiting(int case_index);
  void write_waiting();
  void number_sequences(NetcdfFile& file, std::int64_t count);
  void close();

  const StudyHeader& header_;
  std::map<int, Batch> waiting_;  ///< By case: outcomes that do not fill a chunk yet.
  std::size_t outcomes_waiting_ = 0;
  std::int64_t numbered_ = 0;
  ChunkWriter chunks_;
  PendingFile pending_;
  std::optional<NetcdfFile> file_;
  std::vector<std::int64_t> finished_;  ///< Sequences written, for each case.
};

}  // namespace drmpc
