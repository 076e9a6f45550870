// Writes a study file, a batch at a time.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "host/results/batch.hpp"
#include "host/results/netcdf_file.hpp"
#include "host/results/pending_file.hpp"
#include "host/scenario/cases.hpp"

namespace drmpc {

/// What computed a study.
struct Provenance {
  std::string backend;
  std::string hardware;
};

/// Any thread may call it, but only one at a time. Failures to write are RunErrors.
class StudyWriter {
 public:
  StudyWriter(const std::filesystem::path& path, bool replace, const Cases& cases,
              const Provenance& provenance);

  /// The batches of a case must come in order.
  void write(const Batch& batch);
  /// Until this is called, nothing exists under the file's name.
  void publish();
  /// Instead, closes the file with the sequences that it has, and returns its temporary name. If it
  /// has none, it is not kept and the name is empty.
  std::filesystem::path keep_unfinished();

 private:
  template <class Action>
  void guarded(Action action);
  void close();

  PendingFile pending_;
  std::optional<NetcdfFile> file_;
  hsize_t iterations_;
  std::vector<std::int64_t> finished_;  ///< Sequences written, for each case.
};

}  // namespace drmpc
