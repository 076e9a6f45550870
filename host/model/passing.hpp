// How near agents' paths come to each other, through the kernels' own maths.
#pragma once

#include "host/scenario/scenario.hpp"
#include "kernels/core/scalar_team.hpp"
#include "kernels/model/neighbours.hpp"

namespace drmpc {

/// `places` has a row for each step.
inline PositionPath as_positions(const Matrix& places) {
  return {{places.values.data(), places.columns, places.rows}, nullptr, places.columns};
}

inline Matrix places_of(PositionPath positions) {
  Matrix places(positions.count, positions.axes);
  for (int t = 0; t < positions.count; ++t) {
    for (int a = 0; a < positions.axes; ++a)
      places[t][a] = positions.points[t * positions.stride + positions.entry(a)];
  }
  return places;
}

/// The positions in rows that begin with an agent's states.
inline Matrix places_of(const Scenario& agent, const Matrix& points) {
  return places_of({{points.values.data(), points.columns, points.rows},
                    agent.geometry.robots[0].position,
                    agent.geometry.axes});
}

/// The least distance between two paths. Both start at time 0, and wait at their ends.
inline double closest_pass(const Matrix& one, const Matrix& other, bool swept) {
  return closest_pass(ScalarTeam{}, as_positions(one), as_positions(other), swept, true);
}

}  // namespace drmpc
