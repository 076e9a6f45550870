// A source's constraint, laid out to be bounded over the cells of a log or a continuous
// distribution.
#pragma once

#include "host/model/constraint_view.hpp"
#include "kernels/world/cell_constraint.hpp"

namespace drmpc {

/// [obstacle][axis][component], for the obstacles that a source moves.
Vector shifts_of(const Scenario& scenario, int source);

/// Raises `point_size` to what its programs need.
CellConstraint make_cell_constraint(const Scenario& scenario, int source, ConstraintMaker& maker,
                                    ProblemMemory& memory, int& point_size);

}  // namespace drmpc
