// What each step of a qualification is given: its scenarios, its time, and a way to record checks.
#pragma once

#include <chrono>
#include <functional>
#include <string>

#include "host/qualify/children.hpp"
#include "host/qualify/qualify.hpp"
#include "host/support/errors.hpp"

namespace drmpc {

/// Thrown by a check that cannot be made on this machine, with the reason.
class CannotRun : public RunError {
 public:
  using RunError::RunError;
};

/// A scenario as a command line gives it.
struct Subject {
  std::string name;
  std::string file;
  Words overrides;

  Subject with(const Words& more) const { return {name, file, overrides + more}; }
  Words words() const;
};

class StepRunner {
 public:
  using Record = std::function<void(const Check&)>;

  StepRunner(const QualifyRequest& given, const Children& processes, double seconds, Record record)
      : request(given), children(processes), time_limit(seconds), record_(std::move(record)) {}

  /// Records a check. It passes with the text that `body` returns. It is skipped if `body` throws
  /// `CannotRun` or the step has no time left, and fails if `body` throws RunError or InputError.
  void check(const std::string& name, const std::function<std::string()>& body) const;

  /// How long a command may take. That is a third of the step's time at most, so that one hang
  /// leaves time for other checks.
  double command_limit() const;
  /// Runs drmpc, and throws RunError unless it succeeds.
  Ended drmpc(const Words& arguments) const;

  /// The user's scenario if there is one, and otherwise this example.
  Subject subject(const std::string& example = "two_robots") const;
  /// The user's scenario if there is one, and otherwise an example for each planning kernel.
  std::vector<Subject> kernel_subjects() const;
  /// The arguments that run a study on the GPU, into the scratch file `output`.
  Words run_on_gpu(const Subject& subject, const std::string& output) const;
  std::string device_flag() const { return "--device=" + std::to_string(request.device); }
  Words threads_flag() const {
    return request.threads > 0 ? Words{"--threads=" + std::to_string(request.threads)} : Words{};
  }
  /// Throws `CannotRun` if the machine lacks this program of NVIDIA's.
  static std::string tool(const std::string& name);

  double seconds_used() const;

  const QualifyRequest& request;
  const Children& children;
  const double time_limit;

 private:
  using Clock = std::chrono::steady_clock;

  Record record_;
  Clock::time_point began_ = Clock::now();
};

}  // namespace drmpc
