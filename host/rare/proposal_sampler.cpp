#include "host/rare/proposal_sampler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/backend/pipeline.hpp"
#include "host/layout/world_view.hpp"
#include "host/support/errors.hpp"
#include "host/task/fleet.hpp"

namespace drmpc {

void Mixture::add(const Proposals& proposals, const Vector& distribution, double fraction) {
  log_ratios_.push_back(proposals.log_ratios(distribution));
  fractions_.push_back(fraction);
}

double Mixture::weigh(const Failure& failure, Vector* credits, Vector* counts) const {
  const double whole = std::accumulate(fractions_.begin(), fractions_.end(), 0.0);
  double weight = 0;
  Vector parts(fractions_.size());
  for (const Failure::Term& term : failure.terms) {
    for (std::size_t k = 0; k < parts.size(); ++k)
      parts[k] = std::inner_product(term.counts.begin(), term.counts.end(), log_ratios_[k].begin(),
                                    std::log(fractions_[k] / whole));
    const double top = std::ranges::max(parts);
    double sum = 0;
    for (double& part : parts) sum += part = std::exp(part - top);
    const double own = term.probability * std::exp(-top) / sum;
    weight += own;
    for (std::size_t k = 0; credits != nullptr && k < parts.size(); ++k)
      (*credits)[k] += own * parts[k] / sum;
    for (std::size_t l = 0; counts != nullptr && l < counts->size(); ++l)
      (*counts)[l] += own * term.counts[l];
  }
  return weight;
}

CompiledScenario with_proposals(CompiledScenario scenario,
                                const std::vector<Vector>& distributions) {
  scenario.proposals = Matrix(static_cast<int>(distributions.size()),
                              static_cast<int>(distributions.front().size()));
  for (int k = 0; k < scenario.proposals.rows; ++k)
    std::ranges::copy(distributions[k], scenario.proposals[k]);
  return scenario;
}

ProposalSampler::ProposalSampler(CompiledScenario scenario, Event event, Backend& backend,
                                 Control& control)
    : scenario_(std::move(scenario)),
      truth_(Proposals(scenario_).truth()),
      event_(event),
      backend_(backend),
      control_(control) {
  scenario_.study.keep = 0;
}

/// Iteration 0 stands for each agent's initial samples.
void ProposalSampler::count_w_draws(int number, int iteration, int steps,
                                    const std::vector<SourceDraws>& draws, Vector& counts) const {
  const std::span agents = parts_of(scenario_);
  for (int s = 0, first = 0; s < scenario_.sources(); first += draws[s++].support) {
    for (int t = 1; t <= steps; ++t) ++counts[first + draws[s].draw(number, iteration, t)];
    for (int a = 0; iteration == 0 && a < std::ssize(agents); ++a) {
      for (int i = 0; i < agents[a].source(s).initial_samples; ++i)
        ++counts[first + draws[s].draw(number, 0, i, a)];
    }
  }
}

void ProposalSampler::count_plant_draws(int number, int iteration, const Outcome& outcome,
                                        const std::vector<SourceDraws>& draws,
                                        Vector& counts) const {
  const SourceDraws* distribution = draws.data() + scenario_.sources();
  double* own =
      counts.data() + counts.size() - (draws.size() - scenario_.sources()) * kQuantileBins;
  // An iteration that diverged did so through the noise of one further step.
  const int last_noise = outcome.steps + (outcome.limit_excess == kInfinity ? 1 : 0);
  const int last_steps[kPlantParts]{0, last_noise, outcome.steps, iteration == 1 ? 0 : -1};
  for (int part = 0; part < kPlantParts; ++part) {
    for (std::size_t k = 0; k < scenario_.plant.parts()[part]->size();
         ++k, ++distribution, own += kQuantileBins) {
      for (int t = part == kNoise ? 1 : 0; t <= last_steps[part]; ++t)
        ++own[distribution->draw(number, part == kParameters ? 0 : iteration, t)];
    }
  }
}

/// A draw is a function of its sequence, iteration and step, so the host can repeat the kernels'
/// draws.
Failure ProposalSampler::examine(int number, std::span<const Outcome> outcomes,
                                 const std::vector<SourceDraws>& draws) const {
  Failure failure{number, number % draws.front().distributions, {}};
  Vector counts(truth_.size());
  int counted = 0;  // The iterations whose draws are in `counts`; 0 is the initial samples.
  for (int j = 0; j < std::ssize(outcomes); ++j) {
    const Outcome& outcome = outcomes[j];
    bool has_happened = event_ == Event::kLimitBroken
                            ? outcome.limit_excess > 0
                            : !(outcome.true_risk <= scenario_.risk.delta + kRiskTolerance);
    double probability = has_happened ? 1 : 0;
    if (event_ == Event::kCollision || event_ == Event::kSweptCollision) {
      probability = event_ == Event::kCollision ? outcome.collision_probability
                                                : outcome.swept_collision_probability;
      has_happened = event_ == Event::kCollision ? outcome.collided : outcome.swept_collided > 0;
    }
    for (; probability > 0 && counted <= j; ++counted) {
      count_w_draws(number, counted, counted > 0 ? outcomes[counted - 1].steps : 0, draws, counts);
      count_plant_draws(number, counted + 1, outcomes[counted], draws, counts);
    }
    if (probability > 0) failure.terms.push_back({probability, counts});
    if (has_happened) break;
  }
  return failure;
}

void ProposalSampler::run(const std::vector<Vector>& distributions, int each,
                          const std::function<void(const Failure&)>& visit) {
  const CompiledScenario scenario = with_proposals(scenario_, distributions);
  HostMemory memory;
  const std::vector<SourceDraws> draws = make_draws(scenario, memory);
  std::int64_t initial = 0;
  for (int s = 0; s < scenario.sources(); ++s) {
    std::int64_t sum = 0;
    for (const Scenario& one : parts_of(scenario)) sum += one.source(s).initial_samples;
    initial = std::max(initial, sum);
  }
  const SequenceRange range{0, static_cast<int>(sequences_), each * scenario.proposals.rows};
  const std::size_t iterations = scenario.study.iterations;
  sequences_ += range.count;
  control_.iterations = 0;
  control_.total = std::int64_t{range.count} * scenario.study.iterations;
  run_range(scenario, range, backend_, control_, [&](const Batch& batch) {
    for (int i = 0; i < batch.count; ++i) {
      const std::span outcomes(&batch.outcomes[i * iterations], iterations);
      const Score score(outcomes, scenario.risk.delta);
      most_draws_ = std::max(
          most_draws_, static_cast<double>(initial + static_cast<std::int64_t>(score["steps"]) -
                                           (scenario.plant.is_given ? 0 : outcomes.back().steps)));
      const Failure failure = examine(batch.first + i, outcomes, draws);
      if (!failure.terms.empty()) visit(failure);
      if (distributions[failure.distribution] != truth_) continue;
      double probability = 0;
      for (const Failure::Term& term : failure.terms) probability += term.probability;
      plain_.add(std::min(probability, 1.0));
      tally_.add(score);
    }
  });
  if (control_.stop) throw RunError("interrupted");
}

}  // namespace drmpc
