#include "host/rare/mixture.hpp"

#include <algorithm>
#include <boost/math/distributions/normal.hpp>
#include <cmath>
#include <map>
#include <numeric>

namespace drmpc {
namespace {

using Component = Mixture::Component;
using Coordinates = Eigen::Map<const Eigen::VectorXf>;
using Members = std::vector<int>;

constexpr int kMostComponents = 400;
constexpr int kMostFitted = 6000;

Coordinates coordinates_of(std::span<const float> point) {
  return {point.data(), std::ssize(point)};
}

/// The log of a component's part of the mixture's density, over the true density.
double log_ratio(const Component& own, const Coordinates& z) {
  return std::log(own.fraction) - static_cast<double>(z.size()) * std::log(own.scale) +
         (z.squaredNorm() - (z - own.mean).squaredNorm() / (own.scale * own.scale)) / 2;
}

/// The failures with weights that add up to 1, with no particle twice, and not too many.
Failures thinned(const Failures& failures) {
  const double total = total_of(failures);
  Failures some;
  std::map<const TrialRun*, std::size_t> places;
  const double least = std::ssize(failures) > kMostFitted ? 1.0 / kMostFitted : 0;
  for (double owed = 0; const Failure& one : failures) {
    owed += one.weight / total;
    if (owed < least || owed == 0) continue;
    const auto [place, is_new] = places.try_emplace(one.particle.get(), some.size());
    if (is_new) some.push_back({one.particle, 0, one.family});
    some[place->second].weight += std::exchange(owed, 0);
  }
  return some;
}

/// Removes most of the noise from a mean whose coordinates each have this `variance`. Those that
/// stand out stay, and the rest are shrunk together, as James and Stein showed.
Eigen::VectorXf denoised(Eigen::VectorXf mean, double variance) {
  const auto threshold = static_cast<float>(std::sqrt(2 * std::log(mean.size()) * variance));
  const Eigen::ArrayXf small = (mean.array().abs() < threshold).select(mean.array(), 0);
  const auto count = static_cast<double>((small != 0).count());
  if (count > 2)
    mean.array() -=
        static_cast<float>(std::min((count - 2) * variance / small.square().sum(), 1.0)) * small;
  return mean;
}

class MixtureFit {
 public:
  MixtureFit(const Failures& failures, double probability)
      : failures_(thinned(failures)),
        probability_(probability),
        distance_(-quantile(boost::math::normal(), std::clamp(probability, 1e-300, 0.1))),
        open_(failures_.size()) {
    std::iota(open_.begin(), open_.end(), 0);
  }

  std::vector<Component> run(bool may_surround) {
    // A single region is best fitted by all the failures, and a shell about the origin only by all.
    const Component whole = fit(open_);
    Members near = open_;
    std::erase_if(near, [&](int i) { return !is_in_line(whole, i); });
    if (weight_in(near) > 0.9 ||
        (may_surround && median_weight(whole, open_) < kWellCovered * probability_))
      add(whole, open_);
    while (weight_in(open_) > kNegligible && std::ssize(components_) < kMostComponents) {
      const int seed = std::ranges::max(open_, {}, [&](int i) { return failures_[i].weight; });
      const Members members = region_of(seed);
      add(fit(members), members);
      std::erase(open_, seed);
    }
    for (int pass = 0; pass < 2; ++pass) reassign();
    return std::move(components_);
  }

  const Failures& failures() const { return failures_; }

 private:
  /// In units of the probability. At a half-space 6 deviations away, the best shift gives up to 15.
  static constexpr double kWellCovered = 40;
  static constexpr double kNegligible = 1e-3;

  Coordinates point(int i) const { return coordinates_of(failures_[i].particle->point); }

  double weight_in(const Members& members) const {
    double sum = 0;
    for (const int i : members) sum += failures_[i].weight;
    return sum;
  }

  Component fit(const Members& members) const {
    const double total = weight_in(members);
    const Eigen::Index size = point(0).size();
    Eigen::VectorXf mean = Eigen::VectorXf::Zero(size);
    for (const int i : members) mean += static_cast<float>(failures_[i].weight / total) * point(i);
    // The particles of one family are alike, so the mean's noise shows only between families.
    std::map<int, std::pair<double, Eigen::VectorXf>> families;
    for (const int i : members) {
      auto& [weight, departure] =
          families.try_emplace(failures_[i].family, 0, Eigen::VectorXf::Zero(size)).first->second;
      weight += failures_[i].weight / total;
      departure += static_cast<float>(failures_[i].weight / total) * (point(i) - mean);
    }
    double between = 0;
    double concentration = 0;
    for (const auto& [number, family] : families) {
      between += family.second.squaredNorm() / static_cast<double>(size);
      concentration += family.first * family.first;
    }
    mean = denoised(mean, between + 0.7 * concentration * concentration);
    double variance = 0;
    for (const int i : members)
      variance +=
          failures_[i].weight / total * (point(i) - mean).squaredNorm() / static_cast<double>(size);
    const bool is_wide = variance > 1 + 2 * std::sqrt(2 / static_cast<double>(size));
    return {mean, is_wide ? std::sqrt(variance) : 1, total};
  }

  /// The open failures that lie about as far along one direction as their mean does. The direction
  /// starts as the seed's, or as that of its few large coordinates.
  Members region_of(int seed) const {
    constexpr double kSlack = 0.7;  // A failure that is this much nearer has a far larger weight.
    const Eigen::VectorXf whole = point(seed);
    const auto size = static_cast<double>(whole.size());
    const Eigen::VectorXf large =
        (whole.array().abs() > static_cast<float>(std::sqrt(2 * std::log(size)) + 0.5))
            .select(whole, 0);
    const bool is_sparse = size > 10 && large.norm() > 0.7 * distance_;
    Eigen::VectorXf direction = is_sparse ? large : whole;
    // The seed's own noise adds `size` to its squared length, and nothing to others' projections.
    double reach = is_sparse ? std::min<double>(large.norm(), distance_ + 1)
                             : std::max(distance_ * distance_,
                                        whole.squaredNorm() - size - 2 * std::sqrt(2 * size)) /
                                   whole.norm();
    Members members;
    for (int pass = 0; pass < 4; ++pass) {
      direction.normalize();
      members.clear();
      std::ranges::copy_if(open_, std::back_inserter(members), [&](int i) {
        return i == seed || point(i).dot(direction) >= reach - kSlack;
      });
      direction = fit(members).mean;
      reach = direction.norm();
    }
    return members;
  }

  double median_weight(const Component& own, Members members) const {
    Vector ratios(failures_.size());
    for (const int i : members) ratios[i] = log_ratio(own, point(i));
    std::ranges::sort(members, {}, [&](int i) { return ratios[i]; });
    double left = weight_in(members) / 2;
    const auto middle = std::find_if(members.begin(), members.end() - 1,
                                     [&](int i) { return (left -= failures_[i].weight) <= 0; });
    return std::exp(-ratios[*middle]);
  }

  /// In many dimensions, a failure belongs to a component if it lies well along its mean.
  bool is_in_line(const Component& own, int i) const {
    return own.mean.size() > kManyDimensions && own.mean.norm() > distance_ / 2 &&
           point(i).dot(own.mean) > 0.6 * own.mean.squaredNorm();
  }

  /// Adds a component, and closes the failures that it draws often enough.
  void add(const Component& own, const Members& members) {
    const double largest = std::clamp(3 * median_weight(own, members), kWellCovered * probability_,
                                      50 * kWellCovered * probability_);
    components_.push_back(own);
    std::erase_if(open_, [&](int i) {
      return is_in_line(own, i) || log_ratio(own, point(i)) > -std::log(largest);
    });
  }

  void reassign() {
    std::map<std::ptrdiff_t, Members> groups;
    Vector ratios(components_.size());
    for (int i = 0; i < std::ssize(failures_); ++i) {
      std::ranges::transform(components_, ratios.begin(),
                             [&](const Component& own) { return log_ratio(own, point(i)); });
      groups[std::ranges::max_element(ratios) - ratios.begin()].push_back(i);
    }
    components_.clear();
    for (const auto& [place, members] : groups) components_.push_back(fit(members));
  }

  Failures failures_;
  double probability_;
  double distance_;  ///< From the origin to a half-space that has the event's probability.
  Members open_;     ///< The failures that no component draws often enough yet.
  std::vector<Component> components_;
};

}  // namespace

Mixture::Mixture(const Failures& failures, double probability, bool may_surround) {
  MixtureFit fit(failures, probability);
  components_ = fit.run(may_surround);
  // A region's share is only roughly known, so small ones get more than theirs.
  double total = 0;
  for (Component& own : components_) total += own.fraction = std::pow(own.fraction, 0.75);
  for (Component& own : components_) own.fraction /= total;

  std::vector<std::pair<double, double>> weights;
  for (const Failure& one : fit.failures())
    weights.emplace_back(weight_of(one.particle->point), one.weight);
  std::ranges::sort(weights);
  double left = 0.9;
  const auto usual = std::find_if(weights.begin(), weights.end() - 1,
                                  [&](const auto& one) { return (left -= one.second) <= 0; });
  // The relative variance of a covered weight is at most this factor.
  largest_weight_ = std::clamp(10 * usual->first, 300 * probability, 5000 * probability);
}

int Mixture::component_of(std::span<const float> point) const {
  const auto ratio = [&](const Component& own) { return log_ratio(own, coordinates_of(point)); };
  return static_cast<int>(std::ranges::max_element(components_, {}, ratio) - components_.begin());
}

double Mixture::weight_of(std::span<const float> point) const {
  double density = 0;
  for (const Component& own : components_)
    density += std::exp(log_ratio(own, coordinates_of(point)));
  return 1 / density;
}

std::vector<Particle> Mixture::sample(Trials& trials, int count) const {
  return trials.run(count, [&](int index, Generator& random, std::span<float> point) {
    draw((index + random.uniform()) / count, random, point);
  });
}

void Mixture::draw(double quantile, Generator& random, std::span<float> point) const {
  const auto own =
      std::find_if(components_.begin(), components_.end() - 1,
                   [&](const Component& one) { return (quantile -= one.fraction) < 0; });
  for (Eigen::Index i = 0; i < own->mean.size(); ++i)
    point[i] = own->mean[i] + static_cast<float>(own->scale * random.normal());
}

}  // namespace drmpc
