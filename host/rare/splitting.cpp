#include "host/rare/splitting.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

namespace drmpc {
namespace {

/// The states of a Markov chain. Each level aims to be this many times rarer than the one before.
constexpr int kChainLength = 8;
/// The most levels. They reach a probability of about 1e-45.
constexpr int kMostLevels = 50;

struct Population {
  std::vector<Particle> particles;
  double probability = 1;  ///< That of the present level.
  // For subset simulation.
  int piece = 0;
  double level = -kInfinity;
};

/// Regrows populations. The chains of all of them move together, to make large batches.
class Chains {
 public:
  using Within = std::function<bool(const Population&, const TrialRun&)>;

  Chains(Trials& trials, int size) : trials_(trials), chains_(std::max(size / kChainLength, 1)) {}

  int count() const { return chains_; }

  /// Each population's particles, of which it must have some, are the seeds. The normal numbers
  /// have the standard deviation `scale`. The last `count()` particles are then the chains' ends.
  void regrow(const std::vector<Population*>& all, double scale, const Within& is_within) {
    for (Population* one : all) one->particles = resampled(one->particles);
    for (int move = 1; move < kChainLength; ++move) {
      const auto present = [&](int index) {
        return all[index / chains_]->particles[(move - 1) * chains_ + index % chains_];
      };
      const std::vector<Particle> proposed = trials_.run(
          static_cast<int>(all.size()) * chains_,
          [&](int index, Generator& random, std::span<float> point) {
            // Steps of several sizes suit regions of several shapes.
            const double step = std::min(
                steps_[all[index / chains_]->piece] * std::pow(5, random.uniform() - 0.5), 1.0);
            propose_move(*present(index), step, scale, random, point);
          });
      std::map<int, Sample> accepted;
      for (int index = 0; index < std::ssize(proposed); ++index) {
        Population& own = *all[index / chains_];
        const bool moves = is_within(own, *proposed[index]);
        accepted[own.piece].add(moves ? 1 : 0);
        own.particles.push_back(moves ? proposed[index] : present(index));
      }
      for (const auto& [piece, rate] : accepted)
        steps_[piece] =
            std::clamp(steps_[piece] * std::exp(rate.average() - kAcceptance), 1e-3, 1.0);
    }
  }

 private:
  /// Near the best rate for a half-space, by Papaioannou et al. (2015).
  static constexpr double kAcceptance = 0.4;

  std::vector<Particle> resampled(const std::vector<Particle>& seeds) {
    const double offset = trials_.random().uniform();
    std::vector<Particle> picked(chains_);
    for (int k = 0; k < chains_; ++k)
      picked[k] = seeds[static_cast<std::size_t>((k + offset) * static_cast<double>(seeds.size()) /
                                                 chains_)];
    return picked;
  }

  Trials& trials_;
  int chains_;
  Vector steps_ = Vector(trials_.pieces(), 0.6);  ///< For each piece.
};

std::vector<Particle> run_scaled(Trials& trials, int count, double scale) {
  return trials.run(count, [&](int, Generator& random, std::span<float> point) {
    for (float& z : point) z = static_cast<float>(scale * random.normal());
  });
}

class SubsetSimulation {
 public:
  SubsetSimulation(Trials& trials, int size, std::vector<int> pieces)
      : trials_(trials), chains_(trials, size), pieces_(std::move(pieces)) {}

  Repeats run(int count, double negligible) {
    std::vector<Population> all;
    for (int repeat = 0; repeat < count; ++repeat) {
      const std::vector<Particle> first = trials_.run_plain(chains_.count() * kChainLength);
      for (const int piece : pieces_) all.push_back({first, 1, piece});
    }
    Repeats repeats(count);
    std::vector<Population*> open(all.size());
    std::iota(open.begin(), open.end(), all.data());
    for (int level = 1; !open.empty(); ++level) {
      double found = 0;
      for (const Failures& failures : repeats) found += total_of(failures) / count;
      std::erase_if(open, [&](Population* one) {
        const bool matters = one->probability > std::max(negligible, 1e-3 * found);
        if (level < kMostLevels && matters && climb(*one)) return false;
        const auto repeat = static_cast<int>((one - all.data()) / std::ssize(pieces_));
        collect(std::exchange(*one, {}), repeat, repeats[repeat]);
        return true;
      });
      chains_.regrow(open, 1, [&](const Population& one, const TrialRun& trial) {
        return score(trial, one.piece) > one.level;
      });
    }
    return repeats;
  }

  std::set<int> fruitful;

 private:
  /// Every failure belongs to some piece, even if no margin shows it.
  bool belongs_to(const TrialRun& trial, int piece) const {
    const auto margin = [&](int one) { return trial.margins[one]; };
    return trial.fails() && (margin(piece) >= 0 || piece == std::ranges::max(pieces_, {}, margin));
  }

  double score(const TrialRun& trial, int piece) const {
    return belongs_to(trial, piece) ? kInfinity : std::min(trial.margins[piece], 1e300);
  }

  /// Keeps the particles of the next level. Returns false if enough of them fail, or if the margin
  /// is flat.
  bool climb(Population& one) const {
    Vector scores;
    for (const Particle& particle : one.particles) scores.push_back(score(*particle, one.piece));
    std::ranges::sort(scores, std::greater());
    if (scores[chains_.count() - 1] == kInfinity || scores.front() == scores.back()) return false;
    one.level = *std::find_if(scores.begin() + chains_.count(), scores.end(),
                              [&](double own) { return own < scores.front(); });
    std::erase_if(one.particles,
                  [&](const Particle& own) { return !(score(*own, one.piece) > one.level); });
    one.probability *=
        static_cast<double>(one.particles.size()) / static_cast<double>(scores.size());
    return true;
  }

  void collect(const Population& one, int repeat, Failures& failures) {
    for (const Particle& particle : one.particles) {
      if (!belongs_to(*particle, one.piece)) continue;
      const auto owners =
          std::ranges::count_if(pieces_, [&](int piece) { return belongs_to(*particle, piece); });
      failures.push_back({particle,
                          particle->value * one.probability /
                              static_cast<double>(owners * std::ssize(one.particles)),
                          repeat});
      fruitful.insert(one.piece);
    }
  }

  Trials& trials_;
  Chains chains_;
  std::vector<int> pieces_;
};

/// The level of a scale s is called by its precision, 1 / s^2. For a failure region at a given
/// distance, the log of the probability falls about linearly with that.
class VarianceShrinking {
 public:
  VarianceShrinking(Trials& trials, Populations populations)
      : trials_(trials), chains_(trials, populations.size), all_(populations.count) {}

  Repeats run() {
    begin();
    for (int tries = 0; precision_ < 1 && !alive().empty(); ++tries) {
      // A thin region moves out from under its particles, and would need ever shorter steps.
      const double levels_left = (1 - precision_) * slope_ / std::log(kChainLength);
      if (tries >= kChainLength && tries + levels_left > kMostLevels) break;
      try_next_level();
    }
    Repeats repeats(all_.size());
    for (int repeat = 0; precision_ == 1 && repeat < std::ssize(all_); ++repeat) {
      const Population& own = all_[repeat];
      for (const Particle& particle : own.particles)
        repeats[repeat].push_back(
            {particle,
             particle->value * own.probability / static_cast<double>(own.particles.size()),
             repeat});
    }
    return repeats;
  }

 private:
  static bool fails(const Particle& particle) { return particle->fails(); }

  std::vector<Population*> alive() {
    std::vector<Population*> some;
    for (Population& one : all_) {
      if (!one.particles.empty()) some.push_back(&one);
    }
    return some;
  }

  void regrow() {
    chains_.regrow(alive(), 1 / std::sqrt(precision_),
                   [](const Population&, const TrialRun& trial) { return trial.fails(); });
  }

  /// Starts at the least scale at which failures are common, where the likeliest regions still
  /// lead.
  void begin() {
    constexpr double kCommon = 0.03;
    const int size = chains_.count() * kChainLength;
    double fraction = 0;
    for (const double scale : {1.2, 1.5, 2.0, 2.7, 3.6, 5.0, 8.0, 16.0}) {
      const int count = 2 * size;
      const double own =
          static_cast<double>(std::ranges::count_if(run_scaled(trials_, count, scale), fails)) /
          count;
      if (own > fraction) std::tie(fraction, precision_) = std::pair(own, 1 / (scale * scale));
      if (fraction >= kCommon) break;
    }
    if (fraction == 0) return;
    const auto count =
        static_cast<int>(std::clamp(chains_.count() / fraction, 1.0 * size, 8.0 * size));
    for (Population& one : all_) {
      one.particles = run_scaled(trials_, count, 1 / std::sqrt(precision_));
      std::erase_if(one.particles, std::not_fn(fails));
      one.probability = static_cast<double>(one.particles.size()) / count;
    }
    slope_ = std::max(-std::log(fraction) - 1, 0.7) / precision_;
    regrow();
  }

  /// Runs the last `count` particles of each population again, with their points times `factor`.
  /// Returns those that fail, for each population.
  std::vector<std::vector<Particle>> rescaled_failures(const std::vector<Population*>& some,
                                                       int count, double factor) {
    std::map<const TrialRun*, int> places;
    std::vector<const TrialRun*> distinct;
    for (const Population* one : some) {
      for (const Particle& particle : std::span(one->particles).last(count)) {
        if (places.try_emplace(particle.get(), distinct.size()).second)
          distinct.push_back(particle.get());
      }
    }
    const std::vector<Particle> moved = trials_.run(
        static_cast<int>(distinct.size()), [&](int index, Generator&, std::span<float> point) {
          std::ranges::transform(distinct[index]->point, point.begin(),
                                 [&](float z) { return static_cast<float>(factor * z); });
        });
    std::vector<std::vector<Particle>> failed;
    for (const Population* one : some) {
      std::vector<Particle>& own = failed.emplace_back();
      for (const Particle& particle : std::span(one->particles).last(count))
        own.push_back(moved[places[particle.get()]]);
      std::erase_if(own, std::not_fn(fails));
    }
    return failed;
  }

  static double fraction_of(const std::vector<std::vector<Particle>>& failed, int count) {
    Sample fractions;
    for (const std::vector<Particle>& own : failed)
      fractions.add(static_cast<double>(own.size()) / count);
    return fractions.average();
  }

  /// If too few particles survive, it only shortens the next try.
  void try_next_level() {
    constexpr double kTooFew = 0.03;
    const int size = chains_.count() * kChainLength;
    const double next = std::min(precision_ + std::log(kChainLength) / slope_, 1.0);
    const double factor = std::sqrt(precision_ / next);
    std::vector<Population*> some = alive();
    std::vector<std::vector<Particle>> failed = rescaled_failures(some, size, factor);
    const double fraction = fraction_of(failed, size);
    slope_ = std::max(-std::log(std::max(fraction, 1e-3)) / (next - precision_), slope_ / 4);
    if (fraction < kTooFew) return;
    for (std::size_t k = 0; k < some.size(); ++k) {
      some[k]->probability *= static_cast<double>(failed[k].size()) / size;
      some[k]->particles = std::move(failed[k]);
    }
    precision_ = next;
    regrow();
    some = alive();
    failed = rescaled_failures(some, chains_.count(), 1 / factor);
    // A few chains that are like the average of all keep a small population's ratio above 0.
    constexpr double kBorrowed = 8;
    const double pooled = std::max(fraction_of(failed, chains_.count()), kTooFew);
    for (std::size_t k = 0; k < some.size(); ++k)
      some[k]->probability *= (chains_.count() + kBorrowed) /
                              (static_cast<double>(failed[k].size()) + kBorrowed * pooled);
  }

  Trials& trials_;
  Chains chains_;
  std::vector<Population> all_;
  double precision_ = 0;
  double slope_ = 1;  ///< How fast the log of the probability falls with the precision.
};

}  // namespace

void propose_move(const TrialRun& from, double step, double scale, Generator& random,
                  std::span<float> point) {
  const double kept = std::sqrt(1 - step * step);
  std::ranges::transform(from.point, point.begin(), [&](float z) {
    return static_cast<float>(kept * z + step * scale * random.normal());
  });
}

Repeats subset_simulation(Trials& trials, Populations populations, std::vector<int>& pieces,
                          double negligible) {
  SubsetSimulation simulation(trials, populations.size, pieces);
  Repeats repeats = simulation.run(populations.count, negligible);
  if (!simulation.fruitful.empty())
    pieces.assign(simulation.fruitful.begin(), simulation.fruitful.end());
  return repeats;
}

Repeats variance_shrinking(Trials& trials, Populations populations) {
  return VarianceShrinking(trials, populations).run();
}

}  // namespace drmpc
