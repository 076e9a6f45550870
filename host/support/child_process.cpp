#include "host/support/child_process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <csignal>
#include <thread>

#include "host/support/errors.hpp"

namespace drmpc {
namespace {

constexpr int kNotStarted = 127;
constexpr int kSignalled = 128;

/// A file in memory never fills up as a pipe does, so nobody has to drain it.
std::FILE* file_in_memory() {
  std::FILE* file = ::fdopen(::memfd_create("drmpc", MFD_CLOEXEC), "w");
  if (file == nullptr) throw RunError("cannot keep a program's output: " + system_reason());
  return file;
}

std::string contents_of(std::FILE* file) {
  std::string text;
  std::array<char, 4096> piece{};
  for (ssize_t size = 0; (size = ::pread(::fileno(file), piece.data(), piece.size(),
                                         static_cast<off_t>(text.size()))) > 0;)
    text.append(piece.data(), size);
  return text;
}

}  // namespace

std::vector<char*> argument_vector(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

ChildProcess::ChildProcess(std::vector<std::string> words)
    : output_(file_in_memory(), std::fclose), errors_(file_in_memory(), std::fclose) {
  posix_spawn_file_actions_t files{};
  ::posix_spawn_file_actions_init(&files);
  ::posix_spawn_file_actions_adddup2(&files, ::fileno(output_.get()), STDOUT_FILENO);
  ::posix_spawn_file_actions_adddup2(&files, ::fileno(errors_.get()), STDERR_FILENO);
  ::posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawnattr_t group{};
  ::posix_spawnattr_init(&group);
  ::posix_spawnattr_setflags(&group, POSIX_SPAWN_SETPGROUP);
  const int error = ::posix_spawnp(&process_, words.front().c_str(), &files, &group,
                                   argument_vector(words).data(), environ);
  ::posix_spawnattr_destroy(&group);
  ::posix_spawn_file_actions_destroy(&files);
  if (error == 0) return;
  status_ = kNotStarted;
  fmt::print(errors_.get(), "cannot start {}: {}\n", words.front(),
             std::generic_category().message(error));
  static_cast<void>(std::fflush(errors_.get()));
}

std::optional<int> ChildProcess::wait_for(double seconds) {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point began = Clock::now();
  while (!status_) {
    int status = 0;
    const pid_t ended = ::waitpid(process_, &status, WNOHANG);
    if (ended < 0) {
      status_ = kNotStarted;  // A process that ignores SIGCHLD is never told the status.
    } else if (ended > 0) {
      status_ = WIFEXITED(status) ? WEXITSTATUS(status) : kSignalled + WTERMSIG(status);
    } else if (std::chrono::duration<double>(Clock::now() - began).count() >= seconds) {
      break;
    } else {
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
  }
  return status_;
}

void ChildProcess::kill() {
  // A process that is stuck in a device's driver may outlive SIGKILL, and is then left behind.
  constexpr double kSecondsToDie = 5;
  if (status_) return;
  ::kill(-process_, SIGKILL);
  status_ = wait_for(kSecondsToDie).value_or(kSignalled + SIGKILL);
}

std::string ChildProcess::output() const { return contents_of(output_.get()); }
std::string ChildProcess::errors() const { return contents_of(errors_.get()); }

}  // namespace drmpc
