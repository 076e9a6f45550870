#include "host/model/zone_tree.hpp"

#include <algorithm>
#include <cmath>

namespace drmpc {
namespace {

/// Up to about this many obstacles, the walk through a tree takes as long as it saves.
constexpr std::size_t kMostWithoutTree = 12;

/// Appends the subtree of these leaves. It is split at the median, across its longest side.
void add_subtree(std::span<ZoneNode> leaves, int axes, std::vector<ZoneNode>& nodes) {
  const std::size_t own = nodes.size();
  nodes.push_back(leaves.front());
  if (leaves.size() > 1) {
    ZoneNode box{{}, {kInfinity, kInfinity, kInfinity}, 0, -1};
    for (int a = 0; a < axes; ++a) {
      double low = kInfinity;
      double high = -kInfinity;
      for (const ZoneNode& leaf : leaves) {
        low = std::min(low, leaf.centre[a] - leaf.half[a]);
        high = std::max(high, leaf.centre[a] + leaf.half[a]);
      }
      box.centre[a] = (low + high) / 2;
      // The margin allows for rounding, so that the box holds every leaf.
      box.half[a] = (high - low) / 2 + kSumRounding * std::max(-low, high);
    }
    nodes[own] = box;
    const auto longest = std::max_element(box.half, box.half + axes) - box.half;
    std::ranges::stable_sort(leaves, {},
                             [&](const ZoneNode& leaf) { return leaf.centre[longest]; });
    add_subtree(leaves.first(leaves.size() / 2), axes, nodes);
    add_subtree(leaves.subspan(leaves.size() / 2), axes, nodes);
  }
  nodes[own].end = static_cast<int>(nodes.size());
}

/// The median distance from one leaf to the next, or the median size of a zone if that is more. The
/// tree has put neighbours next to each other.
double spacing_of(std::span<const ZoneNode> leaves, int axes) {
  Vector distances;
  Vector sizes;
  for (std::size_t k = 1; k < leaves.size(); ++k) {
    double distance = 0;
    for (int a = 0; a < axes; ++a)
      distance = std::max(distance, std::abs(leaves[k].centre[a] - leaves[k - 1].centre[a]));
    distances.push_back(distance);
    sizes.push_back(2 * *std::min_element(leaves[k].half, leaves[k].half + axes));
  }
  const auto median = [](Vector& values) {
    std::ranges::nth_element(values, values.begin() + std::ssize(values) / 2);
    return values[values.size() / 2];
  };
  return std::max(median(distances), median(sizes));
}

}  // namespace

ZoneTree make_zone_tree(std::span<const Obstacle> obstacles, int axes, ProblemMemory& memory) {
  std::vector<ZoneNode> still;
  std::vector<ZoneNode> nodes;
  for (int o = 0; const Obstacle& obstacle : obstacles) {
    ZoneNode leaf{{}, {kInfinity, kInfinity, kInfinity}, static_cast<int>(nodes.size()) + 1, o++};
    if (std::ranges::count(obstacle.velocity, 0.0) < kMaxAxes || obstacle.last_step > 0) {
      nodes.push_back(leaf);
      continue;
    }
    std::copy_n(obstacle.zone_centre, axes, leaf.centre);
    std::copy_n(obstacle.zone_half, axes, leaf.half);
    still.push_back(leaf);
  }
  if (still.size() <= kMostWithoutTree) return {};
  add_subtree(still, axes, nodes);
  const double spacing = spacing_of(still, axes);
  if (!(spacing > 0)) return {};
  return {memory.keep(nodes), std::ssize(nodes), spacing};
}

}  // namespace drmpc
