// The constraint of one source of uncertainty, laid out for the kernels in each form that they use.
#pragma once

#include <cstdint>
#include <vector>

#include "host/model/memory.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

/// g is bounded over each box of w, from a row of `low` to that of `high`. With one matrix for
/// both, it is exact at each point.
struct Boxes {
  const Matrix& low;
  const Matrix& high;

  bool are_points() const { return low.values == high.values; }
};

/// As `ConstraintView::reads` and `offsets`.
struct Reads {
  std::vector<int> slots;
  std::vector<int> offsets;
};

Reads reads_of(const Scenario& scenario, bool swept);

/// Whether a formula of g is linear on the straight segment between two steps.
bool is_linear_along_a_segment(const Scenario& scenario, Expression g);

/// The source's obstacles alone.
Scene make_scene(const Scenario& scenario, int source, const Boxes& boxes, bool swept,
                 ProblemMemory& memory);

/// An obstacle of each of these shapes, standing at the origin.
Scene make_mover_scene(const Scenario& scenario, std::span<const Shape* const> movers, bool swept,
                       ProblemMemory& memory);

/// The other agents, as obstacles to one's position. In a study it has none until a plan begins.
Scene make_neighbour_scene(const Scenario& scenario, bool swept, ProblemMemory& memory);

enum class Side : std::uint8_t { kExact, kUpper };

class ConstraintMaker {
 public:
  ConstraintMaker(const Scenario& scenario, ProblemMemory& memory);

  /// With tangents, as the scenario asks. After the last source come the gaps between robots, or to
  /// other agents.
  ConstraintView for_controller(int source);
  ConstraintView for_scoring(int source, const Boxes& boxes, bool swept);

  /// The lane array that all those made so far need.
  int point_size() const { return point_size_; }

 private:
  ConstraintView make(int source, const Boxes& boxes, bool swept, bool has_tangents);
  ConstraintFormulas make_formulas(int source, Side side, bool swept, bool has_tangents);

  const Scenario& scenario_;
  ProblemMemory& memory_;
  int point_size_;
};

/// The boxes that the controller guards against.
Boxes guarded_boxes(const Scenario& scenario, int source);

}  // namespace drmpc
