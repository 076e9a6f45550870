// The [system] and [cost] tables.
#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "host/scenario/eigen.hpp"
#include "host/scenario/limits.hpp"
#include "host/scenario/read.hpp"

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
  Vector state = field.required("a number for each state").vector({system.states(), "state"});
  for (int i = 0; i < system.states(); ++i) {
    field.require(state[i] >= system.state_min[i] && state[i] <= system.state_max[i],
                  "has {} = {}, outside its limits [{}, {}]; move it or widen them",
                  system.state_names[i], state[i], system.state_min[i], system.state_max[i]);
  }
  return state;
}

/// A trajectory waits at the target with no input, the only input that costs nothing.
void check_equilibrium(const Field& table, const System& system) {
  const Eigen::VectorXd next = as_eigen(system.a) * as_eigen(system.target);
  for (int i = 0; i < system.states(); ++i) {
    table["target"].require(std::abs(next[i] - system.target[i]) <= kMotionTolerance,
                            "is not an equilibrium: with no input, {} moves from {} to {:.10g}; "
                            "choose a target with A target = target",
                            system.state_names[i], system.target[i], next[i]);
  }
  for (int i = 0; i < system.inputs(); ++i) {
    table[system.input_min[i] > 0 ? "input_min" : "input_max"].require(
        system.input_min[i] <= 0 && system.input_max[i] >= 0,
        "excludes {} = 0, so the system cannot rest at the target; widen it to include 0",
        system.input_names[i]);
  }
}

Matrix read_weight(const Field& field, Extent extent) {
  field.required("a number, a diagonal or a matrix");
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
  // Rounding can leave a singular matrix a tiny positive pivot.
  const Eigen::LLT<Eigen::MatrixXd> factor(weight);
  const bool definite =
      factor.info() == Eigen::Success &&
      (factor.matrixLLT().diagonal().array().square() > 1e-14 * weight.diagonal().array()).all();
  field.require(definite,
                "is not positive definite, so some {} would cost nothing or less; give every "
                "direction a positive weight, however small",
                extent.each);
  return to_matrix(weight);
}

}  // namespace

System read_system(const Field& table) {
  table.required("a [system] table")
      .with_keys({"states", "inputs", "start", "target", "state_min", "state_max", "input_min",
                  "input_max", "A", "B", "next", "rate", "dt"});
  for (const char* key : {"next", "rate", "dt"}) {
    refuse_unsupported(table[key], "give linear dynamics as A and B");
  }
  System system;
  system.state_names = table["states"].required("a list of names").names(limits::kStates);
  system.input_names = table["inputs"].required("a list of names").names(limits::kInputs);
  for (const std::string& name : system.input_names) {
    table["inputs"].require(std::ranges::count(system.state_names, name) == 0,
                            "has \"{}\", which is also a state; rename one", name);
  }
  const Extent states{system.states(), "state"};
  system.a = table["A"].required("the matrix A of x+ = A x + B u").matrix(states, states);
  system.b = table["B"]
                 .required("the matrix B of x+ = A x + B u")
                 .matrix(states, {system.inputs(), "input"});
  read_limits(table, "state", system.state_names, system.state_min, system.state_max);
  read_limits(table, "input", system.input_names, system.input_min, system.input_max);
  system.start = read_state(table["start"], system);
  system.target = read_state(table["target"], system);
  check_equilibrium(table, system);
  return system;
}

Weights read_cost(const Field& table, const System& system) {
  table.required("a [cost] table with Q and R").with_keys({"Q", "R", "stage", "type"});
  for (const char* key : {"stage", "type"}) {
    refuse_unsupported(table[key], "give a quadratic cost as Q and R");
  }
  return {read_weight(table["Q"], {system.states(), "state"}),
          read_weight(table["R"], {system.inputs(), "input"})};
}

}  // namespace drmpc
