// Reads a study file, in pieces, so that its size does not matter.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "host/results/batch.hpp"
#include "host/results/header.hpp"
#include "host/results/stored/stored_logs.hpp"
#include "host/storage/chunks.hpp"

namespace drmpc {

/// Whether a file begins as HDF5 files do.
bool is_hdf5_file(const std::filesystem::path& path);

/// A file that is missing, damaged or not a study throws InputError. Cases are counted from the
/// file's first, and sequences go by their own numbers.
class StudyReader {
 public:
  explicit StudyReader(std::filesystem::path path);

  const StudyHeader& header() const { return header_; }
  /// How many sequences of each case it has: all, unless its run was cut short.
  const std::vector<std::int32_t>& finished() const { return finished_; }
  bool is_finished() const;
  /// Refuses a study or shard that has less than its own scenario says, such as a selection saved
  /// from xarray.
  void check_is_all_there() const;
  /// Refuses a file whose sequences lack part of what those of `whole` have.
  void check_fits(const StudyHeader& whole) const;

  /// The finished sequences of a case, in pieces that are quick to read and take little memory.
  std::vector<SequenceRange> pieces(int case_index) const;
  /// [sequence][iteration]
  std::vector<Outcome> outcomes(const SequenceRange& range) const;
  /// [sequence][iteration][agent]
  std::vector<Outcome> agent_outcomes(const SequenceRange& range) const;
  /// [sequence][iteration]
  Vector metric(int index, const SequenceRange& range) const;
  /// [sequence]
  Vector parameter(int index, const SequenceRange& range) const;
  /// For a file from `drmpc rare`.
  ChosenFailure failure(int case_index, int sequence) const;
  /// The outcomes, with the trajectories of the sequences that are kept.
  Batch batch(const SequenceRange& range) const;
  Logs logs() const;

 private:
  [[noreturn]] void refuse(const std::string& why) const;
  [[noreturn]] void refuse_as_damaged(const std::string& how) const;
  hid_t variable(const std::string& name) const;
  template <class Value>
  std::vector<Value> read(const std::string& name, const h5::Slab& slab) const;
  /// `read`, but quicker for a chunk of outcomes or of a metric.
  template <class Value>
  std::vector<Value> read_results(const std::string& name, const h5::Slab& slab) const;
  int size_of(const char* dimension, int least, int most) const;
  int first_of(const char* dimension, int count, int most) const;
  void read_sizes();
  void read_cases();
  void read_initial();

  std::filesystem::path path_;
  h5::Handle file_;
  bool may_be_edited_ = false;
  StudyHeader header_;
  std::vector<std::int32_t> finished_;
  int steps_ = 0;
  mutable std::map<std::string, h5::Handle> variables_;  ///< Held open, for their chunk caches.
  mutable std::map<std::string, ChunkReader> chunks_;
};

}  // namespace drmpc
