// States that are the same after a whole turn. Trajectories stay continuous, so a trajectory may
// end some turns from where the target was written, and a stored path may end a plan on any turn.
// That is turned off for an angle with limits, or one that a formula reads other than periodically.
// Formulas are tested for periodicity at random points.
#pragma once

#include <string>

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// `value` less the whole turns that come nearest to it.
Expression wrapped(Graph& graph, Expression value);

/// What distinguishes one turn of the angle from the next, such as "its limits"; empty if nothing
/// does.
std::string what_counts_turns(const Scenario& scenario, int state);

/// Sets `Added::turns`, and moves the target to the turn nearest the start where that is allowed.
/// Throws InputError if the dynamics are not periodic in an angle.
void settle_angles(Scenario& scenario);

/// A warning if a state acts as an angle, is not declared as one, and has over half a turn to go;
/// or empty.
std::string undeclared_angle(const Scenario& scenario);

}  // namespace drmpc
