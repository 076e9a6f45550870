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

/// Calls `body(i)` for each i below `count`. It is for hot loops with a short body, where a GPU
/// would spend half its time advancing pointers. On a GPU the loop is unrolled, with no remainder
/// loop. The exception is a compiled kernel with no optional feature. Its hot code then comes near
/// to fitting the instruction cache, which an H100 repays more than the added instructions cost.
template <class Body>
DRMPC_KERNEL void for_few(int count, Body body) {
#if defined(DRMPC_FEATURES) && DRMPC_FEATURES == 0
#pragma unroll 1
  for (int i = 0; i < count; ++i) body(i);
#elif defined(__CUDA_ARCH__)
#ifdef DRMPC_FACTS
#pragma unroll  // It has an effect only where `count` is a constant.
#else
#pragma unroll 1
#endif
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
