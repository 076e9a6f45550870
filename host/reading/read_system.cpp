// The numbers of the [system] table.
#include <algorithm>
#include <cmath>
#include <unsupported/Eigen/MatrixFunctions>

#include "host/reading/read.hpp"
#include "host/support/eigen.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

void read_limits(const Field& table, std::string_view kind, const std::vector<std::string>& names,
                 Vector& low, Vector& high) {
  const Extent extent{static_cast<int>(names.size()), kind};
  const Field least = table[fmt::format("{}_min", kind)];
  const Field most = table[fmt::format("{}_max", kind)];
  low = least ? least.vector(extent, Infinity::kAllowed) : Vector(names.size(), -kInfinity);
  high = most ? most.vector(extent, Infinity::kAllowed) : Vector(names.size(), kInfinity);
  for (std::size_t i = 0; i < names.size(); ++i) {
    least.require(low[i] <= high[i], "is {} for {}, above its maximum of {}; lower it", low[i],
                  names[i], high[i]);
  }
}

Vector read_state(const Field& field, const System& system) {
  field.required("a number for each state");
  Vector state = field.node()->is_table() ? system.start : field.vector({system.states(), "state"});
  for (int i = 0; field.node()->is_table() && i < system.states(); ++i)
    state[i] = field[system.state_names[i]].number_or(state[i]);
  for (int i = 0; i < system.states(); ++i) {
    field.require(state[i] >= system.state_min[i] && state[i] <= system.state_max[i],
                  "has {} = {}, outside its limits [{}, {}]; move it or widen them",
                  system.state_names[i], state[i], system.state_min[i], system.state_max[i]);
  }
  return state;
}

/// A target that is still a table leaves some states out. Those take the start's values until their
/// equilibrium is found.
void read_target(const Field& table, System& system) {
  const Field target = table["target"];
  if (system.rests) target.required("the state to reach; or system.goal or system.duration");
  system.target = target ? read_state(target, system) : system.start;
  for (int i = 0; i < system.states(); ++i) {
    if (target && (!target.node()->is_table() || target[system.state_names[i]])) continue;
    if (system.rests) {
      system.free_states.push_back(i);
    } else {
      system.target[i] = 0;
    }
  }
  target.require(std::ssize(system.free_states) < system.states(),
                 "is empty; give a state's value");
  const Field input = table["target_input"];
  if (!input) return;
  system.target_input = input.vector({system.inputs(), "input"});
  for (int j = 0; j < system.inputs(); ++j) {
    const double value = system.target_input[j];
    input.require(value >= system.input_min[j] && value <= system.input_max[j],
                  "has {} = {}, outside its limits [{}, {}]; move it or widen them",
                  system.input_names[j], value, system.input_min[j], system.input_max[j]);
  }
}

/// Returns which of these alternative `forms` the table uses. Refuses a table that does not use
/// exactly one.
std::size_t one_of(const Field& table, const std::vector<std::vector<const char*>>& forms,
                   std::string_view choices) {
  std::optional<std::size_t> chosen;
  std::string_view given;
  for (std::size_t form = 0; form < forms.size(); ++form) {
    for (const char* key : forms[form]) {
      if (!table[key]) continue;
      table[key].require(chosen.value_or(form) == form, "cannot be used with {}; give one of {}",
                         given, choices);
      if (!chosen) given = key;
      chosen = form;
    }
  }
  if (!chosen) table.fail(fmt::format("is incomplete; give one of {}", choices));
  return *chosen;
}

double read_dt(const Field& table) {
  const double dt = table["dt"].required("the length of a step").number();
  table["dt"].require(dt > 0, "is {}; give a length above 0", dt);
  return dt;
}

/// Replaces A and B, which give a rate, by the matrices of one step with the input held.
void hold_input(const Field& table, System& system) {
  system.dt = read_dt(table);
  const int states = system.states();
  Eigen::MatrixXd rate = Eigen::MatrixXd::Zero(system.width(), system.width());
  rate.topRows(states) << as_eigen(system.a), as_eigen(system.b);
  const Eigen::MatrixXd step = (system.dt * rate).exp();
  table["dt"].require(step.allFinite(),
                      "is so long that the state overflows in one step; shorten it");
  for (int i = 0; i < states; ++i) {
    for (int j = 0; j < system.width(); ++j)
      (j < states ? system.a[i][j] : system.b[i][j - states]) = step(i, j);
  }
}

void read_terminal_condition(const Field& table, System& system) {
  system.duration = table["duration"].count_or(0, 1, limits::kSteps);
  system.deadline = table["deadline"].count_or(0, 1, limits::kSteps);
  table["deadline"].require(
      !table["deadline"] || !table["duration"],
      "cannot be used with system.duration, which fixes the number of steps; keep one");
  system.rests = !table["goal"] && !table["duration"];
}

void read_changes(const Field& table, System& system) {
  const Extent inputs{system.inputs(), "input"};
  const Field most = table["input_change_max"];
  system.input_change_max =
      most ? most.vector(inputs, Infinity::kAllowed) : Vector(inputs.count, kInfinity);
  for (int j = 0; j < inputs.count; ++j)
    most.require(system.input_change_max[j] > 0, "is {} for {}; give a change above 0",
                 system.input_change_max[j], system.input_names[j]);
  const Field before = table["input_start"];
  if (before) system.input_start = before.vector(inputs);
  for (int j = 0; before && j < inputs.count; ++j) {
    const double value = system.input_start[j];
    before.require(std::abs(value - std::clamp(value, system.input_min[j], system.input_max[j])) <=
                       system.input_change_max[j],
                   "has {} = {}, which is too far outside the input's limits for one change to "
                   "bring it within them; move it",
                   system.input_names[j], value);
  }
}

}  // namespace

System read_system(const Field& table) {
  table.required("a [system] table").with_keys(keys_of("system"));
  System system;
  system.state_names = table["states"].required("a list of names").names(limits::kStates);
  system.input_names = table["inputs"].required("a list of names").names(limits::kInputs);
  for (const std::string& name : system.input_names) {
    table["inputs"].require(std::ranges::count(system.state_names, name) == 0,
                            "has \"{}\", which is also a state; rename one", name);
  }
  const Extent states{system.states(), "state"};
  system.c.resize(system.states());
  const bool is_continuous = table["continuous"] && table["continuous"].flag();
  const std::vector<const char*> rates =
      is_continuous ? std::vector{"rate"} : std::vector{"rate", "dt"};
  const std::size_t form =
      one_of(table, {{"A", "B"}, {"next"}, rates}, "A and B, next, or rate and dt");
  table["continuous"].require(!is_continuous || form == 0,
                              "applies only to system.A and system.B; remove it");
  if (form == 0) {
    system.a = table["A"].required("the matrix A of x+ = A x + B u").matrix(states, states);
    system.b = table["B"]
                   .required("the matrix B of x+ = A x + B u")
                   .matrix(states, {system.inputs(), "input"});
    if (is_continuous) hold_input(table, system);
  } else if (!table["next"]) {
    table["rate"].required("a formula for each state's rate of change");
    system.dt = read_dt(table);
    system.substeps = table["substeps"].count_or(1, 1, limits::kSubsteps);
  }
  table["substeps"].require(!table["substeps"] || table["rate"],
                            "applies only to system.rate; remove it");
  read_limits(table, "state", system.state_names, system.state_min, system.state_max);
  read_limits(table, "input", system.input_names, system.input_min, system.input_max);
  system.start.resize(system.states());
  system.start = read_state(table["start"], system);
  if (const Field angles = table["angles"]; angles && !(angles.is_list() && angles.items().empty()))
    system.angles = read_states(angles, system);
  read_terminal_condition(table, system);
  read_changes(table, system);
  read_target(table, system);
  return system;
}

std::vector<int> read_states(const Field& field, const System& system) {
  const std::vector<std::string_view> states(system.state_names.begin(), system.state_names.end());
  std::vector<int> numbers;
  for (const std::string& name :
       field.is_list() ? field.names(limits::kStates) : std::vector{field.text()}) {
    const auto found = std::ranges::find(states, name);
    field.require(found != states.end(), "has \"{}\", which is not a state; {}", name,
                  suggestion(name, states));
    numbers.push_back(static_cast<int>(found - states.begin()));
  }
  return numbers;
}

}  // namespace drmpc
