// The obstacles that a Controller is told of, and the slots that they take.
#pragma once

#include <cstdint>

#include "host/controller/learner.hpp"
#include "host/support/public/drmpc/plan.hpp"

namespace drmpc {

/// Gives the learner this step's positions. `track_in_slot` has the track that each slot held last.
/// Throws InputError, and then changes nothing.
void take_sightings(const ObstaclePositions& seen, const CompiledScenario& scenario,
                    const Learner& learner, std::vector<std::int64_t>& track_in_slot);

/// Takes `rows` of w as consecutive steps of the random walks of this source.
void learn_walks(std::span<const double> rows, int source, const CompiledScenario& scenario,
                 const Learner& learner);

/// Converts `Experience::sightings` to a unit of length that is `1 / factor` times as long.
void rescale_sightings(const Lmpc& problem, double factor, Vector& sightings);

}  // namespace drmpc
