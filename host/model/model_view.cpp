#include "host/model/model_view.hpp"

#include <algorithm>
#include <numeric>

#include "host/model/constraint_view.hpp"
#include "host/model/formula_view.hpp"

namespace drmpc {

Model make_model(const Scenario& scenario, ProblemMemory& memory,
                 std::vector<ConstraintView>& constraints) {
  const System& system = scenario.system;
  Model view{};
  view.states = system.states();
  view.inputs = system.inputs();
  view.outputs = system.added.outputs;
  view.nonlinear = scenario.is_nonlinear();
  view.target = memory.keep(system.target);
  if (!system.added.turns.empty()) view.turns = memory.keep(system.added.turns);

  Matrix both(system.a.rows, view.width());
  for (int i = 0; i < both.rows; ++i) {
    std::copy_n(system.b[i], view.inputs, std::copy_n(system.a[i], view.states, both[i]));
  }
  const Matrix& derivatives = system.output_jacobian;
  std::ranges::copy(derivatives.values, std::back_inserter(both.values));
  std::ranges::copy(system.c, std::back_inserter(both.values));
  for (int i = 0; i < derivatives.rows; ++i)
    both.values.push_back(
        -std::inner_product(system.target.begin(), system.target.end(), derivatives[i], 0.0));
  view.dynamics = {memory.keep(both.values), view.results(), view.width()};
  const std::vector<QuadraticCost::Term> terms = terms_of(scenario.quadratic);
  view.cost = {memory.keep(terms), static_cast<int>(terms.size()), memory.keep(system.rest())};
  ConstraintMaker maker(scenario, memory);
  view.sources = scenario.sources() + (scenario.risk.separation ? 1 : 0);
  for (int s = 0; s < view.sources; ++s) constraints.push_back(maker.for_controller(s));
  view.constraint = constraints.front();
  view.further_constraints = memory.keep(std::vector(constraints.begin() + 1, constraints.end()));
  view.point_size = maker.point_size();
  add_programs(scenario, memory, view);
  return view;
}

Model make_model(const Scenario& scenario, ProblemMemory& memory) {
  std::vector<ConstraintView> constraints;
  return make_model(scenario, memory, constraints);
}

}  // namespace drmpc
