// A fleet's scenario, as each of its agents sees it.
#pragma once

#include <functional>
#include <string>

#include "host/document/field.hpp"
#include "host/support/errors.hpp"

namespace drmpc {

/// Calls `visit` with each agent's name, and with the document in which that agent's keys replace
/// the common ones. If there are no agents, `visit` is called once, with no name.
void for_agents(const toml::table& document, const Key& root,
                const std::function<void(const Field& root, const std::string& name)>& visit);

/// Runs `action`, and adds the agent's name to any InputError that it throws.
template <class Action>
auto naming_agent(const std::string& name, Action action) {
  try {
    return action();
  } catch (const InputError& error) {
    if (name.empty()) throw;
    throw InputError(fmt::format("{}\n  for the agent {}", error.what(), name));
  }
}

/// Such as "first.x".
inline std::string own_name(const std::string& agent, const std::string& name) {
  return agent.empty() ? name : agent + "." + name;
}

}  // namespace drmpc
