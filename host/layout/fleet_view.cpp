#include "host/layout/fleet_view.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <unordered_map>

#include "host/model/constraint_view.hpp"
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

/// One system with all the agents' states, robots and formulas of g: enough to score, and no more.
CompiledScenario side_by_side(const std::vector<CompiledScenario>& agents) {
  CompiledScenario all = agents.front();
  all.agent = {};
  all.risk.separation.reset();
  all.system = {};
  all.geometry.robots.clear();
  for (const CompiledScenario& one : agents) {
    Robot& robot = all.geometry.robots.emplace_back(one.geometry.robots[0]);
    for (int a = 0; a < kMaxAxes; ++a) robot.position[a] += all.system.states();
    std::ranges::copy(one.system.state_names, std::back_inserter(all.system.state_names));
  }
  const int time = all.system.states();
  const int components = all.uncertainty.support.columns;
  all.formulas = Formulas();
  Graph& graph = all.formulas.graph = Graph(time + 1 + components);
  for (int first = 0; const CompiledScenario& one : agents) {
    std::vector<Expression> values(one.system.width() + 1 + components, graph.constant(0));
    std::iota(values.begin(), values.begin() + one.system.states(), first);
    std::iota(values.begin() + one.system.width(), values.end(), time);
    std::ranges::copy(graph.substitute(one.formulas.graph, one.formulas.g, values),
                      std::back_inserter(all.formulas.g));
    first += one.system.states();
  }
  return all;
}

const ConstraintView* make_sensed(CompiledScenario agent, ProblemMemory& memory) {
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

void make_fleet(const CompiledScenario& scenario, int lanes, ProblemMemory& memory,
                Simulations& all) {
  OneOfEach arrays(memory);
  const std::vector<SourceDraws> draws = make_draws(scenario, arrays);
  std::vector<CompiledScenario> agents;
  // Agents with the same states and inputs have the same units, and so the same world.
  std::map<std::vector<std::string>, std::pair<World, const ConstraintView*>> worlds;
  std::map<std::uint64_t, int> kinds;
  int states = 0;
  for (int a = 0; a < agent_count(scenario); ++a) {
    const CompiledScenario given = agent_of(scenario, a);
    const CompiledScenario& own = agents.emplace_back(lowered(given));
    std::vector<std::string> names = own.system.state_names;
    std::ranges::copy(own.system.input_names, std::back_inserter(names));
    const auto [known, is_new] = worlds.try_emplace(names);
    if (is_new) known->second = {make_world(own, draws, 0, arrays), make_sensed(own, arrays)};
    const auto& [world, sensed] = known->second;
    const Problems problems(given, lanes, arrays);
    Workspace sizing;
    lay_out_team({problems.longest, world}, sizing);
    std::vector<int> samples(own.sources());
    for (int s = 0; s < own.sources(); ++s) samples[s] = own.source(s).initial_samples;
    all.agents.push_back({{problems.usual, world},
                          problems.longest,
                          sensed,
                          arrays.keep(samples),
                          std::exchange(states, states + own.system.states()),
                          kinds.try_emplace(sizing.signature(), kinds.size()).first->second});
  }
  const CompiledScenario& first = agents.front();
  all.fleet = {memory.keep(all.agents), first.agent.sensing_range, agent_count(scenario), states,
               first.geometry.axes,     first.agent.shares_samples};
  World world = make_world(side_by_side(agents), draws, 0, arrays);
  world.fleet = memory.keep(std::vector{all.fleet});
  all.usual = all.longest = {all.agents.front().usual.problem, world};
}

SequenceView lay_out_any_sequence(const Simulations& all, const Simulation& sized,
                                  Workspace& memory, ProblemMemory& views,
                                  Outcome* agent_outcomes) {
  if (all.agents.empty()) return lay_out_sequence(sized, memory);
  const Lmpc& sizes = sized.problem;
  const Fleet& fleet = all.fleet;
  const SequenceRecord record = lay_out_record(sized, memory);
  std::vector<SequenceView> agents;
  for (const AgentView& one : all.agents) {
    const std::size_t row = agents.size() * sizes.iterations;
    agents.push_back(lay_out_sequence(one.usual, memory));
    if (agent_outcomes != nullptr) agents.back().record.outcomes = agent_outcomes + row;
  }
  const FleetRecord own{
      views.keep(agents),
      memory.take<Plan>(fleet.count),
      memory.take<Turn>(1),
      lay_out_announced_paths(fleet.count, sizes.max_length, fleet.axes, sizes.lanes, memory),
      memory.take(sizes.max_length, fleet.states),
      memory.take<int>(sizes.max_length, sized.world.source_count)};
  return {record, agents.front().knowledge, views.keep(std::vector{own}), agent_outcomes};
}

TeamMemory lay_out_any_team(const Simulations& all, const Simulation& sized, Workspace& memory,
                            ProblemMemory& views) {
  if (all.agents.empty()) return lay_out_team(sized, memory);
  std::vector<TeamMemory> kinds;
  for (const AgentView& one : all.agents) {
    if (one.kind == std::ssize(kinds))
      kinds.push_back(lay_out_team({one.longest, one.usual.world}, memory));
  }
  return {{}, lay_out_score(sized, memory), views.keep(kinds)};
}

SequenceView lay_out_on_host(const Simulations& all, Workspace& memory) {
  WorkspaceMemory views(memory);
  auto* agent_outcomes = memory.take<Outcome>(agent_outcome_count(all));
  return lay_out_any_sequence(all, all.usual, memory, views, agent_outcomes);
}

TeamMemory lay_out_team_on_host(const Simulations& all, Workspace& memory) {
  WorkspaceMemory views(memory);
  return lay_out_any_team(all, all.longest, memory, views);
}

}  // namespace drmpc
