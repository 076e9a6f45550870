// What a study asks of the hardware.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "host/results/batch.hpp"
#include "host/results/origin.hpp"
#include "host/support/errors.hpp"
#include "host/support/version.hpp"
#include "host/task/compiled.hpp"

namespace drmpc {

/// Shared by a study and the threads that run it.
struct Control {
  std::atomic<bool> stop{false};            ///< Once set, batches return with what they have.
  std::atomic<std::int64_t> iterations{0};  ///< Finished so far, over all sequences.
  std::atomic<std::int64_t> total{0};       ///< The iterations to finish; 0 until that is known.
};

/// How many batches may be under way, or waiting for their turn to be written, for each thread.
inline constexpr int kBatchesPerThread = 4;

inline constexpr int kOutcomesInCpuBatch = 4096;

/// The largest batch on the CPU. It keeps the memory bounded, and a killed run loses little.
inline int largest_cpu_batch(int iterations, int agents) {
  return std::clamp(kOutcomesInCpuBatch / iterations / (1 + agents), 1, 256);
}

/// Receives a line for the user. `--quiet` leaves out the lines that are not `important`.
using Notify = std::function<void(const std::string& line, bool important)>;

/// One case, made ready to run.
class Runner {
 public:
  Runner() = default;
  Runner(const Runner&) = delete;
  Runner& operator=(const Runner&) = delete;
  virtual ~Runner() = default;

  /// The most sequences that a batch should have, for a study of `total` in all.
  virtual int batch_size(std::int64_t total) const = 0;
  /// Fills in the results of the sequences that `batch` names. Several threads may call it at once.
  virtual void run(Batch& batch, Control& control) = 0;
};

class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// "cpu" or "cuda".
  virtual std::string name() const = 0;
  /// The instruction set, or the devices.
  virtual std::string hardware() const = 0;
  /// Further facts for a report of a fault or of a speed.
  virtual std::string details() const = 0;
  /// How many host threads keep it busy.
  virtual int threads() const = 0;
  /// The number of sequences that the back end runs in the time of one.
  virtual int least_batch() const { return 1; }
  /// Whether a plan that takes seconds would end the process.
  virtual bool has_watchdog() const { return false; }
  /// Whether it has a function of the user's, for `controller.type = "python"`.
  virtual bool has_policy() const { return false; }
  /// Which kernels have run so far; empty if there is no choice.
  virtual std::string kernels() const { return ""; }
  virtual std::unique_ptr<Runner> prepare(const CompiledScenario& scenario) = 0;

  Notify notify = [](const std::string& /*line*/, bool /*important*/) {};
};

/// Throws InputError if the scenario's controller is a function of the user's.
inline void refuse_user_policy(const Scenario& scenario) {
  if (scenario.controller.kind == PolicyKind::kExternal)
    throw InputError(
        R"(controller.type is "python", and only drmpc.run(scenario, policy=function) has that )"
        "function. Call that from Python; its study.keep says how many trajectories are written");
}

inline Provenance provenance_of(const Backend& backend) {
  return {kVersion, kCommit, backend.name(), backend.hardware()};
}

}  // namespace drmpc
