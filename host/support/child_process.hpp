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

/// A child with no input, in a process group of its own, so that `kill` ends whatever it has
/// started too. The terminal's Ctrl-C therefore does not reach it.
class ChildProcess {
 public:
  /// Starts `words[0]`, which is looked for on the PATH. One that cannot be started ends at once
  /// with status 127, as in a shell, and with the reason as its `errors`.
  explicit ChildProcess(std::vector<std::string> words);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess() { kill(); }

  /// Its exit status, or 128 plus the signal that ended it. Empty if it still runs after `seconds`.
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
