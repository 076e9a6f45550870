#include "host/layout/world_view.hpp"

#include <algorithm>
#include <numeric>

#include "host/layout/cell_view.hpp"
#include "host/layout/fleet_view.hpp"
#include "host/layout/plant_view.hpp"
#include "host/layout/real_distribution_view.hpp"
#include "host/lower/timed_constraints.hpp"
#include "host/model/ambiguity_view.hpp"

namespace drmpc {
namespace {

/// It reaches exactly 1 at the last point with any mass, so that no later one can be drawn.
Vector cumulative_of(std::span<const double> probabilities) {
  Vector sums(probabilities.size());
  std::partial_sum(probabilities.begin(), probabilities.end(), sums.begin());
  const double total = sums.back();
  std::ranges::replace(sums, total, 1.0);
  return sums;
}

/// With the risk as it really is.
CompiledScenario untightened(CompiledScenario scenario) {
  if (scenario.tube.gain.rows == 0) return scenario;
  scenario.formulas.g = scenario.formulas.true_g;
  scenario.geometry.robots = scenario.given->geometry.robots;
  return scenario;
}

}  // namespace

World make_world(const CompiledScenario& scenario, const std::vector<SourceDraws>& draws,
                 int point_size, ProblemMemory& memory) {
  World world{};
  ConstraintMaker maker(scenario, memory);
  std::vector<TrueSource> sources;
  for (int s = 0; s < scenario.sources(); ++s) {
    const Uncertainty& own = scenario.source(s);
    TrueSource& source = sources.emplace_back();
    source.draws = draws[s];
    source.guarded = maker.for_scoring(s, guarded_boxes(scenario, s),
                                       scenario.risk.between_steps && scenario.is_constrained());
    source.truth = {memory.keep(own.probabilities), own.support.rows};
    const Boxes points{own.support, own.support};
    source.at_steps =
        maker.for_scoring(s, points, own.has_real_distribution() && scenario.risk.between_steps);
    if (own.has_real_distribution()) {
      source.real = make_real_distribution(scenario, s, memory);
      source.cells = make_cell_constraint(scenario, s, maker, memory, point_size);
      source.for_risk =
          maker.for_scoring(s, {own.lowest(), own.highest()}, scenario.risk.between_steps);
    } else {
      source.on_segments = maker.for_scoring(s, points, true);
      source.for_risk = scenario.risk.between_steps ? source.on_segments : source.at_steps;
    }
    HostMemory sizing;
    world.membership_scratch =
        std::max(world.membership_scratch,
                 membership_scratch(make_ambiguity_set(scenario.risk.ambiguity, 1, own.support.rows,
                                                       own.support, sizing)));
    world.support = std::max(world.support, own.support.rows);
    world.components = std::max(world.components, source.real.components);
  }
  world.sources = memory.keep(sources);
  world.risk_limit = scenario.risk.delta + kRiskTolerance / scenario.units.risk;
  world.source_count = scenario.sources();
  world.abort_on_collision = scenario.study.abort_on_collision;
  world.guards_bins = scenario.risk.within_bins;
  world.robot_count = static_cast<int>(scenario.geometry.robots.size());
  world.point_size = std::max(point_size, maker.point_size());
  return world;
}

std::vector<SourceDraws> make_draws(const CompiledScenario& scenario, ProblemMemory& memory) {
  std::vector<SourceDraws> all;
  const Matrix& proposals = scenario.proposals;
  int first = 0;
  const auto add = [&](int stream, const Uncertainty& own) {
    Vector sums = proposals.rows == 0 ? cumulative_of(own.probabilities) : Vector();
    for (int k = 0; k < proposals.rows; ++k)
      std::ranges::copy(cumulative_of({proposals[k] + first, own.probabilities.size()}),
                        std::back_inserter(sums));
    all.push_back({scenario.study.seed, stream, own.support.rows, own.initial_samples,
                   std::max(proposals.rows, 1), memory.keep(sums)});
    first += own.support.rows;
  };
  for (int s = 0; s < scenario.sources(); ++s) add(s, scenario.source(s));
  // A state keeps its stream whichever others have distributions, so that cases share their draws.
  constexpr int kStreamsOfAPart = 4096;
  for (int part = 1; const std::vector<NamedDistribution>* distributions : scenario.plant.parts()) {
    for (const NamedDistribution& distribution : *distributions)
      add(part * kStreamsOfAPart + distribution.entry, quantile_bins());
    ++part;
  }
  return all;
}

Simulations::Simulations(const CompiledScenario& scenario, int lanes, ProblemMemory& memory) {
  if (scenario.agents) {
    make_fleet(scenario, lanes, memory, *this);
    return;
  }
  const Problems problems(scenario, lanes, memory, scenario.plant.is_given);
  const std::vector<SourceDraws> draws = make_draws(scenario, memory);
  World world =
      make_world(lowered(untightened(scenario)), draws, problems.usual.point_size, memory);
  world.late_constraint = last_to_begin(*scenario.given);
  if (scenario.plant.is_given)
    world.plant = make_plant(scenario, std::span(draws).subspan(scenario.sources()),
                             problems.usual.condensed.rounding, memory, world.point_size);
  usual = {problems.usual, world};
  longest = {problems.longest, world};
}

}  // namespace drmpc
