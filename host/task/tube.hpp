// Tube MPC, for `mpc.tube` (Mayne, Seron and Rakovic, 2005). The nominal system runs the paper's
// algorithm, and the plant gets u = nominal input + K e, where e is the measured state minus the
// nominal state. Then
//
//   e+ = (A + B K) e + d,   with d = noise + next sensor noise - A * last sensor noise,
//
// so e stays in the sum over k of (A + B K)^k times the box of d. The nominal trajectory keeps that
// far inside every limit, constraint and goal, and robots are widened by as much.
//
// The ancillary feedback K is the best of 63 LQRs: 21 weights on the inputs, from 1e-6 to 1e4, for
// each of three weightings of the states. Of those that fit the limits and the tolerance, the one
// with the smallest tube is taken, where the states that the risk constraint reads count tenfold.
#pragma once

#include <variant>

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// In the user's units. All the members are empty if there is no tube.
struct Tube {
  Matrix gain;
  Matrix prediction_error;  ///< The box of d: its lowest corner, and its highest.
  /// The most by which each state, and then each input, differs from its nominal value.
  Vector reach;
  double sensor_reach = 0;  ///< The largest norm of the sensor noise.
};

struct Tightening {
  Scenario planned;
  Tube tube;
};

/// A tube that is too large for the limits or the tolerance.
struct Misfit {
  std::string cause;
  double demand;  ///< The margin that the tube needs, divided by the margin that there is.
};

inline bool needs_tube(const Scenario& scenario) {
  return scenario.mpc.tube &&
         (can_differ(scenario.plant.noise) || can_differ(scenario.plant.sensor_noise));
}

/// Designs a tube for this `fraction` of the noise, and tightens the scenario by it. `given` has
/// its equilibrium, and is not yet lowered. Throws InputError if the dynamics are not linear, or
/// cannot be stabilised.
std::variant<Tightening, Misfit> tighten(const Scenario& given, double fraction = 1);

}  // namespace drmpc
