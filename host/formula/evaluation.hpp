// Formulas at single points, through the kernels' own interpreter.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "host/formula/compile.hpp"
#include "kernels/core/scalar_team.hpp"

namespace drmpc {

class Evaluation {
 public:
  Evaluation(const Graph& graph, std::span<const Expression> outputs)
      : program_(compile(graph, outputs)), count_(outputs.size()), slots_(program_.slots) {}

  /// `point` has the first variables, and the rest are 0. The result lasts until the next call.
  std::span<const double> operator()(std::span<const double> point) {
    std::fill(std::ranges::copy(point, slots_.begin()).out, slots_.begin() + program_.first_output,
              0);
    return {run(program_.view(), LaneArray<ScalarTeam>{slots_.data()}).data, count_};
  }

 private:
  CompiledProgram program_;
  std::size_t count_;
  std::vector<double> slots_;
};

}  // namespace drmpc
