// A scenario's model at single points, through the kernels' own maths.
#pragma once

#include <algorithm>
#include <span>

#include "host/model/model_view.hpp"
#include "kernels/core/scalar_team.hpp"

namespace drmpc {

class HostModel {
 public:
  explicit HostModel(const Scenario& scenario)
      : view_(make_model(scenario, memory_)), point_(view_.point_size) {}

  const Model& view() const { return view_; }

  /// The next state, and then the outputs. It lasts until the next call, and allocates nothing.
  std::span<const double> step(const double* point) {
    return {view_.next(load(point)).data, static_cast<std::size_t>(view_.results())};
  }

  Vector next(const double* point) {
    const std::span state = step(point).first(view_.states);
    return {state.begin(), state.end()};
  }

  /// Writes the outputs of `point` into it, and the next state into `next`.
  void advance(double* point, double* next) {
    const std::span results = step(point);
    std::ranges::copy(results.first(view_.states), next);
    std::ranges::copy(results.subspan(view_.states), point + view_.width() - view_.outputs);
  }

  double stage_cost(const double* point) { return view_.stage_cost(load(point)); }

  /// The Jacobian of the next state, by each entry of the point.
  Matrix derivatives(const double* point) {
    Matrix all(view_.states, view_.width());
    const double* columns =
        view_.nonlinear ? run(view_.formula_dynamics.jacobian, load(point)).data : nullptr;
    for (int i = 0; i < all.rows; ++i) {
      for (int j = 0; j < all.columns; ++j)
        all[i][j] = columns != nullptr ? columns[j * view_.results() + i]
                                       : view_.dynamics.a_and_b[i * all.columns + j];
    }
    return all;
  }

  /// g for each support point of a source, as the controller evaluates it. `before` is the state a
  /// step earlier.
  Vector g(int source, const double* point, const double* before, int time) {
    const ConstraintView& constraint = view_.constraint_of<ScalarTeam>(source);
    Vector values(constraint.scene.support, -kInfinity);
    if (constraint.is_empty()) return values;
    constraint.evaluate(load_segment(point, before, time), LaneArray<ScalarTeam>{values.data()});
    return values;
  }

  /// Whether g is within `limit` for every support point of every source.
  bool is_safe(const double* point, const double* before, int time, double limit) {
    for (int s = 0; s < view_.sources; ++s) {
      const ConstraintView& constraint = view_.constraint_of<ScalarTeam>(s);
      if (constraint.is_empty() ||
          !constraint.may_bind(ScalarTeam{}, load_segment(point, before, time)))
        continue;
      if (!std::ranges::all_of(g(s, point, before, time),
                               [&](double value) { return value <= limit; }))
        return false;
    }
    return true;
  }

  /// For a scenario that is not yet lowered, whose formulas may read the time.
  void set_time(int time) { point_[view_.width()] = time; }

 private:
  LaneArray<ScalarTeam> load_segment(const double* point, const double* before, int time) {
    set_time(time);
    std::copy_n(before, view_.states, point_.begin() + view_.constraint.scene.slot_before(0));
    return load(point);
  }

  LaneArray<ScalarTeam> load(const double* point) {
    std::copy_n(point, view_.width(), point_.begin());
    return {point_.data()};
  }

  HostMemory memory_;
  Model view_;
  Vector point_;
};

}  // namespace drmpc
