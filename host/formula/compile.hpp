// From a graph to a straight-line program.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "host/formula/graph.hpp"

namespace drmpc {

struct CompiledProgram {
  std::vector<Instruction> code;
  int first_output = 0;
  int slots = 0;  ///< The size of the lane array that it needs.
  Knots knots = {};

  /// It lasts as long as this object.
  Program view() const {
    return {code.data(), static_cast<int>(code.size()), first_output, 0, 0, knots.data()};
  }
};

/// An instruction for each node, in the graph's order. The graph must hold no table.
CompiledProgram compile_plainly(const Graph& graph, std::span<const Expression> outputs);

/// Which products are fused with the sums that read them, and so rounded only once.
enum class Fused : std::uint8_t {
  kDerivatives,  ///< Only those of derivatives, so that a formula's own value keeps its bits.
  kAll,          ///< For a program whose results are only a guide.
};

/// Sums and products all become one kind of instruction, which spares the interpreter mispredicted
/// branches, and are ordered so that neighbours do not wait for each other.
CompiledProgram compile(const Graph& graph, std::span<const Expression> outputs,
                        Fused fused = Fused::kDerivatives);

}  // namespace drmpc
