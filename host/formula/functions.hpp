// The functions that a formula may call, each built from the graph's operations.
#pragma once

#include <string_view>

#include "host/formula/graph.hpp"

namespace drmpc {

struct Function {
  static constexpr int kTwoOrMore = -1;

  std::string_view name;
  int arguments;
  Expression (*build)(Graph& graph, std::span<const Expression> arguments);
  /// Whether the user may give this name to nothing else. The others came after release 0.3.0.
  bool is_reserved = true;
};

/// The first argument of `if` is 1 where its comparison holds, 0 where not, and NaN if undefined.
std::span<const Function> functions();

/// 0, or NaN where `value` is. It is added to every jump, whose derivative would otherwise be a
/// constant 0 and make a formula look linear.
Expression zero_if_defined(Graph& graph, Expression value);

}  // namespace drmpc
