#include "host/reading/agents.hpp"

#include <algorithm>
#include <cctype>
#include <map>
#include <set>

#include "host/document/shorthand.hpp"
#include "host/reading/data_files.hpp"
#include "host/reading/read.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

std::string read_agent_name(const Field& table, std::set<std::string>& taken) {
  const Field field = table["name"].required("a name, such as \"first\"");
  std::string name = field.text();
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '-' || c > 127;
  };
  field.require(!name.empty() && std::ranges::all_of(name, is_plain),
                "is \"{}\"; give a word of letters, digits, _ and -", name);
  field.require(taken.insert(name).second, "is \"{}\", which an earlier agent has; rename one",
                name);
  return name;
}

/// If an agent states its dynamics in another form, removes the keys of the common form.
void drop_other_dynamics(toml::table& system, const Field& agent) {
  const std::vector<std::vector<const char*>> forms{
      {"A", "B", "continuous"}, {"next"}, {"rate", "dt", "substeps"}};
  for (const auto& own : forms) {
    if (!agent[own.front()]) continue;
    for (const auto& other : forms) {
      for (const char* key : other) {
        if (&other != &own) system.erase(key);
      }
    }
  }
}

/// Gives `plant.formulas` the agent's own dynamics as they were written, in place of the common
/// ones.
void overlay_plant_formulas(toml::table& document, const Field& agent) {
  toml::table* written = document["plant"]["formulas"].as_table();
  if (written == nullptr) return;
  drop_other_dynamics(*written, agent);
  for (const char* key : {"A", "B", "dt"}) {
    if (agent[key]) written->erase(key);
    if (const toml::node* own = (*written)["agents"][agent["name"].text()][key].node())
      written->insert(key, *own);
  }
}

/// Copies an agent's keys over the common ones. Returns a root key that locates each value where
/// the user wrote it.
Key overlay(toml::table& document, const Field& agent, const Key& root) {
  std::map<std::string, Key> moved;
  const auto put = [&](const char* table, const std::string& name, const Field& value) {
    if (toml::table* own = document[table].as_table()) own->insert_or_assign(name, *value.node());
    moved[fmt::format("{}.{}", table, name)] = value.key();
  };
  if (toml::table* system = document["system"].as_table()) drop_other_dynamics(*system, agent);
  overlay_plant_formulas(document, agent);
  for (const auto& [name, value] : agent.members()) {
    if (name == "via" || name == "initial_inputs") {
      put("mpc", name, value);
    } else if (name == "initial_samples") {
      const int count = value.count_or(0, 0, limits::kInitialSamples);
      bool is_used = false;
      for (const SourceTable& source : source_tables(document, root)) {
        if (source.table != nullptr) source.table->insert_or_assign(name, count);
        is_used = is_used || source.table != nullptr;
      }
      value.require(is_used, "counts samples of w, but there is no [uncertainty] table; add one");
    } else if (name != "name") {
      put("system", name, value);
    }
  }
  // If one of these keys is missing, the error points at the agent's table.
  for (const char* name : {"system.start", "system.target", "mpc.initial_inputs"}) {
    if (!document.at_path(name)) moved.emplace(name, agent.key());
  }
  return Key([root, moved](const std::string& name) {
    const auto found = moved.find(name.substr(0, name.find_first_of(".[", name.find('.') + 1)));
    return (found != moved.end() ? found->second : root.member(name)).place();
  });
}

}  // namespace

void for_agents(const toml::table& document, const Key& root,
                const std::function<void(const Field&, const std::string&)>& visit) {
  const Field whole(document, root);
  const Field list = whole["agent"];
  if (!list) {
    visit(whole, "");
    return;
  }
  list.require(list.is_list(), "is not a list of tables; write each as [[agent]]");
  const std::vector<Field> agents = list.items();
  list.require(!agents.empty() && std::ssize(agents) <= limits::kAgents,
               "is given {} times; give from 1 to {}", agents.size(), limits::kAgents);
  whole["mpc"]["initial_inputs"].require(
      !whole["mpc"]["initial_inputs"],
      "cannot apply to every agent; give each its own agent.initial_inputs, or leave them out");
  toml::table common = document;
  common.erase("agent");
  std::set<std::string> taken;
  for (const Field& agent : agents) {
    const std::string name = read_agent_name(agent.with_keys(keys_of("agent")), taken);
    naming_agent(name, [&] {
      toml::table own = common;
      const Key key = overlay(own, agent, root);
      expand_shorthand(own, key);
      visit(Field(own, key), name);
    });
  }
}

void read_fleet(const Field& root, Scenario& scenario) {
  const Field table = root["fleet"];
  table.require(!table || scenario.is_agent(), "has no agents; add an [[agent]] table for each");
  if (!scenario.is_agent()) return;
  table.with_keys(keys_of("fleet"));
  scenario.agent.shares_samples = table["share_samples"] && table["share_samples"].flag();
  const Field range = table["sensing_range"];
  if (range) scenario.agent.sensing_range = range.number(Infinity::kAllowed);
  range.require(scenario.agent.sensing_range >= 0, "is {}; give a distance of 0 or more",
                scenario.agent.sensing_range);
  const auto is_moved = [](const Shape& shape) { return shape.source == 0 && shape.is_shifted(); };
  range.require(scenario.agent.sensing_range == kInfinity || scenario.formulas.g.empty() ||
                    scenario.uncertainty.support.rows == 1 ||
                    std::ranges::any_of(scenario.geometry.obstacles, is_moved),
                "is a distance to the obstacles that w moves, but w moves none; leave it out");

  root["robot"].require(
      scenario.geometry.robots.size() == 1,
      "is given {} times; in a fleet give one [[robot]], which describes every agent",
      scenario.geometry.robots.size());
  for (const char* key : {"goal", "duration"}) {
    root["system"][key].require(!root["system"][key],
                                "cannot be used in a fleet, because the other agents must know "
                                "where an agent stays. Give each agent a target");
  }
  root["planner"]["gap"].require(!root["planner"]["gap"],
                                 "cannot be used in a fleet, because a proof for one agent's plan "
                                 "does not hold for the whole fleet");
}

}  // namespace drmpc
