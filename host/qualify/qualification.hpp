// What a qualification found, and its two files: report.txt for people and results.json for
// programs.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace drmpc {

inline constexpr std::array<std::string_view, 4> kStepNames{"agreement", "sanitizers", "throughput",
                                                            "profile"};

/// Only a step can be incomplete: none of its checks failed, but not all of them ran.
enum class Verdict : std::uint8_t { kFailed, kPassed, kSkipped, kIncomplete };

const char* word_for(Verdict verdict);

struct Check {
  std::string name;
  Verdict verdict;
  /// What was measured, or why it failed or was skipped. It may have several lines.
  std::string detail;
};

struct Step {
  std::string began;
  double seconds = 0;
  bool has_ended = false;
  int earlier_failures = 0;  ///< Runs of this step that failed, and whose results were replaced.
  std::vector<Check> checks;

  Verdict verdict() const;
};

struct Qualification {
  std::string machine;  ///< Lines that name the node, the card, the driver and the build.
  std::map<std::string, Step> steps;  ///< The steps that have begun.

  /// A step that was never run counts as skipped.
  Verdict verdict_of(std::string_view step) const;
  bool has_failed() const;
  /// Whether the GPU agreed with the CPU in every check, and no step failed.
  bool is_qualified() const;
  /// The first line of `machine` that another description lacks; empty if it is the same machine.
  std::string first_difference(const std::string& other_machine) const;
  std::string text() const;

  /// The result has no steps if the folder has no results. Throws InputError if the folder has
  /// other files with these names.
  static Qualification read(const std::filesystem::path& folder);
  /// Each file is replaced whole or not at all.
  void write(const std::filesystem::path& folder) const;
};

}  // namespace drmpc
