// The list of ambiguity sets, and the operations on them other than the worst-case CVaR.
#pragma once

#include "kernels/risk/chi_squared.hpp"
#include "kernels/risk/hellinger.hpp"
#include "kernels/risk/kl.hpp"
#include "kernels/risk/moment.hpp"
#include "kernels/risk/total_variation.hpp"
#include "kernels/risk/wasserstein.hpp"

namespace drmpc {

/// Calls `visit` with the struct of that kind; see `SetDefaults`.
DRMPC_CALLS_EITHER_SIDE
template <class Visit>
DRMPC_INLINE auto visit_set(Ambiguity kind, Visit visit) {
  if (kind == Ambiguity::kTotalVariation) return visit(TotalVariation{});
  if (kind == Ambiguity::kWasserstein) return visit(Wasserstein{});
  if (kind == Ambiguity::kEmpirical) return visit(Empirical{});
  if (kind == Ambiguity::kKl) return visit(KullbackLeibler{});
  if (kind == Ambiguity::kMoment) return visit(Moment{});
  if (kind == Ambiguity::kChiSquared) return visit(ChiSquared{});
  if (kind == Ambiguity::kHellinger) return visit(Hellinger{});
  assert(kind == Ambiguity::kRobust);
  return visit(Robust{});
}

DRMPC_INLINE bool contains(const AmbiguitySet& set, const double* distribution, double* scratch) {
  return visit_set(set.kind, [&](auto kind) { return kind.contains(set, distribution, scratch); });
}

/// `surprisal` is as in `Confidence`.
DRMPC_INLINE Confidence confidence_for(const AmbiguitySet& set, double surprisal) {
  if (surprisal == 0 || set.centre.size == 1) return {0, 0};
  return {surprisal, visit_set(set.kind, [&](auto kind) { return kind.scale(set, surprisal); })};
}

/// The radius after this many samples. With no confidence, it is the fixed `set.radius`.
DRMPC_INLINE double radius_for(const AmbiguitySet& set, Confidence confidence, double samples) {
  if (set.kind == Ambiguity::kRobust) return kInfinity;
  if (set.kind == Ambiguity::kEmpirical) return 0;
  if (confidence.surprisal == 0) return set.radius;
  return visit_set(set.kind, [&](auto kind) { return kind.radius(set, confidence, samples); });
}

inline SetTraits traits_of(Ambiguity kind) {
  return visit_set(kind, [](auto set) { return set.kTraits; });
}

inline int risk_scratch(const AmbiguitySet& set) {
  return visit_set(set.kind, [&](auto kind) { return kind.scratch(set); });
}

inline int membership_scratch(const AmbiguitySet& set) {
  return visit_set(set.kind, [&](auto kind) { return kind.membership_scratch(set); });
}

}  // namespace drmpc
