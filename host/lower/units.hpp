// The kernels' own units, so that no tolerance or sampling width depends on the user's.
//
// Each unit is a power of two, so converting rounds nothing in either direction. In these units
// each state moves by about ten, and each input by about one. Lengths have a common unit, which
// among obstacles is g's too.
#pragma once

#include "host/scenario/scenario.hpp"

namespace drmpc {

struct Units {
  Vector point;  ///< For each state and input: the size of its unit, in the user's units.
  double risk = 1;

  /// `lowered` converts points to the kernels' units, and `raised` converts them back.
  Matrix lowered(Matrix points) const;
  Matrix raised(Matrix points) const;
};

/// `scales` are how far each state and input moves.
Units choose_units(const Scenario& scenario, const Vector& scales);

/// The scenario in these units. Its costs do not change. `mpc.tolerance` and w stay in the user's
/// units.
Scenario in_units(Scenario scenario, const Units& units);

}  // namespace drmpc
