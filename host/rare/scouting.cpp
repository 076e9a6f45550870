#include "host/rare/scouting.hpp"

#include <algorithm>
#include <cmath>

#include "host/rare/mixture.hpp"
#include "host/rare/splitting.hpp"

namespace drmpc {
namespace {

double log_uniform(double low, double high, Generator& random) {
  return low * std::pow(high / low, random.uniform());
}

/// Widens a few of the numbers, or all of them.
void widen(std::span<float> point, Generator& random) {
  const double fraction = log_uniform(2.0 / static_cast<double>(point.size()), 2, random);
  const double scale = log_uniform(1.5, 4, random);
  for (float& z : point) {
    if (random.uniform() < fraction) z *= static_cast<float>(scale);
  }
}

/// Pushes a series, or a stretch of it, several standard deviations in one direction.
void push(std::span<float> series, Generator& random) {
  const auto length = static_cast<double>(series.size());
  const auto count = static_cast<std::size_t>(
      random.uniform() < 0.5 ? length : std::ceil(log_uniform(1, length, random)));
  const auto first =
      static_cast<std::size_t>(random.uniform() * static_cast<double>(series.size() - count + 1));
  const double distance = std::copysign(log_uniform(3, 12, random), random.normal());
  for (float& z : series.subspan(first, count))
    z += static_cast<float>(distance / std::sqrt(count));
}

std::vector<Particle> failing_scouts(Trials& trials, int count) {
  const std::vector<RandomSpace::Series> all = trials.series();
  std::vector<Particle> scouts =
      trials.run(count, [&](int index, Generator& random, std::span<float> point) {
        for (float& z : point) z = static_cast<float>(random.normal());
        if (all.empty() || index % 3 > 0) {
          widen(point, random);
        } else {
          const auto [first, size] = all[random() % all.size()];
          push(point.subspan(first, size), random);
        }
      });
  std::erase_if(scouts, [](const Particle& one) { return !one->fails(); });
  return scouts;
}

/// Moves each failure by a Markov chain that keeps the true distribution of failures. Each chain
/// finds its own length of step, since the regions differ in width.
void walk(Trials& trials, std::vector<Particle>& chains) {
  constexpr int kMoves = 24;
  Vector steps(chains.size(), 0.5);
  for (int move = 0; move < kMoves; ++move) {
    const std::vector<Particle> proposed = trials.run(
        static_cast<int>(chains.size()), [&](int index, Generator& random, std::span<float> point) {
          propose_move(*chains[index], steps[index], 1, random, point);
        });
    for (std::size_t k = 0; k < chains.size(); ++k) {
      if (proposed[k]->fails()) chains[k] = proposed[k];
      steps[k] = std::min(steps[k] * (proposed[k]->fails() ? 1.4 : 0.8), 0.9);
    }
  }
}

}  // namespace

Scouted scout(Trials& trials, int size, double guess) {
  std::vector<Particle> chains = failing_scouts(trials, 14 * size);
  if (chains.empty()) return {};
  const std::size_t found = std::min<std::size_t>(chains.size(), size / 2);
  chains.resize(size / 2);
  for (std::size_t k = found; k < chains.size(); ++k) chains[k] = chains[k - found];
  walk(trials, chains);
  Failures ends;
  for (const Particle& one : chains) ends.push_back({one, 1, one->number});
  const Mixture mixture(ends, guess > 0 ? guess : 1e-6);

  Scouted result;
  const int count = 9 * size;
  for (const Particle& one : mixture.sample(trials, count)) {
    const double weight = one->fails() ? one->value * mixture.weight_of(one->point) : 0;
    result.weights.add(weight);
    if (weight > 0) result.failures.push_back({one, weight / count, one->number});
  }
  return result;
}

}  // namespace drmpc
