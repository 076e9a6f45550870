// The controller that studies run, for use with your own simulator or robot. It needs C++17.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "drmpc/errors.hpp"
#include "drmpc/plan.hpp"

namespace drmpc {

class OnlineController;

/// The input that really acted in a step, as in `plan(x, Applied(u))`.
struct Applied {
  explicit Applied(std::vector<double> values) : input(std::move(values)) {}
  std::vector<double> input;
};

/// Where the obstacles that move by themselves are now, as in `plan(x, Seen({{7, {1.5, 2.0}}}))`.
struct Seen {
  explicit Seen(ObstaclePositions positions) : obstacles(std::move(positions)) {}
  ObstaclePositions obstacles;
};

/// A learning, risk-constrained model predictive controller, or the other controller that a
/// scenario names.
///
/// For each iteration of the task, call `begin_iteration`. Then, until `arrived`, call `plan`,
/// apply its input, and pass any disturbance that you saw to `observe`. Finish with
/// `end_iteration`.
///
/// A call out of order, a vector of the wrong size, NaN, or a sample outside the support throws
/// InputError and changes nothing. Only one thread at a time may use a controller.
class DRMPC_PUBLIC Controller {
 public:
  /// Reads a scenario file, and finds an initial trajectory if the scenario gives none. The
  /// scenario needs no true distribution and no [study] table. Its `initial_samples` are ignored:
  /// the controller knows only the samples that it is given.
  ///
  /// Each of `overrides` is "KEY=VALUE", and together they must narrow any sweep to one case.
  /// `sequence` and the key `study.seed` choose the planner's random numbers. If the scenario is a
  /// fleet, `agent` names the agent to control.
  explicit Controller(const std::filesystem::path& scenario,
                      const std::vector<std::string>& overrides = {}, std::int64_t sequence = 0,
                      const std::string& agent = {});
  /// Like the constructor, but reads the scenario from TOML text. Relative paths of CSV files start
  /// at the working folder.
  static Controller parse(const std::string& toml, const std::vector<std::string>& overrides = {},
                          std::int64_t sequence = 0, const std::string& agent = {});
  /// Loads a controller that `save` wrote. It continues exactly as the saved one would have, bit
  /// for bit.
  static Controller load(const std::filesystem::path& file);

  Controller(Controller&& other) noexcept;
  Controller& operator=(Controller&& other) noexcept;
  ~Controller();

  /// Adds samples of the disturbance w. `measured` holds one row for each sample, row after row.
  /// Each sample counts for its support point or bin, from the next iteration on. For an obstacle
  /// with an uncertainty of its own, `source` is the obstacle's number, from 0.
  void add_samples(const std::vector<double>& measured, std::optional<int> source = {});

  /// Begins an iteration of the task, with the cheapest stored trajectory as the plan. An agent of
  /// a fleet must be `ready` first.
  void begin_iteration();
  /// Whether the task is over at `state`: the state is within `mpc.tolerance` of the target or has
  /// met the goal, or `system.duration` has passed, whether in the goal or not.
  bool arrived(const std::vector<double>& state);
  /// Plans from the measured `state`, which need not be the predicted one. The controller assumes
  /// that you apply the plan's `input`. The result stays valid until the next call.
  ///
  /// The guarantees hold while the state is the predicted one, or is within the tube. From any
  /// other state the controller plans afresh, and falls back if it can verify no plan. For the
  /// first `mpc.max_steps` steps of an iteration, this call allocates no memory.
  const ControlPlan& plan(const std::vector<double>& state);
  /// Plans as above, but stops searching in time to return within `seconds`. It returns the best
  /// verified plan so far, or else a fallback, so the plans depend on the machine's speed. A
  /// fallback that is cut short is less safe than one that had its time.
  const ControlPlan& plan(const std::vector<double>& state, double seconds);
  /// Plans as above, after a step in which the input that really acted was `applied`, because a
  /// guard or an operator changed it. Limits on the change of input, an estimate of a disturbance
  /// and the recorded trajectory then follow that input.
  const ControlPlan& plan(const std::vector<double>& state, const Applied& applied,
                          std::optional<double> seconds = {});
  /// Plans as above, among obstacles that move by themselves. A scenario that has any needs this at
  /// every step, even when none is present.
  const ControlPlan& plan(const std::vector<double>& state, const Seen& seen,
                          const std::optional<Applied>& applied = {},
                          std::optional<double> seconds = {});
  /// Changes parameters, tables, the target, obstacles' places or other numbers, from the next plan
  /// on. Each of `overrides` is "KEY=VALUE". They may not change the type of controller, its states
  /// and inputs, or the support points. The samples are kept, and the result of `plan` is no longer
  /// valid.
  ///
  /// The learning controller takes changes only between iterations. It finds a new initial
  /// trajectory, and keeps only those stored trajectories that still obey the dynamics, keep the
  /// constraints and finish the task. Any other controller takes changes at any step. The agents of
  /// a fleet take none.
  void update(const std::vector<std::string>& overrides);
  /// Records the disturbance `w` of the step that was just planned. Call it at most once for each
  /// source after each `plan`, and not at all if w was not seen. `source` is as for `add_samples`.
  void observe(const std::vector<double>& w, std::optional<int> source = {});
  /// Ends the iteration: stores its trajectory, adds its samples to the ambiguity set, and drops
  /// the stored trajectories that are no longer safe. Returns the trajectory.
  ///
  /// The state must have arrived, with two exceptions. If `aborted` is set, the samples are kept
  /// but no trajectory is stored. If the plant has left the plan, the nominal trajectory is stored,
  /// and the states that were measured are returned.
  ControlTrajectory end_iteration(bool aborted = false);

  // The next four calls are for an agent of a fleet, whose `plan` only follows its agreed path.
  // Exchange messages until all the agents are `ready`, begin the iteration, and exchange once
  // more. Then at each step call `propose`, exchange at least twice, and call `plan`.

  /// Looks for a cheaper path, for at most `seconds` if that is given. The path takes effect once
  /// all the other agents have acknowledged it, and lapses at the next `plan` if they have not.
  void propose(std::optional<double> seconds = {});
  /// Returns a message for the other agents' `hear`, as bytes. It holds this agent's path, its
  /// proposal, its acknowledgements, the costs of its stored trajectories, and any samples to
  /// share. Send it as often as you like.
  std::string announce();
  /// Takes a message from another agent's `announce`. Messages may be lost, repeated, delayed or
  /// out of order. One that is damaged, or comes from another fleet, throws InputError.
  void hear(const std::string& message);
  /// Whether the next iteration can begin: none is under way, and this agent has heard that all the
  /// others are about to begin the same one.
  bool ready() const;

  /// Saves the controller as an HDF5 file, for `load`. It may be called at any time. It replaces an
  /// earlier controller's file atomically, and refuses to replace any other file.
  ///
  /// An agent can restart from a save made after `end_iteration`, until the next iteration begins.
  /// To be able to restart within an iteration, it must save before each `announce`.
  void save(const std::filesystem::path& file) const;

 private:
  explicit Controller(std::unique_ptr<OnlineController> own);

  std::unique_ptr<OnlineController> own_;
};

}  // namespace drmpc
