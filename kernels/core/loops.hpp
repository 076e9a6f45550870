// Loops with explicit unrolling. Use them only inside a template on a Team, as every kernel is.
#pragma once

#include "kernels/core/portability.hpp"

namespace drmpc {

/// Calls `body(i)` for each i below `Count`, with no loop, so that arrays stay in registers.
template <int Count, class Body>
DRMPC_KERNEL void unrolled(Body body) {
  if constexpr (Count > 1) unrolled<Count - 1>(body);
  body(Count - 1);
}

/// Calls `body(i)` for each i below `count`. A GPU leaves the loop rolled, even where `count` is a
/// constant: the planner is short of instruction cache, so shorter code is faster there.
template <class Body>
DRMPC_KERNEL void for_few(int count, Body body) {
#ifdef __CUDA_ARCH__
#pragma unroll 1
#endif
  for (int i = 0; i < count; ++i) body(i);
}

}  // namespace drmpc
