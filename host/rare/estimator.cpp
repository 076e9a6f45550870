#include "host/rare/estimator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/distributions/normal.hpp>
#include <cmath>
#include <numeric>
#include <optional>

#include "host/rare/mixture.hpp"
#include "host/rare/scouting.hpp"
#include "host/rare/splitting.hpp"
#include "host/support/words.hpp"

namespace drmpc {
namespace {

constexpr int kExploringRepeats = 4;
constexpr int kRepeats = 10;
constexpr std::size_t kMostFailuresHeld = 6000;

enum Method : std::uint8_t { kSubset, kShrinking };
using Searches = std::array<Repeats, 2>;  ///< By method.

/// Rounds up to `digits` significant digits.
double rounded_up(double value, int digits) {
  const double unit = std::pow(10, std::floor(std::log10(value)) + 1 - digits);
  return unit * std::ceil(value / unit);
}

double mean_of(const Repeats& repeats) {
  Sample totals;
  for (const Failures& one : repeats) totals.add(total_of(one));
  return repeats.empty() ? 0 : totals.average();
}

double standard_error(const Sample& sample) {
  const auto count = static_cast<double>(sample.count());
  return std::sqrt(sample.squares() / (count * (count - 1)));
}

/// The failures of all the repeats, to fit a mixture to. A repeat with a low estimate counts for
/// more than its share, since it may have found a region that the others have not.
Failures pooled(const Searches& searches) {
  Failures all;
  for (int family = 0; const Repeats& repeats : searches) {
    for (const Failures& own : repeats) {
      const double root = std::sqrt(total_of(own));
      for (const Failure& one : own) all.push_back({one.particle, one.weight / root, -1 - family});
      ++family;
    }
  }
  return all;
}

/// Appends `more`, with weights that add up to `total`.
void append(const Failures& more, double total, Failures& all) {
  const double own = total_of(more);
  for (const Failure& one : more)
    all.push_back({one.particle, one.weight / own * total, one.family});
}

/// Flattens the weights until their effective number is a third of their count, so that a few
/// failures cannot lead a fit astray.
Failures tempered(Failures failures) {
  const double largest = std::ranges::max(failures, {}, &Failure::weight).weight;
  for (Failure& one : failures) one.weight /= largest;
  while (true) {
    double squares = 0;
    for (const Failure& one : failures) squares += one.weight * one.weight;
    if (3 * std::pow(total_of(failures), 2) >= squares * static_cast<double>(failures.size()))
      return failures;
    for (Failure& one : failures) one.weight = std::pow(one.weight, 0.85);
  }
}

/// Importance sampling of the failures that a mixture covers.
class CoveredPart {
 public:
  CoveredPart(Trials& trials, const Mixture& mixture) : trials_(trials), mixture_(mixture) {}

  void sample(std::int64_t count) {
    constexpr std::int64_t kAtOnce = 4096;
    for (; count > 0; count -= kAtOnce) {
      const auto size = static_cast<int>(std::min(count, kAtOnce));
      const bool holds = failures.size() < kMostFailuresHeld;
      for (const Particle& one : mixture_.sample(trials_, size)) {
        const double weight = one->fails() ? mixture_.weight_of(one->point) : 0;
        const double counted = weight <= mixture_.largest_weight() ? one->value * weight : 0;
        weights_.add(counted);
        largest_ = std::max(largest_, counted);
        if (holds && weight > 0)
          failures.push_back(
              {one, one->value * std::min(weight, mixture_.largest_weight()), one->number});
      }
    }
  }

  std::int64_t count() const { return weights_.count(); }
  double mean() const { return weights_.average(); }
  /// It allows for two more weights as large as the largest, which the run may have missed.
  double error() const {
    return std::sqrt(weights_.squares() + 2 * largest_ * largest_) / static_cast<double>(count());
  }

  /// The first few thousand, with their weights cut to the largest covered one.
  Failures failures;

 private:
  Trials& trials_;
  const Mixture& mixture_;
  Sample weights_;
  double largest_ = 0;
};

/// The estimates of one method's repeats, split by what a mixture covers.
struct Split {
  Split(const Repeats& repeats, const Mixture& mixture) {
    for (const Failures& own : repeats) {
      double rest = 0;
      for (const Failure& one : own) {
        if (mixture.weight_of(one.particle->point) <= mixture.largest_weight()) continue;
        rest += one.weight;
        failures.push_back(one);
      }
      whole.add(total_of(own));
      covered.add(total_of(own) - rest);
      uncovered.add(rest);
    }
  }

  Sample whole;
  Sample covered;
  Sample uncovered;
  Failures failures;  ///< Those that are not covered.
};

/// The failures that a mixture does not cover.
Failures beyond(const Mixture& mixture, Failures failures) {
  std::erase_if(failures, [&](const Failure& one) {
    return mixture.weight_of(one.particle->point) <= mixture.largest_weight();
  });
  return failures;
}

/// The sum of the weights without the two largest, which may be flukes.
double sure_total_of(Failures failures) {
  std::ranges::sort(failures, {}, &Failure::weight);
  failures.resize(std::max<std::size_t>(failures.size(), 2) - 2);
  return total_of(failures);
}

/// What one round found.
struct Round {
  Estimate probability{};
  double cross_check = kNan;
  bool agrees = false;
  std::array<double, 2> by_method{};
  Failures failures;

  double error() const { return probability.high / probability.mean - 1; }
};

/// Compares a round's estimate with figures that do not rest on the same runs. Agreement means that
/// one is known to within about half and is within a factor of 2, and that no search is clearly
/// higher. `leader` is the method whose uncovered part is in the estimate.
void cross_check(const Split& leader, const Split& other, const Scouted& scouted, Round& round) {
  const double estimate = round.probability.mean;
  // The covered part may come from either search, or from both.
  const auto check_with = [&](double of_leader) {
    return std::pair(std::lerp(other.covered.average(), leader.covered.average(), of_leader) +
                         other.uncovered.average(),
                     std::hypot(of_leader * standard_error(leader.covered),
                                (1 - of_leader) * standard_error(other.covered),
                                standard_error(other.uncovered)));
  };
  std::vector checks{check_with(0), check_with(0.5), check_with(1)};
  if (!scouted.failures.empty())
    checks.emplace_back(scouted.weights.average(), 2 * standard_error(scouted.weights));
  const auto distance = [&](const std::pair<double, double>& check) {
    const double factor = std::max(check.first / estimate, estimate / check.first);
    return std::pair(factor > 2 || check.second > 0.45 * check.first, factor);
  };
  const std::pair best = std::ranges::min(checks, {}, distance);
  const auto is_higher = [&](const Split& own) {
    return own.whole.mean(0.005).low > round.probability.high;
  };
  round.cross_check = best.first;
  round.agrees = !distance(best).first && !is_higher(leader) && !is_higher(other);
}

class Estimator {
 public:
  Estimator(Trials& trials, const Accuracy& accuracy)
      : trials_(trials), accuracy_(accuracy), pieces_(trials.pieces()) {
    std::iota(pieces_.begin(), pieces_.end(), 0);
    size_ = static_cast<int>(std::clamp<std::int64_t>(trials.left() / 1000, 32, 256));
  }

  RareEstimate run() {
    // With fewer failures in the first sequences, the searches are the cheaper way.
    constexpr double kCommon = 0.015;
    sample_plainly(std::min<std::int64_t>(1000, trials_.left() / 4));
    if (trials_.plain().average() < kCommon && trials_.dimension() > 0) {
      try {
        if (explore()) {
          while (run_round()) continue;
        }
      } catch (const OutOfSequences&) {  // NOLINT(bugprone-empty-catch): the last round stands.
      }
    }
    while (!round_.agrees && !is_settled(trials_.plain().with_tail(accuracy_.tail)) &&
           trials_.left() > 0)
      sample_plainly(std::min(trials_.plain().count() / 4 + 1, trials_.left()));
    return conclude();
  }

 private:
  bool is_settled(const Estimate& own) const {
    return own.high - own.mean <= accuracy_.relative_error * own.mean ||
           own.high <= accuracy_.limit || own.low > accuracy_.limit;
  }

  void sample_plainly(std::int64_t count) {
    constexpr std::int64_t kAtOnce = 4096;
    for (; count > 0; count -= kAtOnce) {
      for (const Particle& one : trials_.run_plain(static_cast<int>(std::min(count, kAtOnce)))) {
        if (one->fails() && plain_failures_.size() < kMostFailuresHeld)
          plain_failures_.push_back({one, one->value, one->number});
      }
    }
  }

  /// The particles of the searches that run together must fit in a few hundred megabytes.
  int largest_size() const {
    return std::max(5'000'000 / (trials_.dimension() + 50) / static_cast<int>(pieces_.size()), 200);
  }

  /// Runs both searches. Sets `cost_` to their sequences for each particle of each repeat.
  Searches search(int repeats) {
    Searches found;
    const std::int64_t before = trials_.used();
    found[kShrinking] = variance_shrinking(trials_, {repeats, size_});
    checking_ += trials_.used() - before;
    note(found);
    found[kSubset] = subset_simulation(trials_, {repeats, size_}, pieces_, 1e-3 * guess_);
    note(found);
    cost_ = static_cast<double>(trials_.used() - before) / repeats / size_;
    return found;
  }

  Scouted send_scouts() {
    const std::int64_t before = trials_.used();
    Scouted found = scout(trials_, std::min(size_, 1024), guess_);
    checking_ += trials_.used() - before;
    return found;
  }

  /// Keeps what the searches have found, in case no round is finished.
  void note(const Searches& found) {
    if (round_.probability.mean > 0) return;
    round_.by_method = {mean_of(found[kSubset]), mean_of(found[kShrinking])};
    if (std::ranges::max(round_.by_method) == 0) return;
    guess_ = std::ranges::max(round_.by_method);
    round_.failures.clear();
    append(pooled(found), guess_, round_.failures);
  }

  /// Returns whether it found a failure. It leaves half of the budget for a plain bound.
  bool explore() {
    do {
      pool_ = pooled(search(kExploringRepeats));
      if (pool_.empty()) {
        pool_ = send_scouts().failures;
        guess_ = total_of(pool_);
      }
      if (!pool_.empty()) return true;
      size_ = std::min(3 * size_, largest_size());
    } while (static_cast<double>(trials_.used()) + 2 * cost_ * kExploringRepeats * size_ <
             static_cast<double>(trials_.left()));
    return false;
  }

  /// The searches' particles are much alike, so in many dimensions the first fit is noisy. The
  /// mixture's own draws are independent, and each fit to them is better.
  Mixture fitted_mixture() {
    Mixture mixture(pool_, guess_);
    const double least = guess_ / 2;
    for (int pass = 0; pass < (trials_.dimension() > kManyDimensions ? 4 : 1); ++pass) {
      CoveredPart draws(trials_, mixture);
      const std::int64_t wanted =
          std::max({std::int64_t{5} * size_, std::int64_t{25} * trials_.dimension(),
                    30 * std::ssize(mixture.components())});
      draws.sample(std::min({wanted, std::int64_t{12'000}, trials_.left() / 20}));
      if (draws.failures.size() < 20) break;
      Failures all;
      append(pool_, 0.05, all);
      append(trials_.dimension() > kManyDimensions ? tempered(draws.failures) : draws.failures,
             0.95, all);
      mixture = Mixture(all, guess_ = std::max(draws.mean(), least));
    }
    return mixture;
  }

  /// Returns whether another round should follow.
  bool run_round() {
    const Mixture mixture = fitted_mixture();
    const double affordable = 0.7 * static_cast<double>(trials_.left()) / cost_ / repeats_;
    size_ = static_cast<int>(std::clamp(affordable, 16.0, 1.0 * size_));
    const Searches found = search(repeats_);
    const std::array splits{Split(found[kSubset], mixture), Split(found[kShrinking], mixture)};
    const Method leader =
        splits[kShrinking].uncovered.average() > splits[kSubset].uncovered.average() ? kShrinking
                                                                                     : kSubset;
    const Scouted scouted = send_scouts();
    const Failures overlooked = beyond(mixture, scouted.failures);
    const double missing = sure_total_of(overlooked) - splits[leader].uncovered.average();
    CoveredPart covered(trials_, mixture);
    covered.sample(std::clamp<std::int64_t>(trials_.left() / 2, 1, 2000));
    const double particles = 1.0 * repeats_ * size_;
    const auto spent = static_cast<std::int64_t>(cost_ * particles);
    const bool is_last = trials_.left() < 2 * spent;
    while (true) {
      const double lasting = sum_up(covered, splits[leader].uncovered, particles);
      cross_check(splits[leader], splits[1 - leader], scouted, round_);
      const auto [mean, low, high] = round_.probability;
      if (missing > (high - mean) / 2 || trials_.plain().with_tail(0.005).low > high)
        round_.agrees = false;
      const bool could_settle =
          lasting < 0.9 * accuracy_.relative_error && covered.count() < 10 * spent;
      if (!round_.agrees || is_settled(round_.probability) || trials_.left() == 0 ||
          !(could_settle || is_last))
        break;
      covered.sample(std::min(covered.count() / 2 + 1, trials_.left()));
    }
    round_.by_method = {mean_of(found[kSubset]), mean_of(found[kShrinking])};
    if (round_.probability.mean > 0) {
      round_.failures.clear();
      if (covered.mean() > 0) append(covered.failures, covered.mean(), round_.failures);
      append(splits[leader].failures, splits[leader].uncovered.average(), round_.failures);
      if (missing > 0) append(tempered(overlooked), missing, round_.failures);
      guess_ = total_of(round_.failures);
      pool_.clear();
      append(round_.failures, 0.8, pool_);
      append(beyond(mixture, plain_failures_), 0.2, pool_);
      append(pooled(found), 0.2, pool_);
    }
    if (is_last || (round_.agrees && is_settled(round_.probability))) return false;
    grow(particles);
    return true;
  }

  /// Sets the round's interval. Returns the relative error that more importance sampling would
  /// leave.
  double sum_up(const CoveredPart& covered, const Sample& uncovered, double particles) {
    const double mean = covered.mean() + uncovered.average();
    // The repeats of a search are skewed to the right, so they get a fifth of the usual tail. A
    // region of this share could have had no particle at all.
    const double unseen = 25 * mean / particles;
    const double lasting =
        std::hypot(uncovered.mean(accuracy_.tail / 5).high - uncovered.average(), unseen);
    const double deviations = -quantile(boost::math::normal(), accuracy_.tail / 2);
    const double half = std::hypot(deviations * covered.error(), lasting);
    round_.probability = {mean, std::max(mean - half, 0.0), std::min(mean + half, 1.0)};
    return lasting / mean;
  }

  /// The first refit often covers what the last mixture missed, so the first growth is small.
  void grow(double particles) {
    const double needed =
        round_.agrees ? 1.5 * std::pow(round_.error() / accuracy_.relative_error, 2) : 3;
    const double factor = std::clamp(needed, 2.0, ++rounds_ == 1 ? 2.0 : 6.0);
    const double wanted =
        std::min(factor * particles, 0.7 * static_cast<double>(trials_.left()) / cost_);
    size_ = static_cast<int>(std::min(wanted / kRepeats, 1.0 * largest_size()));
    repeats_ = std::max(static_cast<int>(wanted / std::max(size_, 1)), kRepeats);
  }

  RareEstimate conclude() {
    RareEstimate result;
    const Estimate plain = trials_.plain().with_tail(accuracy_.tail);
    // With this many failures, plain sampling stands by itself.
    const bool is_plain = !round_.agrees && (is_settled(plain) || plain_failures_.size() >= 10);
    result.probability = is_plain ? plain : round_.probability;
    result.is_confirmed = is_plain || round_.agrees;
    result.cross_check = is_plain ? kNan : round_.cross_check;
    result.sequences = trials_.used();
    result.checking_sequences = checking_;
    result.tally = trials_.tally();
    Failures failures = round_.failures;
    if ((is_plain || failures.empty()) && !plain_failures_.empty()) {
      failures.clear();
      append(plain_failures_, plain.mean, failures);
    }
    result.regions = find_regions(failures, trials_);
    if (!result.is_confirmed) {
      const double mean = failures.empty() ? kNan : total_of(failures);
      result.probability = {mean, std::fmin(plain.low, mean), std::fmax(plain.high, mean)};
      result.shortfall = why_unconfirmed(failures.empty());
    } else if (!is_settled(result.probability)) {
      // Both figures are rounded up, so that neither can read as if the request had been met.
      const double error = result.probability.high / result.probability.mean - 1;
      result.shortfall = fmt::format(
          "The relative error is {:.3g}, and {} was asked for. That may take about {:.0f} "
          "sequences in all; raise --max-sequences.",
          rounded_up(error, 3), accuracy_.relative_error,
          rounded_up(
              static_cast<double>(result.sequences) * std::pow(error / accuracy_.relative_error, 2),
              2));
    }
    return result;
  }

  std::string why_unconfirmed(bool found_none) const {
    const auto figure = [&](Method method) {
      const double own = round_.by_method[method];
      return own > 0 ? fmt::format("gave {:.2g}", own) : "reached no failure";
    };
    const std::string bound =
        fmt::format("The upper bound comes from the {} that were drawn from the true distribution.",
                    counted(trials_.plain().count(), "sequence"));
    if (trials_.dimension() == 0) return "The scenario has no random number to steer. " + bound;
    if (found_none)
      return fmt::format(
          "No search reached a failure within the budget. "
          "That does not show how rare the event is. {}",
          bound);
    return fmt::format(
        "The methods did not agree before the budget ran out, so the estimate, which joins all "
        "that they found, may be far from the truth. Subset "
        "simulation {}, and variance shrinking {}. {} Raise --max-sequences.",
        figure(kSubset), figure(kShrinking), bound);
  }

  Trials& trials_;
  const Accuracy& accuracy_;
  std::vector<int> pieces_;  ///< Those that subset simulation follows.
  int size_ = 0;
  int repeats_ = kRepeats;
  int rounds_ = 0;
  double cost_ = 0;
  double guess_ = 0;  ///< The best figure for the probability so far.
  std::int64_t checking_ = 0;
  Failures plain_failures_;
  Failures pool_;  ///< For the next mixture.
  Round round_;
};

}  // namespace

RareEstimate estimate_probability(Trials& trials, const Accuracy& accuracy) {
  return Estimator(trials, accuracy).run();
}

}  // namespace drmpc
