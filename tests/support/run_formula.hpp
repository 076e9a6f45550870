#pragma once

#include <algorithm>

#include "host/formula/compile.hpp"
#include "host/formula/parse.hpp"
#include "kernels/core/scalar_team.hpp"

namespace drmpc {

inline const Names kXAndY{{"x", 0}, {"y", 1}};

/// Compiles `outputs` of a graph of two variables, and runs them.
inline std::vector<double> run_formula(const Graph& graph, const std::vector<Expression>& outputs,
                                       double x, double y) {
  const CompiledProgram compiled = compile(graph, outputs);
  std::vector<double> slots{x, y};
  slots.resize(compiled.slots);
  const Program program{compiled.code.data(), static_cast<int>(compiled.code.size()),
                        compiled.first_output};
  const double* values = run(program, LaneArray<ScalarTeam>{slots.data()}).data;
  return {values, values + outputs.size()};
}

}  // namespace drmpc
