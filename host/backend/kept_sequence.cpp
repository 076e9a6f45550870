#include "host/backend/kept_sequence.hpp"

#include <algorithm>

#include "host/task/fleet.hpp"

namespace drmpc {

Keeper::Keeper(const CompiledScenario& scenario) : count_(scenario.study.keep), view_(scenario) {
  for (int s = 0; s < scenario.sources(); ++s) supports_.push_back(scenario.source(s).support.rows);
  for (int a = 0; a < agent_count(scenario); ++a) agents_.emplace_back(parts_of(scenario)[a]);
}

KeptSequence Keeper::keep(const Simulations& views, const Lmpc& problem,
                          const SequenceView& sequence) const {
  return agents_.empty() ? keep_one(problem, sequence) : keep_fleet(views, sequence);
}

template <class PathOf>
KeptPaths Keeper::keep_paths(int iterations, std::size_t length, PathOf path_of) const {
  const std::size_t steps = iterations * length;
  KeptPaths paths{std::vector(steps * view_.states(), kNan),
                  std::vector(steps * view_.inputs(), kNan)};
  for (int row = 0; row < iterations; ++row) {
    const Path path = path_of(row + 1);
    view_.copy_states(path, path.count, &paths.states[row * length * view_.states()]);
    view_.copy_inputs(path, path.count - 1, &paths.inputs[row * length * view_.inputs()]);
  }
  return paths;
}

void Keeper::keep_samples(const Lmpc& problem, const SequenceView& sequence, std::size_t row,
                          int length, KeptSequence& kept) const {
  const SequenceRecord& record = sequence.record;
  const std::size_t sources = supports_.size();
  const std::size_t widest =
      sources > 1 ? *std::max_element(supports_.begin() + 1, supports_.end()) : 0;
  const std::int64_t* counts = record.counts + row * problem.all_support;
  for (std::size_t s = 0; s < sources; counts += supports_[s++]) {
    std::copy_n(counts, supports_[s],
                std::back_inserter(s == 0 ? kept.counts : kept.source_counts));
    if (s == 0) continue;
    kept.source_counts.insert(kept.source_counts.end(), widest - supports_[s], 0);
    kept.source_radius.push_back(record.radii[row * sources + s]);
  }
  for (int t = 0; t < kept.length; ++t) {
    for (std::size_t s = 0; s < sources; ++s)
      (s == 0 ? kept.observed : kept.source_observed)
          .push_back(t < length ? record.observed[(row * problem.max_length + t) * sources + s]
                                : -1);
  }
}

KeptSequence Keeper::keep_one(const Lmpc& problem, const SequenceView& sequence) const {
  const std::size_t iterations = problem.iterations;
  const SafeSet& set = sequence.knowledge.safe_set;
  const SequenceRecord& record = sequence.record;
  KeptSequence kept;
  for (int j = 1; problem.learns() && j < problem.trajectories_after(problem.iterations); ++j) {
    kept.length = std::max(kept.length, set.lengths[j]);
  }
  const auto driven = [&](int iteration) { return driven_path(problem, sequence, iteration); };
  for (int iteration = 1; iteration <= problem.iterations; ++iteration)
    kept.length = std::max(kept.length, driven(iteration).count);
  const auto keep_stored = [&](int offset) {
    return keep_paths(problem.iterations, kept.length, [&](int iteration) {
      return view_.trimmed(set.path(problem, problem.trajectory_of(iteration) + offset));
    });
  };
  const bool has_plant = problem.user != nullptr;
  if (problem.learns()) (has_plant ? kept.model : kept.driven) = keep_stored(0);
  if (has_plant) kept.driven = keep_paths(problem.iterations, kept.length, driven);
  if (problem.refine) kept.refined = keep_stored(1);
  kept.cost_by_term.resize(iterations * view_.terms());
  kept.plan_cost.assign(iterations * kept.length, kNan);
  kept.plan_bound.assign(iterations * kept.length, kNan);
  kept.obstacle_positions.assign(iterations * kept.length * problem.seen.size(), kNan);
  for (std::size_t row = 0; row < iterations; ++row) {
    const int j = problem.trajectory_of(static_cast<int>(row) + 1);
    const std::size_t from = row * problem.max_length;
    const std::size_t to = row * kept.length;
    keep_samples(problem, sequence, row, driven(static_cast<int>(row) + 1).count, kept);
    view_.add_costs(driven(static_cast<int>(row) + 1),
                    kept.cost_by_term.data() + row * view_.terms());
    std::copy_n(record.plan_cost + from, record.outcomes[row].steps, &kept.plan_cost[to]);
    std::copy_n(record.plan_bound + from, record.outcomes[row].steps, &kept.plan_bound[to]);
    const std::size_t size = problem.seen.size();
    for (std::size_t i = 0; i < driven(static_cast<int>(row) + 1).count * size; ++i)
      kept.obstacle_positions[to * size + i] =
          record.obstacles[from * size + i] * problem.risk_unit;
    if (problem.refine) kept.refined_dropped_after.push_back(set.trajectories[j + 1].dropped_after);
  }
  return kept;
}

void Keeper::keep_side_by_side(const std::vector<Path>& paths, int length, KeptPaths& kept) const {
  const int count = std::ranges::max(paths, {}, &Path::count).count;
  const auto grow = [](Vector& values, int size) {
    return &*values.insert(values.end(), size, kNan);
  };
  for (int t = 0; t < length; ++t) {
    for (std::size_t a = 0; a < agents_.size(); ++a) {
      const UserView& view = agents_[a].view_;
      const int at = std::min(t, paths[a].count - 1);
      const Path rest{paths[a].points + std::ptrdiff_t{at} * paths[a].stride, paths[a].stride,
                      paths[a].count - at};
      view.copy_states(rest, t < count ? 1 : 0, grow(kept.states, view.states()));
      view.copy_inputs(rest, t + 1 < count ? 1 : 0, grow(kept.inputs, view.inputs()));
    }
  }
}

void Keeper::keep_joint_iteration(const Simulations& views, const SequenceView& sequence,
                                  int iteration, KeptSequence& kept) const {
  const SequenceView* agents = sequence.fleet->agents;
  const bool has_plants = views.usual.problem.user != nullptr;
  std::vector<Path> nominal;
  std::vector<Path> driven;
  double* terms = &kept.cost_by_term[(iteration - std::size_t{1}) * view_.terms()];
  for (std::size_t a = 0; a < agents_.size(); ++a) {
    const Lmpc& own = views.agents[a].usual;
    const UserView& view = agents_[a].view_;
    nominal.push_back(
        view.trimmed(agents[a].knowledge.safe_set.path(own, own.trajectory_of(iteration))));
    view.add_costs(driven.emplace_back(driven_path(own, agents[a], iteration)), terms);
  }
  keep_side_by_side(nominal, kept.length, has_plants ? kept.model : kept.driven);
  if (has_plants) keep_side_by_side(driven, kept.length, kept.driven);
  const int steps = sequence.record.outcomes[iteration - 1].steps;
  for (int t = 0; t < kept.length; ++t) {
    double cost = 0;
    for (std::size_t a = 0; a < agents_.size(); ++a) {
      const Lmpc& own = views.agents[a].usual;
      const SequenceRecord& record = agents[a].record;
      const std::ptrdiff_t entry = own.start_of(iteration - 1) + t;
      const int own_steps = record.outcomes[iteration - 1].steps;
      kept.agent_observed.push_back(t <= own_steps ? record.observed[entry * std::ssize(supports_)]
                                                   : -1);
      // An agent that no longer acts has what is left of its nominal trajectory as its plan.
      const std::ptrdiff_t left =
          own.start_of(own.trajectory_of(iteration)) + std::min(t, nominal[a].count - 1);
      const bool has_acted = t < (has_plants ? driven[a].count - 1 : own_steps);
      cost += has_acted ? record.plan_cost[entry] : agents[a].knowledge.safe_set.cost_to_go[left];
    }
    kept.plan_cost.push_back(t < steps ? cost : kNan);
    kept.plan_bound.push_back(t < steps ? 0 : kNan);
  }
}

KeptSequence Keeper::keep_fleet(const Simulations& views, const SequenceView& sequence) const {
  const Lmpc& sizes = views.usual.problem;
  const FleetRecord& fleet = *sequence.fleet;
  KeptSequence kept;
  for (int iteration = 1; iteration <= sizes.iterations; ++iteration) {
    kept.length = std::max(kept.length, sequence.record.outcomes[iteration - 1].steps + 1);
    for (std::size_t a = 0; a < agents_.size(); ++a)
      kept.length = std::max(
          kept.length, fleet.agents[a].knowledge.safe_set.lengths[sizes.trajectory_of(iteration)]);
  }
  kept.cost_by_term.resize(std::size_t{1} * sizes.iterations * view_.terms());
  KeptSequence each;  // It has no steps, and only collects the agents' samples.
  for (int row = 0; row < sizes.iterations; ++row) {
    keep_samples(sizes, sequence, row, sequence.record.outcomes[row].steps + 1, kept);
    for (std::size_t a = 0; a < agents_.size(); ++a)
      keep_samples(sizes, fleet.agents[a], row, 0, each);
    keep_joint_iteration(views, sequence, row + 1, kept);
  }
  kept.agent_counts = std::move(each.counts);
  kept.agent_source_counts = std::move(each.source_counts);
  return kept;
}

void add_results(const Simulations& views, const ResultRows& results, Batch& batch) {
  const std::ptrdiff_t iterations = views.usual.problem.iterations;
  batch.outcomes.insert(batch.outcomes.end(), results.outcomes, results.outcomes + iterations);
  batch.metrics.insert(batch.metrics.end(), results.metrics,
                       results.metrics + iterations * views.usual.world.metric_count);
  for (int row = 0; row < iterations; ++row) {
    for (int a = 0; a < views.fleet.count; ++a)
      batch.agents.push_back(results.outcomes[(1 + a) * iterations + row]);
  }
}

}  // namespace drmpc
