// The [system] and [cost] tables.
#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "host/scenario/eigen.hpp"
#include "host/scenario/host_model.hpp"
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

/// Refuses a table that does not have exactly one of these ways to say a thing. Returns which.
std::size_t one_of(const Field& table, const std::vector<std::vector<const char*>>& ways,
                   std::string_view choices) {
  std::optional<std::size_t> chosen;
  for (std::size_t way = 0; way < ways.size(); ++way) {
    for (const char* key : ways[way]) {
      if (!table[key]) continue;
      table[key].require(chosen.value_or(way) == way, "does not go with {}; give one of {}",
                         ways[chosen.value_or(0)][0], choices);
      chosen = way;
    }
  }
  if (!chosen) table.fail(fmt::format("is incomplete; give one of {}", choices));
  return *chosen;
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
  System system;
  system.state_names = table["states"].required("a list of names").names(limits::kStates);
  system.input_names = table["inputs"].required("a list of names").names(limits::kInputs);
  for (const std::string& name : system.input_names) {
    table["inputs"].require(std::ranges::count(system.state_names, name) == 0,
                            "has \"{}\", which is also a state; rename one", name);
  }
  const Extent states{system.states(), "state"};
  if (one_of(table, {{"A", "B"}, {"next"}, {"rate", "dt"}}, "A and B, next, or rate and dt") == 0) {
    system.a = table["A"].required("the matrix A of x+ = A x + B u").matrix(states, states);
    system.b = table["B"]
                   .required("the matrix B of x+ = A x + B u")
                   .matrix(states, {system.inputs(), "input"});
  } else if (table["dt"]) {
    table["rate"].required("a formula for each state's rate of change");
  }
  read_limits(table, "state", system.state_names, system.state_min, system.state_max);
  read_limits(table, "input", system.input_names, system.input_min, system.input_max);
  system.start = read_state(table["start"], system);
  system.target = read_state(table["target"], system);

  return system;
}

void check_equilibrium(const Field& root, const Scenario& scenario) {
  const Field table = root["system"];
  const System& system = scenario.system;
  HostModel model(scenario);
  const Vector next = model.next(system.rest().data());
  const double slack =
      kMotionTolerance * rounding_unit(as_eigen(system.target).cwiseAbs().maxCoeff());
  for (int i = 0; i < system.states(); ++i) {
    table["target"].require(
        std::abs(next[i] - system.target[i]) <= slack,
        "is not an equilibrium: with no input, {} moves from {} to {:.10g}; choose a target that "
        "stays put, or measure the inputs from the values that hold it there",
        system.state_names[i], system.target[i], next[i]);
  }
  for (int i = 0; i < system.inputs(); ++i) {
    table[system.input_min[i] > 0 ? "input_min" : "input_max"].require(
        system.input_min[i] <= 0 && system.input_max[i] >= 0,
        "excludes {} = 0, so the system cannot rest at the target; widen it to include 0",
        system.input_names[i]);
  }
  const double cost = model.stage_cost(system.rest().data());
  root["cost"]["stage"].require(std::abs(cost) <= kMotionTolerance,
                                "is {} at the target with no input; make it 0 there", cost);
}

std::vector<QuadraticCost::Term> Weights::terms() const {
  std::vector<QuadraticCost::Term> all;
  for (const auto& [weight, offset] : {std::pair{&q, 0}, {&r, q.rows}}) {
    for (int i = 0; i < weight->rows; ++i) {
      for (int j = i; j < weight->rows; ++j) {
        if ((*weight)[i][j] != 0)
          all.push_back({offset + i, offset + j, (i == j ? 1 : 2) * (*weight)[i][j]});
      }
    }
  }
  return all;
}

Weights read_cost(const Field& table, const System& system) {
  table.required("a [cost] table").with_keys({"Q", "R", "stage", "type"});
  if (one_of(table, {{"Q", "R"}, {"stage"}, {"type"}},
             R"(Q and R, stage, or type = "minimum-time")") != 0)
    return {};
  return {read_weight(table["Q"], {system.states(), "state"}),
          read_weight(table["R"], {system.inputs(), "input"})};
}

}  // namespace drmpc
