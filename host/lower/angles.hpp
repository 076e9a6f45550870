// States that are the same after a whole turn. Trajectories stay continuous, so one may end some
// turns from where the target was written.
#pragma once

#include <string>

#include "host/scenario/scenario.hpp"

namespace drmpc {

/// `value` less the whole turns that come nearest to it.
Expression wrapped(Graph& graph, Expression value);

/// What tells one turn of the angle from the next, such as "its limits"; empty if nothing does.
std::string what_counts_turns(const Scenario& scenario, int state);

/// Sets `Added::turns`, and moves the target to the turn nearest the start where it may. Throws
/// InputError if the dynamics do not repeat.
void settle_angles(Scenario& scenario);

/// Says so if a state acts as an angle, is not declared as one, and has over half a turn to go.
std::string undeclared_angle(const Scenario& scenario);

}  // namespace drmpc
