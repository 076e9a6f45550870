// What only the simulator knows.
#pragma once

#include "kernels/core/random.hpp"
#include "kernels/lmpc/problem.hpp"
#include "kernels/sim/cell_search.hpp"

namespace drmpc {

/// The draws of one source of uncertainty. Iteration 0 has the initial samples.
struct SourceDraws {
  std::uint64_t seed;
  int source;
  int support;
  int initial_samples;
  int laws;  ///< Sequences take them in turn. But for rare events, there is only the true one.
  const double* cumulative;  ///< [law][support]: running sums.

  /// Part 0 picks the support point, and the later ones a value within its bin.
  DRMPC_INLINE double uniform(std::uint32_t number, int iteration, int step, int part) const {
    const Stream stream{seed, number, static_cast<std::uint32_t>(iteration), Purpose::kObservation};
    return stream.uniform(step, source << 16 | part);
  }

  /// The support point that sequence `number` meets at this step.
  DRMPC_INLINE int draw(std::uint32_t number, int iteration, int step) const {
    const double* own = cumulative + static_cast<std::ptrdiff_t>(number % laws) * support;
    return invert_cumulative(own, support, uniform(number, iteration, step, 0));
  }
};

/// A constraint, and a law over its support points.
struct Weighted {
  ConstraintView constraint;
  Law law;
};

struct TrueSource {
  SourceDraws draws;
  Law truth;  ///< Of the controller's support points, or bins.
  /// Over those, at the steps; but beside a real law, swept if the controller's is.
  ConstraintView at_steps;
  /// For the true CVaR; swept if the controller's is. Of a real law, this is a fine grid.
  Weighted fine;

  ConstraintView on_ways;  ///< If there is no real law.

  RealLaw real;
  ConstraintView enclosing;  ///< Like `fine`, but bounding g over each bin.
  CellBounds cells_at_steps;
  CellBounds cells_on_ways;
  const double* shifts;
};

struct World {
  const TrueSource* sources;
  int source_count;
  bool abort_on_collision;
  bool guards_bins;
  int robot_count;

  // The most that any source needs.
  int support;
  int point_size;
  int components;
  int membership_scratch;
};

/// One case of a study.
struct Simulation {
  Lmpc problem;
  World world;
};

}  // namespace drmpc
