// A scenario's model at single points, through the kernels' own maths.
#pragma once

#include <algorithm>
#include <span>

#include "host/compile/model_view.hpp"
#include "kernels/core/scalar_team.hpp"

namespace drmpc {

class HostModel {
 public:
  explicit HostModel(const Scenario& scenario)
      : view_(make_model(scenario, memory_)), point_(view_.point_size) {}

  /// It lasts until the next call, and allocates nothing.
  std::span<const double> step(const double* point) {
    return {view_.next(load(point)).data, static_cast<std::size_t>(view_.states)};
  }

  Vector next(const double* point) {
    const std::span state = step(point);
    return {state.begin(), state.end()};
  }

  double stage_cost(const double* point) { return view_.stage_cost(load(point)); }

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
  Model view_;
  Vector point_;
};

}  // namespace drmpc
