// The kernels' views of a scenario. Each points into `memory`.
#pragma once

#include "host/compile/compiled.hpp"
#include "host/compile/memory.hpp"
#include "kernels/sim/sequence.hpp"

namespace drmpc {

Scene make_scene(const Scenario& scenario, ProblemMemory& memory);
/// The dynamics, cost and constraint alone, which need no first trajectory.
Model make_model(const Scenario& scenario, ProblemMemory& memory);

/// What a controller is told, for teams whose width divides `lanes`.
struct Problems {
  Problems(const CompiledScenario& scenario, int lanes, ProblemMemory& memory);

  Lmpc usual;
  Lmpc longest;  ///< With the long horizon of `mpc.refine`, if that is set. Scratch is sized by it.
};

/// Each of those, with the world.
struct Simulations {
  Simulations(const CompiledScenario& scenario, int lanes, ProblemMemory& memory);

  Simulation usual{};
  Simulation longest{};
};

/// How far each state and input typically moves, judged from the limits and a trajectory.
Vector scales_of(const System& system, const Matrix& points);
/// `LeastDistanceQp::rounding` for numbers of this size.
inline double rounding_unit(double largest) { return std::max(1.0, 1e-4 * largest); }
double rounding_unit(const Matrix& points);

using SequenceBlock = Carved<SequenceView, carve_sequence>;
using TeamBlock = Carved<TeamMemory, carve_team>;
using KnowledgeBlock = Carved<Knowledge, carve_knowledge>;
using ControllerBlock = Carved<ControllerMemory, carve_controller>;

}  // namespace drmpc
