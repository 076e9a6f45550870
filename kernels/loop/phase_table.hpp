// The phases of an iteration, in order. Both back ends run them from this one table: a CPU thread
// for one sequence after another, and a GPU as a launch for a whole batch.
#pragma once

#include "kernels/policy/learning/problem.hpp"

namespace drmpc {

enum class Phase : std::uint8_t {
  kBeginSequence,  ///< Draws the initial samples.
  kCondense,       ///< Computes the cost terms of newly stored states. A GPU uses cuBLAS.
  kPrepare,
  kDrive,     ///< Runs the closed loop.
  kComplete,  ///< Finishes the nominal trajectory, after a plant that left it.
  kFinish,    ///< Scores the run, and lets the controller learn from it.
  kRefine,    ///< Improves a stored trajectory, in the problem with the long horizon.
};

/// Calls `run(phase)` for each phase that this iteration has, until it returns false. Returns
/// whether all were run.
template <class Run>
bool for_phases(const Lmpc& problem, int iteration, Run run) {
  // A fleet's agents condense and complete their own trajectories within the other phases.
  const bool learns_alone = problem.learns() && !problem.is_agent();
  const struct {
    Phase phase;
    bool applies;
  } table[]{{Phase::kBeginSequence, iteration == 1},
            {Phase::kCondense, learns_alone},
            {Phase::kPrepare, true},
            {Phase::kDrive, true},
            {Phase::kComplete, learns_alone && problem.user != nullptr},
            {Phase::kFinish, true},
            {Phase::kRefine, problem.refines_after_an_iteration()}};
  bool goes_on = true;
  for (const auto& row : table) goes_on = goes_on && (!row.applies || run(row.phase));
  return goes_on;
}

/// Whether a phase needs the planner, and so may take long enough to pause.
inline bool plans(Phase phase) {
  return phase == Phase::kDrive || phase == Phase::kComplete || phase == Phase::kRefine;
}

}  // namespace drmpc
