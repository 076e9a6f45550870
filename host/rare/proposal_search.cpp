#include "host/rare/proposal_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace drmpc {
namespace {

/// The failures that one direction has led to.
struct Chain {
  std::vector<Vector> distributions;  ///< The distributions of the next round.
  Vector weights;                     ///< The weight of each failure so far.
  std::vector<Vector> counts;
  double estimate = 0;  ///< The event's probability, from the last round.
  double best = 0;      ///< The highest estimate of the earlier rounds.
  double draws = 0;     ///< The mean number of draws that a failure depends on.
  bool is_done = false;
};

/// The effective sample size: the number of equal weights that would be as precise.
double effective_count(const Vector& weights) {
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  return sum > 0
             ? sum * sum / std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0)
             : 0;
}

class ProposalSearch {
 public:
  ProposalSearch(const Proposals& proposals, ProposalSampler& sampler, std::int64_t budget)
      : proposals_(proposals), sampler_(sampler), end_(sampler.sequences() + budget) {}

  std::vector<Vector> run() {
    constexpr int kRounds = 16;
    for (const Vector& direction : proposals_.directions())
      chains_.emplace_back().distributions =
          proposals_.ladder(direction, 2 / sampler_.most_draws());
    draw(8);
    for (int round = 0; round < kRounds && refit(round); ++round)
      draw(std::clamp(6 * proposals_.freedom(), 64, 512));
    return mix();
  }

 private:
  /// The sequences to run for each of `distributions`: up to `wanted`, leaving some of the budget
  /// for later.
  int affordable(int wanted, std::size_t distributions) const {
    return distributions == 0 ? 0
                              : static_cast<int>(std::min<std::int64_t>(
                                    wanted, (end_ - sampler_.sequences()) / 2 /
                                                static_cast<std::int64_t>(distributions)));
  }

  void draw(int wanted) {
    std::vector<Vector> distributions;
    std::vector<std::size_t> owners;
    std::vector<Mixture> mixtures(chains_.size());
    for (std::size_t c = 0; c < chains_.size(); ++c) {
      for (const Vector& distribution :
           chains_[c].is_done ? std::vector<Vector>() : chains_[c].distributions) {
        distributions.push_back(distribution);
        owners.push_back(c);
        mixtures[c].add(proposals_, distribution, 1);
      }
    }
    const int each = affordable(wanted, distributions.size());
    std::vector<Vector> found(chains_.size());
    const auto note = [&](const Failure& failure) {
      const std::size_t c = owners[failure.distribution];
      Vector counts(proposals_.truth().size());
      const double weight = mixtures[c].weigh(failure, nullptr, &counts);
      if (!(weight > 0 && weight < kInfinity)) return;
      for (double& count : counts) count /= weight;
      found[c].push_back(weight);
      chains_[c].weights.push_back(weight);
      chains_[c].counts.push_back(std::move(counts));
    };
    if (each > 0) sampler_.run(distributions, each, note);
    for (std::size_t c = 0; c < chains_.size(); ++c) {
      Chain& chain = chains_[c];
      if (chain.is_done) continue;
      chain.best = std::max(chain.best, chain.estimate);
      chain.estimate = std::accumulate(found[c].begin(), found[c].end(), 0.0) /
                       std::max(1.0, 1.0 * each * static_cast<double>(chain.distributions.size()));
      chain.is_done =
          each == 0 || (chain.distributions.size() == 1 && effective_count(found[c]) >= each / 6.0);
    }
  }

  /// Fits the chain's next distribution to its failures. The weights are flattened until several
  /// failures count, so that a single one cannot lead the fit astray.
  void fit(Chain& chain) const {
    const double wanted = std::min(std::max(6.0, proposals_.freedom() / 2.0),
                                   static_cast<double>(chain.weights.size()) / 2);
    const double top = std::ranges::max(chain.weights);
    Vector weights = chain.weights;
    for (double& weight : weights) weight /= top;
    for (int pass = 0; pass < 40 && effective_count(weights) < wanted; ++pass) {
      for (double& weight : weights) weight = std::pow(weight, 0.8);
    }
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    Vector mean(proposals_.truth().size());
    for (std::size_t i = 0; i < weights.size(); ++i) {
      for (std::size_t l = 0; l < mean.size(); ++l)
        mean[l] += weights[i] / total * chain.counts[i][l];
    }
    chain.draws = std::accumulate(mean.begin(), mean.end(), 0.0);
    chain.distributions = {proposals_.fitted(mean, effective_count(weights))};
  }

  /// Whether the two chains' distributions are too close for one sequence's draws to tell apart.
  bool are_alike(const Chain& one, const Chain& other) const {
    const Vector own = proposals_.log_ratios(one.distributions[0]);
    const Vector theirs = proposals_.log_ratios(other.distributions[0]);
    double apart = 0;
    for (std::size_t l = 0; l < own.size(); ++l)
      apart += (one.distributions[0][l] - other.distributions[0][l]) * (own[l] - theirs[l]);
    return apart * std::max(one.draws, other.draws) < 1;
  }

  /// Drops the chains that found nothing, repeat another, or have stopped improving far behind the
  /// best. Returns whether any chain needs another round.
  bool refit(int round) {
    std::erase_if(chains_, [](const Chain& chain) { return chain.weights.empty(); });
    for (Chain& chain : chains_) fit(chain);
    const auto merit = [](const Chain& chain) { return std::max(chain.best, chain.estimate); };
    std::ranges::stable_sort(chains_, std::greater(), merit);
    std::vector<Chain> kept;
    for (Chain& chain : chains_) {
      const bool is_left_behind = round > 2 && !kept.empty() &&
                                  merit(chain) < 1e-4 * merit(kept[0]) &&
                                  chain.estimate < 2 * chain.best;
      if (!is_left_behind &&
          std::ranges::none_of(kept, [&](const Chain& other) { return are_alike(chain, other); }))
        kept.push_back(std::move(chain));
    }
    chains_ = std::move(kept);
    return !std::ranges::all_of(chains_, &Chain::is_done);
  }

  /// Builds the final mixture. Weaker forms of each distribution cover the failures that come
  /// later, after more draws. A trial run decides how often each distribution is repeated.
  std::vector<Vector> mix() {
    if (chains_.empty()) return {};
    std::vector<Vector> distributions{proposals_.truth()};
    for (const Chain& chain : chains_) {
      const double weakest = 0.7 * std::sqrt(std::max(chain.draws, 1.0) /
                                             std::max(sampler_.most_draws(), chain.draws));
      for (int k = 0; k < 2 || (k < 8 && std::pow(0.65, k) > weakest); ++k)
        distributions.push_back(proposals_.weakened(chain.distributions[0], std::pow(0.65, k)));
    }
    Mixture mixture;
    for (const Vector& distribution : distributions) mixture.add(proposals_, distribution, 1);
    Vector credits(distributions.size());
    const int each = affordable(std::max(16, 1024 / static_cast<int>(distributions.size())),
                                distributions.size());
    if (each > 0)
      sampler_.run(distributions, each,
                   [&](const Failure& failure) { mixture.weigh(failure, &credits); });
    const double total = std::accumulate(credits.begin(), credits.end(), 0.0);
    std::vector<Vector> places;
    for (std::size_t k = 0; k < distributions.size(); ++k) {
      const double extra =
          total > 0 ? 2 * static_cast<double>(distributions.size()) * credits[k] / total : 0;
      places.insert(places.end(), 1 + std::lround(extra), distributions[k]);
    }
    return places;
  }

  const Proposals& proposals_;
  ProposalSampler& sampler_;
  std::int64_t end_;
  std::vector<Chain> chains_;
};

}  // namespace

std::vector<Vector> find_proposals(const Proposals& proposals, ProposalSampler& sampler,
                                   std::int64_t budget) {
  return ProposalSearch(proposals, sampler, budget).run();
}

}  // namespace drmpc
