// How far each state and input moves, in its own units.
#pragma once

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// For `System::typical`: judged from the task, the limits, and how the dynamics link each to the
/// others.
Vector typical_moves(const Scenario& scenario);

/// The typical size of each entry, or how far it moves along `points` if that is more.
Vector scales_of(const System& system, const Matrix& points);

}  // namespace drmpc
