// The [system] and [cost] tables.
#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>

#include "host/scenario/read.hpp"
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

/// A target that is still a table leaves states out. They stand at the start until they are found.
void read_target(const Field& table, System& system) {
  const Field target = table["target"];
  system.target = read_state(target, system);
  for (int i = 0; target.node()->is_table() && i < system.states(); ++i) {
    if (!target[system.state_names[i]]) system.free_states.push_back(i);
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

/// Refuses a table that does not have exactly one of these ways to say a thing. Returns which.
std::size_t one_of(const Field& table, const std::vector<std::vector<const char*>>& ways,
                   std::string_view choices) {
  std::optional<std::size_t> chosen;
  std::string_view given;
  for (std::size_t way = 0; way < ways.size(); ++way) {
    for (const char* key : ways[way]) {
      if (!table[key]) continue;
      table[key].require(chosen.value_or(way) == way, "does not go with {}; give one of {}", given,
                         choices);
      if (!chosen) given = key;
      chosen = way;
    }
  }
  if (!chosen) table.fail(fmt::format("is incomplete; give one of {}", choices));
  return *chosen;
}

Matrix read_weight(const Field& field, Extent extent) {
  if (!field) return {extent.count, extent.count};
  Eigen::MatrixXd weight;
  if (field.is_list_of_lists()) {
    weight = as_eigen(field.matrix(extent, extent));
  } else {
    weight = as_eigen(field.vector(extent)).asDiagonal();
  }
  Eigen::Index i = 0;
  Eigen::Index j = 0;
  const double asymmetry = (weight - weight.transpose()).cwiseAbs().maxCoeff(&i, &j);
  field.require(asymmetry <= 1e-9 * weight.cwiseAbs().maxCoeff(),
                "is not symmetric: [{0}][{1}] is {2} and [{1}][{0}] is {3}; make them equal", i, j,
                weight(i, j), weight(j, i));
  weight = ((weight + weight.transpose()) / 2).eval();
  Eigen::MatrixXd raised = weight;
  raised.diagonal().array() += 1e-12 * weight.diagonal().array().abs() + kTiny * kTiny;
  field.require(raised.llt().info() == Eigen::Success,
                "is not positive semidefinite, so some {} would cost less than nothing; give no "
                "direction a negative weight",
                extent.each);
  return to_matrix(weight);
}

}  // namespace

System read_system(const Field& table) {
  table.required("a [system] table")
      .with_keys({"states", "inputs", "start", "target", "target_input", "state_min", "state_max",
                  "input_min", "input_max", "A", "B", "next", "rate", "dt", "substeps"});
  System system;
  system.state_names = table["states"].required("a list of names").names(limits::kStates);
  system.input_names = table["inputs"].required("a list of names").names(limits::kInputs);
  for (const std::string& name : system.input_names) {
    table["inputs"].require(std::ranges::count(system.state_names, name) == 0,
                            "has \"{}\", which is also a state; rename one", name);
  }
  const Extent states{system.states(), "state"};
  system.c.resize(system.states());
  if (one_of(table, {{"A", "B"}, {"next"}, {"rate", "dt"}}, "A and B, next, or rate and dt") == 0) {
    system.a = table["A"].required("the matrix A of x+ = A x + B u").matrix(states, states);
    system.b = table["B"]
                   .required("the matrix B of x+ = A x + B u")
                   .matrix(states, {system.inputs(), "input"});
  } else if (!table["next"]) {
    table["rate"].required("a formula for each state's rate of change");
    system.dt = table["dt"].required("the length of a step").number();
    table["dt"].require(system.dt > 0, "is {}; give a length above 0", system.dt);
    system.substeps = table["substeps"].count_or(1, 1, limits::kSubsteps);
  }
  table["substeps"].require(!table["substeps"] || table["rate"],
                            "applies only to system.rate; remove it");
  read_limits(table, "state", system.state_names, system.state_min, system.state_max);
  read_limits(table, "input", system.input_names, system.input_min, system.input_max);
  system.start.resize(system.states());
  system.start = read_state(table["start"], system);
  read_target(table, system);
  return system;
}

bool Weights::is_definite() const {
  return q.rows > 0 && std::ranges::all_of(std::array{&q, &r}, [](const Matrix* own) {
           const Eigen::MatrixXd weight = as_eigen(*own);
           const Eigen::LLT<Eigen::MatrixXd> factor(weight);
           // Rounding can leave a singular matrix a tiny positive pivot.
           return factor.info() == Eigen::Success &&
                  (factor.matrixLLT().diagonal().array().square() >
                   1e-14 * weight.diagonal().array())
                      .all();
         });
}

Weights read_cost(const Field& table, const System& system) {
  table.required("a [cost] table").with_keys({"Q", "R", "stage", "type"});
  if (one_of(table, {{"Q", "R", "stage"}, {"type"}},
             R"(Q, R and stage, which add up, or type = "minimum-time")") != 0 ||
      !(table["Q"] || table["R"]))
    return {};
  return {read_weight(table["Q"], {system.states(), "state"}),
          read_weight(table["R"], {system.inputs(), "input"})};
}

}  // namespace drmpc
