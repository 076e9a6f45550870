// What only the simulator knows.
#pragma once

#include "kernels/core/random.hpp"
#include "kernels/lmpc/problem.hpp"

namespace drmpc {

struct World {
  Law truth;
  const double* cumulative;  ///< [support]: its running sum.
  int initial_samples;
  bool abort_on_collision;
  std::uint64_t seed;

  /// The support point that sequence `number` meets at this step. Iteration 0 has the initial
  /// samples.
  DRMPC_INLINE int draw(std::uint32_t number, int iteration, int step) const {
    const Stream stream{seed, number, static_cast<std::uint32_t>(iteration), Purpose::kObservation};
    return invert_cumulative(cumulative, truth.size, stream.uniform(step));
  }
};

/// One case of a study.
struct Simulation {
  Lmpc problem;
  World world;
};

}  // namespace drmpc
