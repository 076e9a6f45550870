#include "host/rare/proposals.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/layout/plant_view.hpp"
#include "kernels/core/random.hpp"

namespace drmpc {
namespace {

void normalise(Vector& distribution, int first, int end) {
  const double total =
      std::accumulate(distribution.begin() + first, distribution.begin() + end, 0.0);
  for (int l = first; l < end; ++l) distribution[l] /= total;
}

double divergence(const Vector& distribution, const Vector& truth) {
  double sum = 0;
  for (std::size_t l = 0; l < distribution.size(); ++l)
    sum += distribution[l] > 0 ? distribution[l] * std::log(distribution[l] / truth[l]) : 0;
  return sum;
}

}  // namespace

Proposals::Proposals(const Scenario& scenario) {
  for (int s = 0; s < scenario.sources(); ++s) {
    std::vector<int> read;
    for (int c = 0; c < scenario.source(s).support.columns; ++c) {
      if (scenario.reads_component(s, c)) read.push_back(c);
    }
    add_source(scenario.source(s), read, false);
  }
  for (const std::vector<NamedDistribution>* distributions : scenario.plant.parts()) {
    for (const NamedDistribution& distribution : *distributions)
      add_source(quantile_bins(), std::vector<int>(distribution.low < distribution.high ? 1 : 0),
                 true);
  }
}

void Proposals::add_source(const Uncertainty& source, const std::vector<int>& read,
                           bool is_graded) {
  const auto first = static_cast<int>(truth_.size());
  truth_.insert(truth_.end(), source.probabilities.begin(), source.probabilities.end());
  if (!read.empty() && std::ranges::max(source.probabilities) < 1)
    parts_.push_back({source.support, first, first + source.support.rows, read, is_graded});
}

int Proposals::freedom() const {
  int points = 0;
  for (const Part& part : parts_) points += part.end - part.first;
  return points;
}

std::vector<Vector> Proposals::directions() const {
  constexpr int kFewPoints = 12;
  constexpr int kRandom = 4;
  std::vector<Vector> all;
  for (const Part& part : parts_) {
    const Matrix& support = part.support;
    const auto add = [&](auto score) {
      Vector& direction = all.emplace_back(truth_.size());
      for (int l = 0; l < support.rows; ++l) direction[part.first + l] = score(l);
    };
    for (int l = 0; support.rows <= kFewPoints && l < support.rows; ++l)
      add([&](int other) { return other == l ? 1.0 : 0.0; });
    for (const int c : support.rows > 2 ? part.read : std::vector<int>()) {
      double mean = 0;
      for (int l = 0; l < support.rows; ++l) mean += truth_[part.first + l] * support[l][c];
      double reach = kTiny;
      for (int l = 0; l < support.rows; ++l)
        reach = std::max(reach, std::abs(support[l][c] - mean));
      for (const double sign : {1 / reach, -1 / reach}) {
        add([&](int l) { return sign * (support[l][c] - mean); });
        add([&](int l) { return sign * std::abs(support[l][c] - mean); });
        add([&](int l) { return std::min(sign * (support[l][c] - mean), 0.0); });
      }
    }
  }
  const Stream random{0, 0, 0, Purpose::kSearch};
  for (int k = 0; freedom() > 2 && k < kRandom * std::ssize(parts_); ++k) {
    Vector& direction = all.emplace_back(truth_.size());
    for (int l = 0; l < std::ssize(direction); ++l) direction[l] = random.uniform(k, l);
  }
  return all;
}

Vector Proposals::proposed(const Vector& direction, double strength) const {
  Vector distribution = truth_;
  for (const Part& part : parts_) {
    double top = -kInfinity;
    for (int l = part.first; l < part.end; ++l)
      top = truth_[l] > 0 ? std::max(top, direction[l]) : top;
    for (int l = part.first; l < part.end; ++l)
      distribution[l] *= std::exp(std::clamp(strength * (direction[l] - top), -100.0, 0.0));
    normalise(distribution, part.first, part.end);
  }
  return distribution;
}

std::vector<Vector> Proposals::ladder(const Vector& direction, double least) const {
  constexpr int kStrengths = 80;
  std::vector<Vector> distributions;
  double last = 0;
  for (int k = 0; k <= kStrengths; ++k) {  // The strength goes from 1e-4 to 100.
    Vector distribution = proposed(direction, 1e-4 * std::pow(1e6, 1.0 * k / kStrengths));
    const double apart = divergence(distribution, truth_);
    if (k < kStrengths ? apart < std::max(least, 1.7 * last) : apart < 1.05 * last) continue;
    last = apart;
    distributions.push_back(std::move(distribution));
  }
  return distributions;
}

Vector Proposals::weakened(const Vector& distribution, double fraction) const {
  return proposed(log_ratios(distribution), fraction);
}

Vector Proposals::fitted(const Vector& counts, double sequences) const {
  Vector distribution = truth_;
  for (const Part& part : parts_) {
    const double draws =
        std::accumulate(counts.begin() + part.first, counts.begin() + part.end, 0.0);
    if (draws == 0) continue;
    // The G statistic, whose mean under the truth is the number of points minus 1.
    double evidence = 0;
    int suppressed = 0;
    for (int l = part.first; l < part.end; ++l) {
      evidence +=
          counts[l] > 0 ? 2 * sequences * counts[l] * std::log(counts[l] / (draws * truth_[l])) : 0;
      suppressed += counts[l] < std::min(0.5, draws * truth_[l]) ? 1 : 0;
    }
    if (parts_.size() > 1 && evidence < 2 * (part.end - part.first)) continue;
    // The points that failures avoid are together still drawn about once in three sequences.
    for (int l = part.first; l < part.end; ++l)
      distribution[l] = std::max(
          counts[l] / draws, std::min(truth_[l] / 2, 1 / (3 * draws * std::max(suppressed, 1))));
    // If a whole bin fails, a small part of the next bin may fail too, and may be likelier.
    for (int k = 0; part.is_graded && 2 * (k + 1) < part.end - part.first; ++k) {
      distribution[part.first + k + 1] =
          std::max(distribution[part.first + k + 1], distribution[part.first + k] / 2);
      distribution[part.end - k - 2] =
          std::max(distribution[part.end - k - 2], distribution[part.end - k - 1] / 2);
    }
    normalise(distribution, part.first, part.end);
  }
  return distribution;
}

Vector Proposals::log_ratios(const Vector& distribution) const {
  Vector ratios(distribution.size());
  for (std::size_t l = 0; l < distribution.size(); ++l)
    ratios[l] = truth_[l] > 0 ? std::log(distribution[l] / truth_[l]) : 0;
  return ratios;
}

}  // namespace drmpc
