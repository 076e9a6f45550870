#include "host/controller/sightings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/support/errors.hpp"

namespace drmpc {
namespace {

bool is_absent(const Vector& position) {
  return std::ranges::all_of(position, [](double value) { return std::isnan(value); });
}

/// The slots from which a track of this number may take one.
std::pair<int, int> slots_for(std::int64_t track, const Geometry& geometry) {
  int first = 0;
  for (const Shape* shape : geometry.movers()) {
    const int end = first + geometry.slots_of(shape);
    if (track < end || (shape->tracks && shape == geometry.movers().back())) return {first, end};
    first = end;
  }
  throw InputError(fmt::format(
      "plan: obstacles has the number {}, but the random walks are numbered from 0 to {}", track,
      first - 1));
}

}  // namespace

void take_sightings(const ObstaclePositions& seen, const CompiledScenario& scenario,
                    const Learner& learner, std::vector<std::int64_t>& track_in_slot) {
  const Geometry& geometry = scenario.geometry;
  const std::ptrdiff_t axes = geometry.axes;
  std::vector<std::int64_t> tracks = track_in_slot;
  Vector positions(learner.obstacles().size(), kNan);
  // A slot stays with its track, and must be seen empty before another takes it.
  const auto was_present = [&](int slot) {
    return learner.step() > 0 && !std::isnan(learner.obstacles(1)[slot * axes]);
  };
  const auto is_free = [&](int slot) {
    return !was_present(slot) && std::isnan(positions[slot * axes]);
  };
  for (const auto& [track, position] : seen) {
    const bool is_finite = std::ranges::all_of(position, [](double x) { return std::isfinite(x); });
    if (track < 0)
      throw InputError(fmt::format("plan: an obstacle has the number {}; give 0 or more", track));
    if (std::ssize(position) != axes || !(is_finite || is_absent(position)))
      throw InputError(fmt::format("plan: obstacle {} is at [{}]; give {} finite coordinates",
                                   track, fmt::join(position, ", "), axes));
    if (!is_finite) continue;
    const auto [first, end] = slots_for(track, geometry);
    int slot = first;
    while (slot < end && !(was_present(slot) && tracks[slot] == track)) ++slot;
    if (slot == end && track < end && is_free(static_cast<int>(track)))
      slot = static_cast<int>(track);
    for (int other = first; slot == end && other < end; ++other)
      slot = is_free(other) ? other : slot;
    if (slot == end)
      throw InputError(fmt::format(
          "plan: there is room for only {} such obstacles at once; give the nearest", end - first));
    tracks[slot] = track;
    for (int a = 0; a < axes; ++a) positions[slot * axes + a] = position[a] / scenario.units.risk;
  }
  for (int slot = 0; const Shape* shape : geometry.movers()) {
    if (!shape->tracks && std::isnan(positions[slot * axes]))
      throw InputError(fmt::format(
          "plan: obstacles lacks number {}, which is a random walk; give its position", slot));
    slot += geometry.slots_of(shape);
  }
  std::ranges::copy(positions, learner.obstacles().begin());
  track_in_slot = std::move(tracks);
}

void learn_walks(std::span<const double> rows, int source, const CompiledScenario& scenario,
                 const Learner& learner) {
  const int horizon = learner.problem().prediction.horizon;
  const int components = scenario.source(source).support.columns;
  const auto count = static_cast<int>(rows.size()) / components;
  if (horizon == 0 || (!learner.problem().updates_samples && learner.iteration() > 0)) return;
  for (int kind = 0; const Shape* shape : scenario.geometry.movers()) {
    for (int first = 0; shape->walk_source == source && first < count; ++first) {
      learner.errors().add_walk(kind, std::min(horizon, count - first), [&](int k, int axis) {
        const std::span w = rows.subspan(std::size_t{1} * (first + k - 1) * components, components);
        return std::inner_product(w.begin(), w.end(), shape->shift[axis], 0.0) /
               scenario.units.risk;
      });
    }
    ++kind;
  }
}

void rescale_sightings(const Lmpc& problem, double factor, Vector& sightings) {
  if (factor == 1 || sightings.empty()) return;
  const PredictionSettings& settings = problem.prediction;
  const int history = history_size(problem, settings);
  Vector scaled(sightings.size());
  for (int i = 0; i < history; ++i) scaled[i] = sightings[i] * factor;
  const PredictionErrors from{settings, &sightings[history - 1] + 1, problem.seen.axes};
  const PredictionErrors to{settings, &scaled[history - 1] + 1, problem.seen.axes};
  for (int index = 0; index < settings.count(); ++index) {
    const auto moved = [&](int bin) {
      return PredictionErrors::bin_of(from.largest(index)[bin] * factor);
    };
    for (int bin = 0; bin < kErrorBins; ++bin) {
      to.counts(index)[moved(bin)] += from.counts(index)[bin];
      double& largest = to.largest(index)[moved(bin)];
      largest = std::max(largest, from.largest(index)[bin] * factor);
    }
    to.margin(index) = from.margin(index) * factor;
    to.ring(index)[0] = from.ring(index)[0];
    for (int i = 1; i <= settings.window; ++i) {
      const int bin = static_cast<int>(from.ring(index)[i]) - 1;
      to.ring(index)[i] = bin < 0 ? 0 : moved(bin) + 1;
    }
  }
  sightings = std::move(scaled);
}

}  // namespace drmpc
