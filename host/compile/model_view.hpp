// The kernels' views of a scenario. Each points into `memory`.
#pragma once

#include "host/compile/compiled.hpp"
#include "host/compile/memory.hpp"
#include "kernels/learning/sequence.hpp"
#include "kernels/workspace.hpp"

namespace drmpc {

Scene make_scene(const Scenario& scenario, ProblemMemory& memory);
/// The dynamics, cost and constraint alone, which need no `mpc` or `study`.
ProblemView make_model(const Scenario& scenario, ProblemMemory& memory);
/// For teams whose width divides `lanes`.
ProblemView make_problem(const CompiledScenario& scenario, int lanes, ProblemMemory& memory);
/// The same with the long horizon of `mpc.refine`.
ProblemView make_long_problem(CompiledScenario scenario, int lanes, ProblemMemory& memory);

/// [support][support]
Vector distances_between(const Matrix& support);
/// The points from left to right; empty unless w is scalar.
std::vector<int> order_on_a_line(const Matrix& support);
/// How far each state and input typically moves, judged from the limits and a trajectory.
Vector scales_of(const System& system, const Matrix& points);
/// `ProblemView::rounding` for numbers of this size.
inline double rounding_unit(double largest) { return std::max(1.0, 1e-4 * largest); }
double rounding_unit(const Matrix& points);

/// A sequence and a workspace in host memory. `longest` is the problem with the longest horizon.
struct SequenceMemory {
  SequenceMemory(const ProblemView& problem, const ProblemView& longest);
  static std::size_t bytes_for(const ProblemView& problem, const ProblemView& longest);

  Block block;
  SequenceView sequence{};
  Workspace work{};
};

}  // namespace drmpc
