// Compiles formulas for kernels/model/batch.hpp.
#pragma once

#include <span>
#include <vector>

#include "host/formula/compile.hpp"
#include "kernels/model/batch.hpp"

namespace drmpc {

struct CompiledBatch {
  CompiledProgram shared;
  std::vector<BatchInstruction> code;
  int first_input = 0;
  int first_output = 0;
  int slots = 0;
};

/// The variables from `first_varying` on depend on w. No slot below `reserved` is used for them.
CompiledBatch compile_batch(const Graph& graph, std::span<const Expression> outputs,
                            int first_varying, int reserved);

}  // namespace drmpc
