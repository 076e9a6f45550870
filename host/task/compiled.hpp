// The stages that a scenario goes through. Each has its own type, and none changes the one before.
//
//   Scenario          what the user wrote, in the user's units
//   CompiledScenario  its task, lowered and tightened by any tube, with an initial trajectory
//   ScaledScenario    that in the kernels' units, ready to be laid out
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "host/lower/units.hpp"
#include "host/scenario/scenario.hpp"
#include "host/support/number_table.hpp"
#include "host/task/tube.hpp"

namespace drmpc {

/// A callback that is told several times a second what a slow step is doing. It can stop that step
/// by throwing.
using Watch = std::function<void(const std::string& doing)>;

/// A scenario whose task is lowered, and tightened by any tube; see lowering.hpp and tube.hpp.
struct CompiledScenario : Scenario {
  /// The initial trajectory, with a row for each step: the state, then the input. The last row is
  /// the target. For a controller that does not learn, it has only the start.
  Matrix initial;
  int max_steps = 0;   ///< `mpc.max_steps`, or its default.
  int max_length = 0;  ///< The most points in a stored trajectory.
  Units units;
  double cost_scale = 0;  ///< As in `Ocp`.
  /// In a search for a rare event, the numbers that some of the draws are to be made from.
  std::shared_ptr<const NumberTable> numbers = {};
  /// The scenario before it was lowered or tightened. It has its equilibrium, and its inputs are
  /// measured from that.
  std::shared_ptr<const Scenario> given = {};
  bool search_read_the_cost = false;
  std::string search_doubt = {};  ///< As in `Finding`.
  Tube tube = {};
  /// A fleet's agents; the other members then describe the first agent. Read them through
  /// fleet.hpp.
  std::shared_ptr<const std::vector<CompiledScenario>> agents = {};
  /// For a controller that does not learn: its nominal trajectory, with rows like those of
  /// `initial`.
  Matrix nominal = {};
  /// With [vary]: compiles the scenario for a value of each varied parameter. It throws InputError
  /// if that task cannot be set up. Several threads may call it at once.
  std::function<CompiledScenario(const Vector& values, const Watch&)> with_values = {};

  /// The steps for which a log or a recording must last.
  int longest_run() const { return system.duration > 0 ? system.duration : max_steps; }

  /// The trajectory that a study shows as the initial one.
  const Matrix& reference() const { return nominal.rows > 0 ? nominal : initial; }
};

/// A compiled scenario in the kernels' units. It has no `given`, `tube` or `agents`, which would
/// still be in the user's units.
struct ScaledScenario : CompiledScenario {};

ScaledScenario in_kernel_units(const CompiledScenario& scenario);

/// The scenario that the world is scored by: `task` with the shapes and `risk.g` of `real`, which
/// is a scenario as written. No tube widens those.
ScaledScenario with_real_scene(CompiledScenario task, const Scenario& real);

/// The step after which the last plan is followed, for an initial trajectory of `initial_steps`.
inline int max_steps_for(const Mpc& mpc, int initial_steps) {
  return mpc.max_steps > 0 ? mpc.max_steps : std::max(100, 4 * initial_steps);
}

}  // namespace drmpc
