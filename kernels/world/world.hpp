// The truth, which only the simulator knows: the distributions of w, the real scene and the plant.
#pragma once

#include "kernels/risk/ambiguity.hpp"
#include "kernels/world/cell_constraint.hpp"
#include "kernels/world/movers.hpp"
#include "kernels/world/plant.hpp"

namespace drmpc {

struct TrueSource {
  SourceDraws draws;
  SourceDraws training;   ///< For the initial samples.
  const double* support;  ///< [support][component]
  int components;
  int first_iteration;  ///< From which this distribution holds.
  // For a log that is read in order.
  const double* rows;  ///< [row][component]
  const int* points;   ///< [row]: its support point.
  Distribution truth;  ///< Of the controller's support points, or bins.
  /// g over those points, at the steps. If there is a real distribution, it is swept when the
  /// controller's g is.
  ConstraintView at_steps;
  ConstraintView guarded;  ///< The controller's g, but not tightened by a tube.
  /// g for the true CVaR, which is swept if the controller's is. If there is a real distribution,
  /// it bounds g over each bin.
  ConstraintView for_risk;

  ConstraintView on_segments;  ///< If there is no real distribution.

  RealDistribution real;
  CellConstraint cells;
};

struct Metrics;

/// A constraint that applies to a trajectory only if that has enough steps.
struct LateConstraint {
  int place;  ///< In the user's list, from 1.
  int least_steps;
};

struct World {
  /// [stage][source]. A new *stage* begins at each iteration at which a distribution changes.
  const TrueSource* sources;
  const int* stage_starts;  ///< [stage]
  const Mover* movers;
  const Plant* plant;      ///< Null if the plant follows each plan exactly.
  const Metrics* metrics;  ///< Null if the scenario has none.
  /// Null unless this is the world of a whole fleet, whose agents stand side by side in it.
  const World* agents;
  double risk_limit;  ///< A true CVaR above this is reported as over delta.
  LateConstraint late_constraint;
  int source_count;
  bool abort_on_collision;
  bool guards_bins;
  bool can_collide;     ///< Whether it has an obstacle, a formula for g, or a second robot.
  bool runs_in_lanes;   ///< Whether lane_loop.hpp can run its sequences.
  int parameter_count;  ///< The parameters that the plant draws.
  int robot_count;
  int metric_count;

  // The most that any source needs.
  int support;
  int point_size;
  int components;
  int membership_scratch;
  /// Of the sources whose values are drawn as a series; see series.hpp. It is 0 if there is none.
  int series_components;
  int stages;
  int mover_count;
  int plant_row_size;
  /// 1 if a trajectory may depend on the w of earlier iterations.
  int heeds_samples;
  int guards_segments;  ///< 1 with `risk.between_steps`.
  /// 1 if a real distribution is scored only by the values that were drawn, and has no true CVaR.
  std::int64_t scores_only_draws;

  DRMPC_INLINE const TrueSource* sources_at(int iteration) const {
    std::ptrdiff_t stage = stages - 1;
    while (stage > 0 && stage_starts[stage] > iteration) --stage;
    return sources + stage * source_count;
  }
};

}  // namespace drmpc
