// Guesses of a trajectory, which need not obey the dynamics. Each fills the rows that `points` has.
#pragma once

#include <functional>

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// Guesses a path from the start to the target: a straight line at the first attempt, and lines
/// through random states after that.
void guess_path(const Scenario& search, const Vector& scales, int attempt, Matrix& points);

/// Guesses straight lines through the waypoints, at an even pace. A state that a waypoint leaves
/// out is interpolated.
void guess_via(const System& system, const Matrix& via, Matrix& points);

/// Turns each robot that has a heading to face along its path, or `backwards`.
void guess_headings(const Scenario& search, bool backwards, Matrix& points);

/// Whether the points pass near each of `mpc.via`, in order.
bool follows_via(const Scenario& search, const Matrix& points);

/// Moves each run of unsafe points aside, across its direction of travel, until it is safe. Only
/// the `moved` states change. Of a few random directions, the one that needs the least is taken.
void guess_detours(const System& system, const std::vector<int>& moved, int attempt,
                   const std::function<bool(const double* point, int step)>& is_safe,
                   Matrix& points);

/// Stretches or squeezes `other` in time. If it has fewer columns, the rest stay as they are.
void guess_like(const Matrix& other, Matrix& points);

}  // namespace drmpc
