// The ancillary feedback of tube MPC, which holds a noisy plant near the nominal plan:
//
//   u = the plan's input + K (the measured state - the plan's state).
//
// host/task/tube.hpp chooses K, and tightens the nominal problem by the error that can remain.
#pragma once

#include "kernels/ocp/task.hpp"

namespace drmpc {

struct TubeFeedback {
  const double* gain;              ///< [input][state]
  const double* prediction_error;  ///< [low, high][state]: the box that the tube is built for.
  double sensor_reach;             ///< How far the real state may be from the measured one.

  /// Whether a measured state differs from its prediction by no more than the tube allows.
  DRMPC_INLINE bool covers(const Task& task, const double* state, const double* predicted) const {
    const int states = task.user->states;
    for (int i = 0; i < states; ++i) {
      const double error = state[i] - predicted[i];
      if (!(error >= prediction_error[i] && error <= prediction_error[states + i])) return false;
    }
    return true;
  }

  /// Writes the inputs of `point`, which holds the measured state.
  DRMPC_INLINE void feed_back(const Task& task, const double* planned, double* point) const {
    const Interface& user = *task.user;
    for (int j = 0; j < user.inputs; ++j) {
      double input = planned[task.states + j];
      for (int i = 0; i < user.states; ++i)
        input += gain[j * user.states + i] * (point[i] - planned[i]);
      point[task.states + j] = user.limits[j].clamp(input, point);
    }
  }
};

}  // namespace drmpc
