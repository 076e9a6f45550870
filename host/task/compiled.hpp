// From what the user wrote to what the kernels need: dynamics in steps, and a initial trajectory.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "host/lower/units.hpp"
#include "host/scenario/scenario.hpp"
#include "host/task/tube.hpp"

namespace drmpc {

/// Told several times a second what a slow step is doing. It stops that step by throwing.
using Watch = std::function<void(const std::string& doing)>;

/// Its task is lowered, and tightened by any tube; see lowering.hpp and tube.hpp.
struct CompiledScenario : Scenario {
  Matrix initial;      ///< A row for each step: the state, then the input. The last is the target.
  int max_steps = 0;   ///< `mpc.max_steps`, or its default.
  int max_length = 0;  ///< The most points in a stored trajectory.
  Units units;
  double cost_scale = 0;  ///< As in `Ocp`.
  /// To look for rare events: distributions that sequences draw their support points from in turn,
  /// in place of the true one. A row has each source's probabilities, one after another, and then
  /// those of the bins of each of the plant's distributions.
  Matrix proposals = {};
  /// Before either, but with its equilibrium, and with inputs measured from that.
  std::shared_ptr<const Scenario> given = {};
  bool search_read_the_cost = false;
  Tube tube = {};
  /// Of a fleet, in which all the rest is the first agent's. Read them through fleet.hpp.
  std::shared_ptr<const std::vector<CompiledScenario>> agents = {};
};

/// The step after which the last plan is followed, for a initial trajectory of `initial_steps`.
inline int max_steps_for(const Mpc& mpc, int initial_steps) {
  return mpc.max_steps > 0 ? mpc.max_steps : std::max(100, 4 * initial_steps);
}

}  // namespace drmpc
