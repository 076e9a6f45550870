#include "host/rare/regions.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "host/rare/mixture.hpp"

namespace drmpc {
namespace {

/// For each component, the first one that it is joined to.
std::vector<int> joined_components(const Mixture& mixture) {
  constexpr double kLeastCosine = 0.6;
  const std::vector<Mixture::Component>& all = mixture.components();
  std::vector<int> labels(all.size());
  std::iota(labels.begin(), labels.end(), 0);
  for (std::size_t a = 0; a < all.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      const double shorter = std::min(all[a].mean.norm(), all[b].mean.norm());
      const double longer = std::max(all[a].mean.norm(), all[b].mean.norm());
      // Means near the origin have no direction to tell them apart.
      if (longer > 1.5 && all[a].mean.dot(all[b].mean) <= kLeastCosine * shorter * longer) continue;
      const auto [low, high] = std::minmax({labels[a], labels[b]});
      std::ranges::replace(labels, high, low);
    }
  }
  return labels;
}

std::vector<Failures> sorted_into_regions(const Failures& failures, int dimension) {
  if (dimension == 0) return {failures};
  // In more dimensions, a shell would fall into many pieces.
  const Mixture mixture(failures, total_of(failures), /*may_surround=*/dimension > 3);
  const std::vector<int> labels = joined_components(mixture);
  std::map<int, Failures> by_label;
  for (const Failure& one : failures)
    by_label[labels[mixture.component_of(one.particle->point)]].push_back(one);
  std::vector<Failures> regions;
  regions.reserve(by_label.size());
  for (auto& [label, own] : by_label) regions.push_back(std::move(own));
  std::ranges::stable_sort(regions, std::greater(), total_of);
  // So small a region is as likely to be a few stray failures.
  const double least = std::min(0.01 * total_of(failures), 0.1 * total_of(regions.front()));
  std::erase_if(regions, [&](const Failures& own) { return total_of(own) < least; });
  return regions;
}

}  // namespace

Regions find_regions(const Failures& failures, Trials& trials) {
  if (failures.empty()) return {};
  Regions found;
  // A weighted sample without replacement takes the lowest of these keys (Efraimidis and Spirakis).
  std::multimap<double, std::pair<const TrialRun*, int>> ranked;
  const std::vector<Failures> regions = sorted_into_regions(failures, trials.dimension());
  for (int region = 0; const Failures& own : regions) {
    found.shares.push_back(total_of(own) / total_of(failures));
    Vector keys;
    for (const Failure& one : own)
      keys.push_back(-std::log1p(-trials.random().uniform()) / one.weight);
    *std::ranges::min_element(keys) = -found.shares.back();
    for (std::size_t i = 0; i < own.size(); ++i)
      ranked.emplace(keys[i], std::pair(own[i].particle.get(), region));
    ++region;
  }
  std::set<const TrialRun*> taken;
  for (const auto& [key, one] : ranked) {
    if (std::ssize(taken) < kFailuresKept && taken.insert(one.first).second)
      found.examples.push_back(
          {trials.numbers_of(*one.first), one.second, found.shares[one.second]});
  }
  return found;
}

}  // namespace drmpc
