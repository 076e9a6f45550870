// From the tables of one case to a checked scenario. Every function throws InputError.
#pragma once

#include <set>
#include <string_view>

#include "host/document/field.hpp"
#include "host/document/keys.hpp"
#include "host/scenario/scenario.hpp"

namespace drmpc {

/// If `agent` is not empty, reads the scenario as that agent sees it; see agents.hpp.
Scenario read_scenario(const Field& root, Use use, const std::string& agent = "");

System read_system(const Field& table);
/// A name, or a list of them.
std::vector<int> read_states(const Field& field, const System& system);
Weights read_cost(const Field& table, const System& system);
Uncertainty read_uncertainty(const Field& table, Use use = Use::kStudy);
Vector read_probabilities(const Field& field, int size);
/// The `probabilities` of a table, or its discrete `distribution`.
Vector read_masses(const Field& table, int size);
/// A list of rows. NaN is kept, and marks a gap.
Matrix read_rows(const Field& field);
/// `read_rows`, without the rows that have a gap.
Matrix read_whole_rows(const Field& field);

/// What a random process draws from.
enum class Drawn : std::uint8_t { kSupport, kContinuous, kLog };
/// Reads `redraw`, `transition`, `correlation` and `in_order`. `points` is the support's size.
ProcessTable read_process(const Field& table, Drawn drawn, int points, Redraw usual);
Matrix read_transition(const Field& field, int points);
/// Reads the `training` and the `change` tables of a source.
void read_distribution_shift(const Field& table, Uncertainty& uncertainty);

/// The table may have the `other_keys` too.
Marginal read_marginal(const Field& table, Use use, std::vector<std::string_view> other_keys = {});
/// Unlike a distribution of w, this one may have zero width, and may then be a plain number.
Marginal read_marginal_or_number(const Field& field, Use use, std::vector<std::string_view> keys);
/// A table for each of `components`, or a list of them.
std::vector<Marginal> read_marginals(const Field& field, int components, Use use);
/// The number of bins of each of `components`.
std::vector<int> read_bins(const Field& field, int components);
Geometry read_geometry(const Field& root, const System& system, const Uncertainty& uncertainty,
                       Use use = Use::kStudy);
/// The steps for which an obstacle's path is worked out.
int steps_of_paths(const Field& root, const System& system);
/// Reads a `center` that has formulas of the time into the shape's `centre` and `path`.
void read_path(const Field& root, const Field& center, int steps, Shape& shape);
/// Reads `motion` and `tracks`, for a shape that has its source.
void read_motion(const Field& table, int axes, Use use, Shape& shape);
/// Refuses what cannot go together with the obstacles that move by themselves.
void check_movers(const Field& root, const Scenario& scenario);
/// Replaces the robots and obstacles of `geometry` by those of `root`. Their sources of w stay.
void reread_shapes(const Field& root, const System& system, Geometry& geometry);

Formulas read_formulas(const Field& root, const Scenario& scenario);
PlantTable read_plant(const Field& root, const Scenario& scenario, Use use);
/// The distributions of the start and the noises, from a table like [plant].
void read_state_distributions(const Field& table, const System& system, Use use, PlantTable& plant);
/// Reads the formulas that depend on a drawn parameter, and the [metric] table. `scenario.plant`
/// must have been read.
RealFormulas read_real_formulas(const Field& root, const Scenario& scenario);
ControllerTable read_controller(const Field& root, const Scenario& scenario);
/// The controller's own states, and the entries of [define] that read one. Only the formulas of
/// [controller] can read these.
std::set<std::string> names_of_controller(const Field& root);
/// The plant's further states, and the entries of [define] that read one. Only the plant's dynamics
/// and the metrics can read these.
std::set<std::string> names_of_plant(const Field& root);
/// Removes the keys of [controller] that belong to a type other than its own, with the entries of
/// [define] that need them. The keys in `kept` stay, to be refused.
void drop_keys_of_other_controllers(toml::table& document, const Key& root,
                                    const std::set<std::string>& kept);
/// Reads the [fleet] table, and refuses the keys that cannot be used in a fleet.
void read_fleet(const Field& root, Scenario& scenario);

}  // namespace drmpc
