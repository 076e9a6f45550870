// What the planner and the learning loop ask of a model. Each lane evaluates its own `point`: the
// states, the inputs and the time, followed by room to work in.
#pragma once

#include "kernels/core/team.hpp"

namespace drmpc {

template <class D, class T>
concept Dynamics = requires(const D dynamics, LaneArray<T> point) {
  { dynamics.next(point) } -> std::same_as<LaneArray<T>>;
};

template <class C, class T>
concept Cost = requires(const C cost, LaneArray<T> point) {
  { cost.stage(point) } -> std::same_as<Real<T>>;
};

/// A constraint reads only the states listed in `reads`, and gives `g` at every support point.
template <class C, class T>
concept Constraint = requires(const C constraint, T team, LaneArray<T> point, LaneArray<T> g) {
  { constraint.reads[constraint.read_count - 1] } -> std::convertible_to<int>;
  { constraint.may_bind(team, point) } -> std::same_as<Mask<T>>;
  constraint.evaluate(point, g);
};

}  // namespace drmpc
