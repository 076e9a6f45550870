// Any text is either refused with a place inside it, or can be split, differentiated and run.
#include <cstdint>
#include <cstdlib>

#include "tests/support/run_formula.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace drmpc;
  Graph graph(2);
  try {
    const std::string_view text(reinterpret_cast<const char*>(data), size);
    const Expression f = text.find('=') == std::string_view::npos
                             ? parse_formula(text, kXAndY, graph)
                             : parse_comparisons(text, kXAndY, graph).back().excess;
    std::vector<Expression> outputs = graph.pieces(f);
    outputs.push_back(graph.derivatives({&f, 1}, 0)[0]);
    run_formula(graph, outputs, 0.3, -2);
  } catch (const FormulaError& error) {
    if (error.position > size) std::abort();
  }
  return 0;
}
