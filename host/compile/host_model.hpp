// A scenario's model at single points, through the kernels' own maths.
#pragma once

#include <algorithm>

#include "host/compile/model_view.hpp"
#include "kernels/core/scalar_team.hpp"

namespace drmpc {

class HostModel {
 public:
  explicit HostModel(const Scenario& scenario)
      : view_(make_model(scenario, memory_)), point_(view_.point_size) {}

  Vector next(const double* point) {
    const LaneArray<ScalarTeam> at = load(point);
    const double* state =
        (view_.nonlinear ? view_.formula_dynamics.next(at) : view_.dynamics.next(at)).data;
    return {state, state + view_.states};
  }

  double stage_cost(const double* point) {
    return view_.nonlinear ? view_.formula_cost.stage(load(point)) : view_.cost.stage(load(point));
  }

  /// For each support point.
  Vector g(const double* point, int time) {
    Vector values(view_.support);
    point_[view_.width()] = time;
    view_.constraint.evaluate(load(point), LaneArray<ScalarTeam>{values.data()});
    return values;
  }

 private:
  LaneArray<ScalarTeam> load(const double* point) {
    std::copy_n(point, view_.width(), point_.begin());
    return {point_.data()};
  }

  HostMemory memory_;
  ProblemView view_;
  Vector point_;
};

}  // namespace drmpc
