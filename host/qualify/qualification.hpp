// What a qualification found, and its two files: report.txt for people and results.json for
// programs.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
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
  std::string detail;  ///< What was measured, or why it failed or was skipped. It may have lines.
};

struct Step {
  std::string began;
  double seconds = 0;
  bool has_ended = false;
  std::vector<Check> checks;

  Verdict verdict() const;
};

struct Qualification {
  /// Lines that name the node, the card, the driver and the build. Indented ones may vary from run
  /// to run, as the free memory does.
  std::string machine;
  std::map<std::string, Step> steps;  ///< Those that have begun.

  /// Whether some step passed, and none failed.
  bool has_passed() const;
  bool is_of(const std::string& other_machine) const;
  std::string text() const;

  /// Empty if the folder has no results. Throws InputError if it has other files of these names.
  static std::optional<Qualification> read(const std::filesystem::path& folder);
  /// Each file is replaced whole or not at all.
  void write(const std::filesystem::path& folder) const;
};

}  // namespace drmpc
