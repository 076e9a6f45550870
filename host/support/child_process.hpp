// Runs another program, and keeps what it prints.
#pragma once

#include <sys/types.h>

#include <cstdio>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace drmpc {

/// The `argv` of a command, ending in a null pointer. It points into `words`.
std::vector<char*> argument_vector(std::vector<std::string>& words);

/// A child process with no input. It has its own process group, so that `kill` also ends whatever
/// it has started. The terminal's Ctrl-C therefore does not reach it.
class ChildProcess {
 public:
  /// Starts `words[0]`, which is looked for on the PATH. If it cannot be started, the status is
  /// 127, as in a shell, and `errors` gives the reason.
  explicit ChildProcess(std::vector<std::string> words);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess() { kill(); }

  /// Returns the exit status, or 128 plus the signal that ended the process. Empty if the process
  /// still runs after `seconds`.
  std::optional<int> wait_for(double seconds);
  void kill();

  // What it has written so far to standard output, and to standard error.
  std::string output() const;
  std::string errors() const;

 private:
  using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

  File output_;
  File errors_;
  pid_t process_ = 0;
  std::optional<int> status_;
};

}  // namespace drmpc
