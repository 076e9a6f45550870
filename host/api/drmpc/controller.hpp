// The controller that studies run, for a simulator or a robot of your own. It needs C++17.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "drmpc/errors.hpp"
#include "drmpc/plan.hpp"

namespace drmpc {

class OnlineController;

/// A call out of order, a wrong size, NaN, or a sample outside the support
/// throws InputError and changes nothing. One thread at a time may use a controller.
class DRMPC_PUBLIC Controller {
 public:
  /// The scenario needs no true distribution and no [study], and its `initial_samples` are ignored.
  /// Each override is "KEY=VALUE". `sequence` and `study.seed` choose the planner's random numbers.
  /// Of a fleet, it is the `agent` with that name.
  explicit Controller(const std::filesystem::path& scenario,
                      const std::vector<std::string>& overrides = {}, std::int64_t sequence = 0,
                      const std::string& agent = {});
  /// Reads the scenario from text. The paths of CSV files start at the working folder.
  static Controller parse(const std::string& toml, const std::vector<std::string>& overrides = {},
                          std::int64_t sequence = 0, const std::string& agent = {});
  /// Goes on from where `save` was called, with the same bits.
  static Controller load(const std::filesystem::path& file);

  Controller(Controller&& other) noexcept;
  Controller& operator=(Controller&& other) noexcept;
  ~Controller();

  /// Values of w, row after row. Each counts for its support point or bin, from the next iteration
  /// on.
  /// `source` is the number of an obstacle that has one of its own.
  void add_samples(const std::vector<double>& measured, std::optional<int> source = {});

  void begin_iteration();
  bool arrived(const std::vector<double>& state);
  /// From any state. Its input is taken to be applied. Up to `mpc.max_steps` it allocates nothing,
  /// and the result lasts until the next call.
  const ControlPlan& plan(const std::vector<double>& state);
  /// The best that it has when the time is up.
  const ControlPlan& plan(const std::vector<double>& state, double seconds);
  /// The w that was met in the step just planned, if it was seen.
  void observe(const std::vector<double>& w, std::optional<int> source = {});
  /// An aborted iteration need not have arrived. Its samples count, but no trajectory is stored.
  /// Nor need one whose plant has left the plan; that stores the model's own run.
  ControlTrajectory end_iteration(bool aborted = false);

  // For an agent of a fleet, whose `plan` only follows the path that is in force.
  /// Looks for a better path. That is in force once all the others have acknowledged it, and lapses
  /// at the next `plan` if they have not.
  void propose(std::optional<double> seconds = {});
  /// All that the others need to know, as bytes for their `hear`. Send it as often as you like.
  std::string announce();
  /// Messages may be lost, repeated or out of order.
  void hear(const std::string& message);
  /// Whether it has heard enough to begin an iteration.
  bool ready() const;

  /// At any time, as HDF5. It replaces an earlier controller's file, and no other.
  void save(const std::filesystem::path& file) const;

 private:
  explicit Controller(std::unique_ptr<OnlineController> own);

  std::unique_ptr<OnlineController> own_;
};

}  // namespace drmpc
