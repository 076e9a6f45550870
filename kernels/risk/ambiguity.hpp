// An ambiguity set, and what is asked of the worst-case CVaR over it:
//
//   sup_{mu in the set} CVaR_beta[g],   CVaR_beta[g] = min_t  t + E_mu[max(g - t, 0)] / beta.
#pragma once

#include <cstdint>

#include "kernels/core/elementary.hpp"
#include "kernels/risk/cvar.hpp"

namespace drmpc {

/// Each kind has a struct that derives from `SetDefaults`, and a line in sets.hpp.
enum class Ambiguity : std::uint8_t {
  kTotalVariation,
  kWasserstein,
  kEmpirical,
  kRobust,
  kKl,
  kMoment,
  kChiSquared,
  kHellinger,
  kCount
};

/// What the controller keeps under `delta`; see constraints.hpp.
enum class RiskConstraint : std::uint8_t { kCvar, kChance, kNominal, kScenario, kConformal };

struct ConstraintView;

/// Where the support points lie. It is needed only by the sets whose `SetTraits` say so.
struct SupportGeometry {
  int components;
  const double* scaled;     ///< [size][components]: each component scaled to [-1/2, 1/2].
  const double* distances;  ///< [size][size]
  const int* order;         ///< The points from left to right, if w is scalar.
};

struct AmbiguitySet {
  Ambiguity kind;
  Distribution centre;  ///< The empirical distribution. The robust set reads only its size.
  double beta;
  double radius;
  SupportGeometry support{};
  /// For a g that only shifts: its risk minus its value at the first support point.
  double excess = kNan;
  RiskConstraint constraint = RiskConstraint::kCvar;
  double tail = 0;  ///< The result of `quantile_tail`, for a constraint other than the CVaR.
  /// If it is not null, it replaces the problem's g. For the nominal constraint it has every
  /// support point at the samples' mean. For obstacles that move by themselves, it has their
  /// predictions.
  const ConstraintView* own_g = nullptr;
};

/// The constants of a radius at which the set holds the true distribution with a given confidence.
/// Below, a is 1 - confidence, N the number of samples, and L the number of support points.
struct Confidence {
  double surprisal;  ///< -ln a; or 0 for a fixed radius.
  double scale;      ///< The part of the radius that does not depend on the samples.
};

/// The range of risks that the caller needs exactly. For a risk at or under `floor`, any upper
/// bound that is at or under `floor` will do. For a risk above `ceiling`, any upper bound will do.
struct Interest {
  double floor = -kInfinity;
  double ceiling = kInfinity;
};

/// One worst case to find, in each lane.
template <Team T>
struct RiskQuery {
  const AmbiguitySet& set;
  LaneArray<T> g;
  LaneArray<T> scratch;
  Range<T> range;
};

struct SetTraits {
  const char* name;
  bool is_light = false;  ///< Whether its solver is in every kernel; see `Feature`.
  bool reads_points = false;
  bool reads_distances = false;
};

/// Each kind of ambiguity set is a struct of static members. It derives from this one, overrides
/// what differs, and adds:
///
///   kTraits
///   solver(query)          an object with `risk(team, interest)` and `weigh(team, floor, weights)`
///   contains(set, distribution, scratch)   whether the distribution is in the set
///   scale(set, surprisal)  the value of `Confidence::scale`
///   widest(set)            a radius at which its worst case is the robust one, whatever its centre
struct SetDefaults {
  /// The radius of a total-variation ball with the same worst case, or -1 if there is none.
  DRMPC_INLINE static double as_total_variation(const AmbiguitySet& set) {
    return set.radius > 0 ? -1 : 0;
  }
  DRMPC_INLINE static double radius(const AmbiguitySet& /*set*/, Confidence confidence,
                                    double samples) {
    return confidence.scale / square_root(samples);
  }
  /// The scratch that is needed: lane arrays for the solver, and plain numbers for `contains`.
  static int scratch(const AmbiguitySet& set) { return 3 * set.centre.size; }
  static int membership_scratch(const AmbiguitySet& /*set*/) { return 0; }
};

}  // namespace drmpc
