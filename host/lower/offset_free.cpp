#include "host/lower/offset_free.hpp"

#include <Eigen/QR>
#include <numeric>

namespace drmpc {
namespace {

/// For each of the user's states and then inputs, how far the steady state lies from the target.
std::vector<Expression> steady_offsets(const LocalLq& local, const System& system, Graph& graph) {
  // The least-squares solution then moves a state only where no input can cancel the disturbance.
  constexpr double kCheaperInputs = 1e4;
  const int states = system.given_states();
  const int inputs = system.given_inputs();
  Eigen::MatrixXd balance(states, states + inputs);
  balance << local.a_and_b.topLeftCorner(states, states),
      kCheaperInputs * local.a_and_b.topRightCorner(states, inputs);
  balance.diagonal().array() -= 1;
  const Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> solver(balance);
  std::vector<Expression> offsets(states + inputs, graph.constant(0));
  for (int k = 0; k < states; ++k) {
    const Eigen::VectorXd moved = solver.solve(Eigen::VectorXd(-Eigen::VectorXd::Unit(states, k)));
    for (int i = 0; i < states + inputs; ++i) {
      const double size =
          i < states ? local.sizes[i] : kCheaperInputs * local.sizes[local.states + i - states];
      offsets[i] = graph.add_scaled(offsets[i], moved[i] * size / local.sizes[k],
                                    system.states() - states + k);
    }
  }
  return offsets;
}

}  // namespace

void centre_on_steady_state(const LocalLq& local, Scenario& lowered) {
  const System& system = lowered.system;
  Formulas& formulas = lowered.formulas;
  Graph& graph = formulas.graph;
  const int states = system.given_states();
  const std::vector<Expression> offsets = steady_offsets(local, system, graph);
  std::vector<Expression> centred(system.width());
  std::iota(centred.begin(), centred.end(), 0);
  std::vector<Expression> steady = centred;
  const auto move = [&](Expression entry, Expression offset) {
    centred[entry] = graph.make(Op::kSubtract, entry, offset);
    steady[entry] = graph.make(Op::kAdd, graph.constant(local.point[entry]), offset);
  };
  for (int i = 0; i < states; ++i) move(i, offsets[i]);
  for (int i = states; const int j : system.added.remembered) move(i++, offsets[states + j]);
  for (int j = 0; j < system.given_inputs(); ++j) move(system.states() + j, offsets[states + j]);
  if (formulas.stage)
    formulas.stage = graph.substitute(graph, {&*formulas.stage, 1}, centred).front();
  formulas.tail_inputs = graph.substitute(graph, formulas.tail_inputs, centred);
  for (int j = states; Expression& input : formulas.tail_inputs)
    input = graph.make(Op::kAdd, input, offsets[j++]);
  const int first_centre = system.states() - states;
  if (first_centre == system.added.disturbance) return;
  formulas.next_centre = graph.substitute(graph, std::span(formulas.next).first(states), steady);
  for (int i = 0; Expression& next : formulas.next_centre) {
    next = graph.make(Op::kAdd, first_centre + i, graph.make(Op::kSubtract, next, steady[i]));
    ++i;
  }
}

}  // namespace drmpc
