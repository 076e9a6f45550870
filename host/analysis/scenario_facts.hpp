// What the analysis needs to know of a case's scenario, which a study holds as TOML. If that text
// is missing or has been edited, each function gives the answer that assumes least.
#pragma once

#include <string>

#include "host/analysis/score.hpp"

namespace drmpc {

/// Whether the scenario uses the learning controller.
bool learns(const std::string& scenario);
/// Whether its controller looks ahead, under a risk constraint.
bool is_planning(const std::string& scenario);
/// False only for a controller that needs no [cost] table, and has none.
bool has_cost(const std::string& scenario);
/// Why each iteration's collision probability is the 0 or 1 that happened; empty if it is exact.
std::string why_realised(const std::string& scenario);
bool has_duration(const std::string& scenario);
bool asks_for_proofs(const std::string& scenario);

/// A constraint's text in quotes, such as `"x <= 1 when t > 5"`. `place` counts from 0.
std::string constraint_name(const std::string& scenario, int place);
/// The name of the violated limit, such as "system.state_max of v". Empty if no limit was violated,
/// or the file does not say which.
std::string limit_name(const std::string& scenario, const Violation& violation);

std::int64_t seed_of(const std::string& scenario);
/// Whether they differ at most in their titles, their requirements and their numbers of sequences.
/// It is false for a Python policy, which no scenario holds.
bool are_the_same_simulation(const std::string& one, const std::string& other);

/// A key by which the two scenarios judge a true CVaR differently, such as "risk.beta"; or empty.
std::string difference_in_risk(const std::string& one, const std::string& other);

}  // namespace drmpc
