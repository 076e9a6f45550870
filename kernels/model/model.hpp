// The system:  x+ = f(x, u),  the stage cost l(x, u),  and the constraint function g(x, w, t).
//
// A *point* is a state followed by the input applied there. Each lane evaluates its own point, in a
// lane array that holds the states, the inputs and the time, followed by scratch.
//
// The last inputs may be *outputs*, y = h(x, u). Nothing reads them, and the planner does not
// choose them. They exist to carry limits, which turns any constraint into a bound on one entry of
// a plan.
#pragma once

#include "kernels/model/constraint.hpp"
#include "kernels/model/formula_model.hpp"
#include "kernels/model/linear_quadratic.hpp"

namespace drmpc {

struct Model {
  Known<int, Fact::kStates> states;
  Known<int, Fact::kInputs> inputs;
  Known<int, Fact::kOutputs> outputs;
  Known<int, Fact::kPointSize> point_size;  ///< The length of the lane array.
  /// Whether the formulas stand in for the matrices, of both dynamics and cost.
  Known<bool, Fact::kIsNonlinear> nonlinear;
  LinearDynamics dynamics;
  QuadraticCost cost;
  FormulaDynamics formula_dynamics;
  FormulaCost formula_cost;
  /// Each source of uncertainty has a constraint of its own. The gaps between robots, or to other
  /// agents, form a last source that has no uncertainty.
  ConstraintView constraint;
  const ConstraintView* further_constraints;
  Known<int, Fact::kSources> sources;
  const double* target;
  /// [states]: the size of a full turn for each angle that may wrap, and otherwise 0. Null if no
  /// angle may.
  const double* turns;

  DRMPC_INLINE int width() const { return states + inputs; }
  /// The number of results of `next`: the states, and then the outputs.
  DRMPC_INLINE int results() const { return states + outputs; }
  /// The multiple of a full turn of state `i` that is nearest to `gap`.
  template <class Value>
  DRMPC_INLINE Value turns_in(int i, Value gap) const {
    return turns != nullptr && turns[i] > 0 ? nearest_whole(gap / turns[i]) * turns[i] : Value(0.0);
  }

  /// Whether the safe states form a convex set. There is then no side of an obstacle to choose, and
  /// no cut excludes a safe state.
  DRMPC_INLINE bool has_convex_risk() const {
    return constraint.formulas.are_convex && sources == 1 && !constraint.scene.swept &&
           constraint.scene.obstacle_count == 0;
  }

  template <Team T>
  DRMPC_KERNEL int source_count() const {
    return kSupports<T, Feature::kSeveralSources> ? int{sources} : 1;
  }
  template <Team T>
  DRMPC_KERNEL const ConstraintView& constraint_of(int source) const {
    return kSupports<T, Feature::kSeveralSources> && source > 0 ? further_constraints[source - 1]
                                                                : constraint;
  }

  template <Team T>
  DRMPC_KERNEL LaneArray<T> next(LaneArray<T> point) const {
    return kSupports<T, Feature::kNonlinear> && nonlinear ? run(formula_dynamics.step, point)
                                                          : dynamics.next(point);
  }

  template <Team T>
  DRMPC_KERNEL Real<T> stage_cost(LaneArray<T> point) const {
    return kSupports<T, Feature::kNonlinear> && nonlinear ? run(formula_cost.value, point)[0]
                                                          : cost.stage(point);
  }
};

}  // namespace drmpc
