// The optional parts of the planner. A team's type says which of them its kernel is compiled with,
// and each one that is left out saves instructions and registers. A problem runs on any kernel that
// has all the features that it needs.
#pragma once

#include <cstdint>

namespace drmpc {

enum class Feature : std::uint8_t {
  kNonlinear,       ///< Dynamics or a cost in formulas, angles, and tasks that do not end at rest.
  kOutputs,         ///< Constraints other than limits on the states and inputs.
  kTimedEnd,        ///< A deadline, or an earliest step of arrival.
  kFormulaRisk,     ///< `risk.g`, and the gaps between robots.
  kBodies,          ///< Robots that have a shape.
  kManyObstacles,   ///< A scene with a tree of zones.
  kSwept,           ///< The risk on the segment between two steps.
  kSeveralSources,  ///< More than one risk constraint.
  kHeavySets,       ///< The ambiguity sets whose `is_light` is false.
  kConvexTerminal,
  kProofs,
  kNeighbours,        ///< The other agents of a fleet.
  kRecovery,          ///< Plans from a state that is off the last plan.
  kRefinement,        ///< `mpc.refine`.
  kOtherConstraints,  ///< A `risk.constraint` other than the CVaR, or obstacles that are predicted.
  kTracks,            ///< Obstacles that follow a path, and other agents.
  kOtherPolicies,     ///< The controllers other than the learning one.
};

/// A set of features, with a bit for each.
using Features = std::uint32_t;

// NOLINTBEGIN(modernize-avoid-c-style-cast): it takes each enumerator in a template for a cast.
template <Feature... Each>
inline constexpr Features kFeatures = (0U | ... | (1U << static_cast<unsigned>(Each)));

/// The features that team `T`'s kernels are compiled with. A team with fewer specialises this.
template <class T>
inline constexpr Features kFeaturesOf = ~Features{0};

/// Whether team `T` has any of these features.
template <class T, Feature... Any>
inline constexpr bool kSupports = (kFeaturesOf<T> & kFeatures<Any...>) != 0;
// NOLINTEND(modernize-avoid-c-style-cast)

}  // namespace drmpc
