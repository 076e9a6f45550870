// What a study asks of the hardware.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>

#include "host/results/batch.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

/// Shared by a study and the threads that run it.
struct Control {
  std::atomic<bool> stop{false};            ///< Once set, batches return early and incomplete.
  std::atomic<std::int64_t> iterations{0};  ///< Finished so far, over all sequences.
};

/// One case, made ready to run.
class Runner {
 public:
  Runner() = default;
  Runner(const Runner&) = delete;
  Runner& operator=(const Runner&) = delete;
  virtual ~Runner() = default;

  /// The sequences that a batch should have, for a study of `total` in all.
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
  /// How many host threads keep it busy.
  virtual int threads() const = 0;
  virtual std::unique_ptr<Runner> prepare(const Scenario& scenario) = 0;
};

}  // namespace drmpc
