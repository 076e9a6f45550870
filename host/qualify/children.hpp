// Runs the commands of a qualification, and keeps a log of them and a folder for their files.
#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "host/support/temporary_folder.hpp"

namespace drmpc {

using Words = std::vector<std::string>;

inline Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// A command that has ended or been killed.
struct Ended {
  std::optional<int> status;  ///< Empty if it was killed.
  double seconds = 0;
  std::string output;
  std::string errors;

  /// The lines of both streams that contain `text`, without their indentation.
  std::vector<std::string> lines_with(std::string_view text) const;
  /// Why the command did not end with status 0.
  std::string failure() const;
};

class Children {
 public:
  /// `program` starts drmpc. The log is `folder`/commands.log.
  Children(Words program, const std::filesystem::path& folder, const std::atomic<bool>& stop);

  Words drmpc(const Words& arguments) const { return program_ + arguments; }
  /// A name in a temporary folder, which is removed with this object.
  std::string scratch_file(const std::string& name) const { return scratch_.path() / name; }

  /// Runs a command, and kills it after `seconds` or once `must_kill` holds. If the qualification
  /// is stopped, it kills the command and throws `Interrupted`.
  Ended run(
      const Words& command, double seconds,
      const std::function<bool()>& must_kill = [] { return false; }) const;

 private:
  Words program_;
  std::filesystem::path log_;
  TemporaryFolder scratch_{"drmpc-qualify"};
  const std::atomic<bool>& stop_;
};

/// This is not a RunError, so that it ends the qualification and does not merely fail a check.
struct Interrupted : std::runtime_error {
  Interrupted() : std::runtime_error("interrupted; the report has the checks that had finished") {}
};

/// The date and time, as the log and the report give them.
std::string time_now();

}  // namespace drmpc
