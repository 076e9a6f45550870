// Loops that say how they are unrolled. Their bodies must belong to a Team's template, as a kernel
// does.
#pragma once

#include "kernels/core/portability.hpp"

namespace drmpc {

/// Calls `body(i)` for each i below `Count`, with no loop, so that arrays stay in registers.
template <int Count, class Body>
DRMPC_KERNEL void unrolled(Body body) {
  if constexpr (Count > 1) unrolled<Count - 1>(body);
  body(Count - 1);
}

/// Calls `body(i)` for each i below `count`, in a hot loop with a short body. A GPU would spend
/// half of that on moving its pointers, so there it is unrolled, with no remainder to pay for.
template <class Body>
DRMPC_KERNEL void for_few(int count, Body body) {
#ifdef __CUDA_ARCH__
#pragma unroll 1
  for (int first = 0; count > 0; first += 5, count -= 5) {
#pragma unroll
    for (int k = 0; k < 5; ++k) {
      if (k > 0 && k >= count) return;
      body(first + k);
    }
  }
#else
  for (int i = 0; i < count; ++i) body(i);
#endif
}

}  // namespace drmpc
