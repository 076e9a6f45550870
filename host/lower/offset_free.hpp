// Offset-free MPC (Muske and Badgwell, 2002). The model gains a constant state d for each of the
// user's states, x+ = f(x, u) + d, and the cost is centred on the steady state under d that is
// nearest to the target. That steady state is linear in d, through the dynamics at the target.
//
// For nonlinear dynamics that would leave an offset. So there the steady state is linear in a
// second set of states c, which the controller moves by one step of the chord method at each
// measurement:
//
//   c+ = c + f(x_s(c), u_s(c)) + d - x_s(c).
//
// The simulated world has the same states, and keeps them at 0, so it charges the user's own cost.
#pragma once

#include "host/lower/local_lq.hpp"

namespace drmpc {

/// Centres the stage cost and the tail's inputs, and sets `Formulas::next_centre`.
void centre_on_steady_state(const LocalLq& local, Scenario& lowered);

}  // namespace drmpc
