// `mpc.tube` (Mayne, Seron and Rakovic, 2005). The model runs the paper's algorithm, and the plant
// gets u = its input + K e, where e is the state that is seen less the model's. Then
//
//   e+ = (A + B K) e + d,   d = noise + the next sensor noise - A the last,
//
// so e stays in the sum over k of (A + B K)^k times the box of d. The model keeps that far inside
// every limit, constraint and goal, and clear of every risk.
#pragma once

#include <variant>

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// In the user's units. All are empty if there is none.
struct Tube {
  Matrix gain;
  Matrix prediction_error;  ///< The box of d: its lowest corner, and its highest.
  Vector reach;  ///< The most by which each state, and then each input, differs from the model's.
  double sensor_reach = 0;  ///< The longest that the sensor's error can be.
};

struct Tightening {
  Scenario planned;
  Tube tube;
};

/// A tube that is too large for the limits or the tolerance.
struct Misfit {
  std::string cause;
  double demand;  ///< The room that it needs, over that which there is.
};

inline bool needs_tube(const Scenario& scenario) {
  return scenario.mpc.tube &&
         (can_differ(scenario.plant.noise) || can_differ(scenario.plant.sensor_noise));
}

/// For this fraction of the noise. `given` has its equilibrium, and is not yet lowered. Throws
/// InputError if it is not linear, or cannot be made stable.
std::variant<Tightening, Misfit> tighten(const Scenario& given, double fraction = 1);

}  // namespace drmpc
