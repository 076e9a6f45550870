#include "host/layout/prediction_view.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/constraint_view.hpp"
#include "kernels/policy/prediction/margins.hpp"

namespace drmpc {
namespace {

/// The errors of the predictions that could have been made from the rows of the tracks.
Vector training_errors(const std::vector<Track>& tracks, bool is_first_sighting, int ahead,
                       double unit) {
  Vector errors;
  for (const Track& track : tracks) {
    for (int i = 0; i < (is_first_sighting ? 1 : track.rows); ++i) {
      const double time = track[i][0];
      if (time + ahead > track[track.rows - 1][0] + kSameTime) break;
      if (!is_first_sighting && time - 1 < track[0][0] - kSameTime) continue;
      double error = 0;
      for (int a = 0; a + 1 < track.columns; ++a) {
        const double here = track[i][1 + a];
        const double velocity = is_first_sighting ? 0 : here - coordinate_at(track, time - 1, a);
        error = std::hypot(error, coordinate_at(track, time + ahead, a) - here - ahead * velocity);
      }
      errors.push_back(error / unit);
    }
  }
  return errors;
}

/// The longest step that w can give a random walk.
double longest_stride(const Shape& shape, const Uncertainty& source) {
  double longest = 0;
  for (int l = 0; l < source.support.rows; ++l) {
    double length = 0;
    for (int a = 0; a < shape.shift.rows; ++a) {
      double low = 0;
      double high = 0;
      for (int c = 0; c < shape.shift.columns; ++c) {
        const double one = shape.shift[a][c] * source.lowest()[l][c];
        const double other = shape.shift[a][c] * source.highest()[l][c];
        low += std::min(one, other);
        high += std::max(one, other);
      }
      length = std::hypot(length, std::max(-low, high));
    }
    longest = std::max(longest, length);
  }
  return longest;
}

/// `largest` gets the values of `MoverKind::largest`.
MoverKind make_kind(const ScaledScenario& scenario, const Shape& shape, int horizon,
                    ProblemMemory& memory, Vector& largest) {
  MoverKind kind{};
  kind.slots = scenario.geometry.slots_of(&shape);
  kind.is_walk = shape.tracks ? 0 : 1;
  std::ranges::copy(shape.velocity, kind.velocity);
  Vector training;
  std::vector<int> first{0};
  for (int index = 0; index < 2 * horizon; ++index) {
    const int ahead = index % horizon + 1;
    if (shape.tracks) {
      const Vector errors = training_errors(shape.tracks->training, index >= horizon, ahead,
                                            scenario.length_in(scenario.units.point));
      training.insert(training.end(), errors.begin(), errors.end());
      largest.push_back(errors.empty() ? kNan : std::ranges::max(errors));
      kind.initial_samples = shape.tracks->initial_samples;
    } else {
      largest.push_back(ahead * longest_stride(shape, scenario.source(shape.walk_source)));
    }
    first.push_back(static_cast<int>(training.size()));
  }
  // Where no track lasts long enough, an error is taken to grow as it has so far. With nothing but
  // first sightings to go by, an obstacle may turn back.
  for (int index = 0; index < 2 * horizon; ++index) {
    const int before = index % horizon;
    if (std::isnan(largest[index]))
      largest[index] =
          before > 0 ? largest[index - 1] * (before + 1) / before : 2 * largest[horizon];
  }
  kind.largest = memory.keep(largest);
  kind.training = memory.keep(training);
  kind.first_training = memory.keep(first);
  return kind;
}

}  // namespace

void add_prediction(const ScaledScenario& scenario, int horizon, ProblemMemory& memory,
                    std::vector<ConstraintView>& constraints, Lmpc& problem) {
  std::vector<MoverKind> kinds;
  std::vector<const Shape*> slots;
  for (const Shape* shape : scenario.geometry.movers()) {
    Vector largest;
    MoverKind& kind = kinds.emplace_back(make_kind(scenario, *shape, horizon, memory, largest));
    kind.first_slot = static_cast<int>(slots.size());
    slots.insert(slots.end(), kind.slots, shape);
    double size = shape->radius + std::hypot(shape->half[0], shape->half[1]);
    for (const Edge& edge : shape->edges) size += edge.length / 4;
    const Robot& robot = scenario.geometry.robots[0];
    problem.constraint.diameter += 2 * (size + robot.radius + robot.reach + largest[horizon - 1]);
  }
  const Risk& risk = scenario.risk;
  AmbiguitySet set{risk.ambiguity, {nullptr, kErrorPoints}, risk.beta, risk.radius};
  set.support.components = 1;
  set.constraint = risk.constraint;
  problem.prediction = {memory.keep(kinds),
                        static_cast<int>(kinds.size()),
                        horizon,
                        set,
                        -std::log1p(-risk.confidence),
                        risk.window,
                        constraint_scratch(set)};

  ConstraintView& own = constraints.emplace_back(constraints.front());
  own.formulas = {};
  own.scene = make_mover_scene(scenario, slots, own.scene.swept, memory);
  own.scene.moving = own.scene.tracked = true;
  own.scene.measure = Measure::kSignedDistance;
  problem.further_constraints =
      memory.keep(std::vector(constraints.begin() + 1, constraints.end()));
  problem.sources += 1;
}

}  // namespace drmpc
