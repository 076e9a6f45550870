// From a graph to a straight-line program.
#pragma once

#include <span>
#include <vector>

#include "host/formula/graph.hpp"

namespace drmpc {

struct CompiledProgram {
  std::vector<Instruction> code;
  int first_output = 0;
  int slots = 0;  ///< The size of the lane array that it needs.
};

/// An instruction for each node, in the graph's order.
CompiledProgram compile_plainly(const Graph& graph, std::span<const Expression> outputs);

/// Sums and products all become one kind of instruction, which spares the interpreter mispredicted
/// branches, and are ordered so that neighbours do not wait for each other. Only a derivative's
/// products are fused with sums, so a formula's own value keeps its bits.
CompiledProgram compile(const Graph& graph, std::span<const Expression> outputs);

}  // namespace drmpc
