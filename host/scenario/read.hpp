// From the tables of one case to a checked scenario. Every function throws InputError.
#pragma once

#include <string_view>

#include "host/scenario/field.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

Scenario read_scenario(const Field& root);

System read_system(const Field& table);
Weights read_cost(const Field& table, const System& system);
Uncertainty read_uncertainty(const Field& table);
Geometry read_geometry(const Field& root, const System& system, const Uncertainty& uncertainty);

Formulas read_formulas(const Field& root, const Scenario& scenario);
/// A trajectory waits at the target with no input, so that must keep it there, at no cost.
void check_equilibrium(const Field& root, const Scenario& scenario);

/// Drives the system with `inputs`, or finds some if there are none, and returns the points if they
/// keep the limits, are safe for every support point and end on the target. `scenario` needs all
/// but its `mpc` and `study`; `max_steps` is 0 where it is left to its default.
Matrix read_initial_trajectory(const Field& inputs, const Scenario& scenario, int max_steps);
struct Finding {
  std::optional<Matrix> points;
  bool is_blocked = false;  ///< If there are none: whether some were found without the constraint.
};

Finding find_initial_trajectory(const Scenario& scenario, int max_steps);
/// The most steps that it tries.
int longest_search(const Scenario& scenario);

inline int usual_max_steps(int initial_steps) { return std::max(100, 4 * initial_steps); }

}  // namespace drmpc
