// Reads the outcomes of a study file, in pieces, so that its size does not matter.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "host/results/hdf5.hpp"
#include "host/swept_key.hpp"
#include "kernels/learning/outcome.hpp"

namespace drmpc {

struct StudyHeader {
  std::string title;
  int cases = 0;
  int sequences = 0;
  int iterations = 0;
  std::vector<SweptKey> sweep;
  std::vector<double> delta;           ///< For each case.
  std::vector<std::int32_t> finished;  ///< For each case: `sequences`, unless the run failed.
};

/// A file that is missing, damaged or no study is an InputError.
class StudyReader {
 public:
  explicit StudyReader(std::filesystem::path path);

  const StudyHeader& header() const { return header_; }
  /// [sequence][iteration], for `count` sequences from `first`.
  std::vector<Outcome> outcomes(int case_index, int first, int count) const;

 private:
  [[noreturn]] void refuse(const std::string& why) const;
  h5::Handle open(const std::string& name) const;
  void read_header();

  std::filesystem::path path_;
  h5::Handle file_;
  StudyHeader header_;
  std::vector<h5::Handle> variables_;  ///< Held open, and with them their chunk caches.
};

}  // namespace drmpc
