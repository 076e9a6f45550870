#include "host/layout/simulations.hpp"

#include <algorithm>
#include <map>
#include <unordered_map>

#include "host/model/constraint_view.hpp"
#include "host/support/errors.hpp"
#include "host/task/fleet.hpp"

namespace drmpc {
namespace {

/// Most of the agents' arrays are the same. Keeping one of each keeps them in the cache.
class OneOfEach final : public ProblemMemory {
 public:
  explicit OneOfEach(ProblemMemory& memory) : memory_(memory) {}

 private:
  const void* keep_bytes(std::span<const std::byte> bytes) override {
    const auto [place, is_new] =
        known_.try_emplace({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
    if (is_new) place->second = memory_.keep(std::vector(bytes.begin(), bytes.end()));
    return place->second;
  }

  ProblemMemory& memory_;
  std::unordered_map<std::string, const void*> known_;
};

const ConstraintView* make_sensed(ScaledScenario agent, ProblemMemory& memory) {
  if (agent.agent.sensing_range == kInfinity) return nullptr;
  agent.formulas.g.clear();
  std::erase_if(agent.geometry.obstacles, [](const Shape& shape) { return !shape.is_shifted(); });
  ConstraintMaker maker(agent, memory);
  std::vector<ConstraintView> all;
  for (int s = 0; s < agent.sources(); ++s) {
    const Matrix origin(1, agent.source(s).support.columns);
    all.push_back(maker.for_scoring(s, {origin, origin}, false));
  }
  return memory.keep(all);
}

/// Keeps arrays in the block of host memory that is being laid out.
class WorkspaceMemory final : public ProblemMemory {
 public:
  explicit WorkspaceMemory(Workspace& memory) : memory_(memory) {}

 private:
  const void* keep_bytes(std::span<const std::byte> bytes) override {
    auto* place = memory_.take<std::byte>(bytes.size());
    if (place != nullptr) std::ranges::copy(bytes, place);
    return place;
  }

  Workspace& memory_;
};

}  // namespace

Simulations::Simulations(const CompiledScenario& scenario, int lanes, ProblemMemory& memory) {
  if (scenario.agents) {
    OneOfEach arrays(memory);
    add_agents(scenario, lanes, arrays);
    usual.problem = longest.problem = agents.front().usual;
    usual.fleet = longest.fleet = memory.keep(std::vector{fleet});
    usual.world = longest.world = keep_worlds(worlds_, arrays);
    return;
  }
  const Problems problems(scenario, lanes, memory, scenario.plant.is_given);
  worlds_.push_back(make_world(with_real_scene(scenario, *scenario.given), memory));
  worlds_.back().add_robot(scenario, problems.usual, memory);
  allow_for_draws(scenario);
  usual = {problems.usual, nullptr, keep_worlds(worlds_, memory)};
  longest = {problems.longest, nullptr, usual.world};
}

void Simulations::add_agents(const CompiledScenario& scenario, int lanes, ProblemMemory& memory) {
  // Agents with the same states and inputs have the same units, and so the same scene.
  std::map<std::vector<std::string>, std::pair<WorldParts, const ConstraintView*>> scenes;
  std::vector<ScaledScenario> reals;
  int states = 0;
  for (int a = 0; a < agent_count(scenario); ++a) {
    const CompiledScenario own = agent_of(scenario, a);
    const ScaledScenario& real = reals.emplace_back(with_real_scene(own, *own.given));
    std::vector<std::string> names = own.system.state_names;
    std::ranges::copy(own.system.input_names, std::back_inserter(names));
    const auto [known, is_new] = scenes.try_emplace(names);
    if (is_new) known->second = {make_world(real, memory), make_sensed(real, memory)};
    const Problems problems(own, lanes, memory, own.plant.is_given);
    worlds_.emplace_back(known->second.first).add_robot(own, problems.usual, memory);
    std::vector<int> samples(own.sources());
    for (int s = 0; s < own.sources(); ++s) samples[s] = own.source(s).initial_samples;
    agents.push_back({problems.usual, problems.longest, known->second.second, memory.keep(samples),
                      std::exchange(states, states + own.system.states()), 0});
  }
  worlds_.push_back(make_world(side_by_side(reals), memory));
  allow_for_draws(scenario);
  std::map<std::uint64_t, int> kinds;
  for (std::size_t a = 0; a < agents.size(); ++a) {
    Workspace sizing;
    drmpc::lay_out_team(agents[a].longest, worlds_[a].view, sizing);
    agents[a].kind = kinds.try_emplace(sizing.signature(), kinds.size()).first->second;
  }
  const ScaledScenario& first = reals.front();
  fleet = {memory.keep(agents), first.agent.sensing_range, agent_count(scenario), states,
           first.geometry.axes, first.agent.shares_samples};
}

/// Programs that differ only in their constants need about the same lane array. But a nominal value
/// such as 0 may fold a part of a formula away, so the size is taken from a real draw, and doubled.
void Simulations::allow_for_draws(const CompiledScenario& scenario) {
  if (!scenario.plant.is_given || !scenario.real.has_drawn_scene()) return;
  HostMemory unused;
  int size = 0;
  for (int a = 0; a < std::ssize(parts_of(scenario)); ++a) {
    WorldParts drawn = worlds_[a];
    scenes_.emplace_back(agent_of(scenario, a), a)
        .redraw(scenario.numbers ? scenario.numbers->first : 0, drawn, unused);
    size += drawn.view.point_size;
    worlds_[a].view.point_size = 2 * drawn.view.point_size;
  }
  if (scenario.agents) worlds_.back().view.point_size += 2 * size;
}

World Simulations::keep_worlds(const std::vector<WorldParts>& worlds, ProblemMemory& memory) {
  World whole = worlds.back().keep(memory);
  std::vector<World> own;
  for (std::size_t a = 0; a + 1 < worlds.size(); ++a) own.push_back(worlds[a].keep(memory));
  if (!own.empty()) whole.agents = memory.keep(own);
  return whole;
}

World Simulations::draw_world(std::uint32_t number, ProblemMemory& memory) const {
  std::vector<WorldParts> drawn = worlds_;
  std::vector<ScaledScenario> reals;
  reals.reserve(scenes_.size());
  for (std::size_t a = 0; a < scenes_.size(); ++a)
    reals.push_back(scenes_[a].redraw(number, drawn[a], memory));
  if (!agents.empty()) drawn.back().set_scene(side_by_side(reals), memory);
  for (std::size_t a = 0; a < drawn.size(); ++a) {
    if (drawn[a].view.point_size > worlds_[a].view.point_size)
      throw RunError(fmt::format(
          "the parameters that sequence {} draws make risk.g far longer than those of the first",
          number));
  }
  return keep_worlds(drawn, memory);
}

SequenceView Simulations::lay_out_sequence(const Simulation& sized, ResultRows results,
                                           Workspace& memory, ProblemMemory& views) const {
  const Lmpc& sizes = sized.problem;
  const int sources = sized.world.source_count;
  const SequenceRecord record = lay_out_record(sizes, sized.world, results, memory);
  if (agents.empty()) return {record, lay_out_knowledge(sizes, memory)};
  std::vector<SequenceView> own;
  for (const AgentView& one : agents) {
    results = results.after(sizes.iterations, sized.world.metric_count);
    own.push_back({lay_out_record(one.usual, worlds_[own.size()].view, results, memory),
                   lay_out_knowledge(one.usual, memory)});
  }
  const FleetRecord joint{
      views.keep(own),
      memory.take<Plan>(fleet.count),
      memory.take<Standing>(fleet.count),
      memory.take<Turn>(1),
      lay_out_announced_paths(fleet.count, sizes.max_length, fleet.axes, sizes.lanes, memory),
      memory.take(sizes.max_length, fleet.states),
      memory.take<int>(sizes.max_length, sources)};
  return {record, own.front().knowledge, views.keep(std::vector{joint})};
}

TeamMemory Simulations::lay_out_team(const Simulation& sized, Workspace& memory,
                                     ProblemMemory& views) const {
  if (agents.empty()) return drmpc::lay_out_team(sized.problem, sized.world, memory);
  std::vector<TeamMemory> kinds;
  for (std::size_t a = 0; a < agents.size(); ++a) {
    if (agents[a].kind == std::ssize(kinds))
      kinds.push_back(drmpc::lay_out_team(agents[a].longest, worlds_[a].view, memory));
  }
  return {{}, lay_out_world(sized.problem, sized.world, memory), views.keep(kinds)};
}

SequenceView lay_out_on_host(const Simulations& all, Workspace& memory) {
  WorkspaceMemory views(memory);
  const ResultRows results{memory.take<Outcome>(all.result_rows()),
                           memory.take(all.result_rows(), all.usual.world.metric_count)};
  return all.lay_out_sequence(all.usual, results, memory, views);
}

TeamMemory lay_out_team_on_host(const Simulations& all, Workspace& memory) {
  WorkspaceMemory views(memory);
  return all.lay_out_team(all.longest, memory, views);
}

}  // namespace drmpc
