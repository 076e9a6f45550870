// A scenario file as a study needs it: each case of its sweep, read and compiled.
#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/swept_key.hpp"
#include "host/task/compiled.hpp"

namespace drmpc {

struct Case {
  CompiledScenario scenario;
  std::string text;     ///< TOML that runs this case on its own, but for the rows of its logs.
  std::string written;  ///< For a Controller: `Sweep::as_written`.

  /// The log of each source of uncertainty, or null for a source that has none.
  std::vector<Log> logs() const;
  /// Gives a case that was read from its `text` the logs that it had. Throws InputError if they do
  /// not fit.
  void restore_logs(const std::vector<Log>& logs);
};

/// The cases of a sweep. All have the same states, inputs, numbers of support points and study
/// settings.
struct Cases {
  std::vector<Case> list;
  std::vector<SweptKey> sweep;
  std::vector<std::string> warnings;  ///< A sentence or two each, which name the cases.
  std::filesystem::path file;         ///< Empty if the scenario was given as text.
  std::set<std::filesystem::path> data_files;
  std::vector<std::string> digests;  ///< The SHA-256 and the name of each file that was read.
  double seconds = 0;                ///< The time that loading took.

  const CompiledScenario& first() const { return list.front().scenario; }
};

struct Loading {
  Watch watch = {};
  Use use = Use::kStudy;
  std::filesystem::path folder = {};  ///< The folder that relative paths of CSV files start from.
  bool has_policy = false;            ///< Whether a Python policy is to be studied.
};

/// `overrides` are "KEY=VALUE", and `source` names the text in errors. Throws InputError.
Cases parse_cases(std::string_view text, const std::string& source,
                  const std::vector<std::string>& overrides = {}, const Loading& loading = {});
Cases load_cases(const std::filesystem::path& file, const std::vector<std::string>& overrides = {},
                 Loading loading = {});

}  // namespace drmpc
