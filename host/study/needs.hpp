// The memory and disk that a study will take, judged before it starts.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "host/cases/cases.hpp"
#include "host/results/header.hpp"

namespace drmpc {

/// In bytes. These are upper estimates: memory that is set aside may go untouched, and the disk is
/// counted before compression.
struct Needs {
  double shared_memory;
  double thread_memory;
  int threads;
  double file;

  double memory() const { return shared_memory + threads * thread_memory; }
  /// While the study runs, the journal takes as much space again.
  double disk() const { return 2 * file; }
  std::string text() const;
};

Needs estimate_needs(const Cases& cases, const StudyHeader& header, int threads);

/// Throws InputError if one sequence cannot fit in memory, or if the study cannot fit on the disk
/// that `output` is on. Returns warnings if the memory or the disk may be too small.
std::vector<std::string> check_resources(const Needs& needs, const std::filesystem::path& output);

}  // namespace drmpc
