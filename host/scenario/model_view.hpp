// The kernels' views of a scenario. Each points into `memory`.
#pragma once

#include "host/scenario/memory.hpp"
#include "host/scenario/scenario.hpp"
#include "kernels/learning/sequence.hpp"
#include "kernels/workspace.hpp"

namespace drmpc {

Scene make_scene(const Scenario& scenario, ProblemMemory& memory);
/// The dynamics, cost and constraint alone, which need no `mpc` or `study`.
ProblemView make_model(const Scenario& scenario, ProblemMemory& memory);
/// For teams whose width divides `lanes`.
ProblemView make_problem(const Scenario& scenario, int lanes, ProblemMemory& memory);
/// The same with the long horizon of `mpc.refine`.
ProblemView make_long_problem(Scenario scenario, int lanes, ProblemMemory& memory);

/// [support][support]
Vector distances_between(const Matrix& support);
/// The points from left to right; empty unless w is scalar.
std::vector<int> order_on_a_line(const Matrix& support);
/// How far each state and input typically moves, judged from the limits and the initial trajectory.
Vector scales_of(const Scenario& scenario);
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
