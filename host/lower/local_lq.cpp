#include "host/lower/local_lq.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <numeric>

#include "host/formula/evaluation.hpp"
#include "host/model/formula_view.hpp"

namespace drmpc {

LocalLq::LocalLq(const Scenario& lowered, const Vector& centre)
    : point(lowered.system.width()),
      states(lowered.system.given_states() +
             static_cast<int>(lowered.system.added.remembered.size())),
      entries(states + lowered.system.given_inputs()),
      sizes(entries.size()),
      a_and_b(states, entries.size()),
      weight(entries.size(), entries.size()) {
  constexpr double kNegligible = 1e-8;  // In typical sizes.
  const System& system = lowered.system;
  std::copy_n(centre.begin(), system.given_states(), point.begin());
  std::iota(entries.begin(), entries.begin() + states, 0);
  std::iota(entries.begin() + states, entries.end(), system.states());
  Graph graph = lowered.formulas.graph;
  // The next states, and then the cost's gradient.
  std::vector<Expression> values = dynamics_of(lowered, graph);
  values.resize(states);
  const Expression stage = lowered.formulas.stage.value_or(graph.constant(0));
  for (const int entry : entries) values.push_back(graph.derivatives({&stage, 1}, entry).front());
  std::vector<Expression> all = values;
  for (const int entry : entries)
    std::ranges::copy(graph.derivatives(values, entry), std::back_inserter(all));
  Evaluation evaluate(graph, all);
  const auto count = std::ssize(entries);
  const Eigen::Map<const Eigen::MatrixXd> found(evaluate(point).data(), states + count, 1 + count);
  for (int k = 0; k < count; ++k) sizes[k] = system.typical[entries[k]];
  const Eigen::MatrixXd derivatives = found.rightCols(count) * sizes.asDiagonal();
  a_and_b = sizes.head(states).cwiseInverse().asDiagonal() * derivatives.topRows(states);
  weight = sizes.asDiagonal() * derivatives.bottomRows(count) / 2;
  double drift = 0;
  for (int i = 0; i < states; ++i) drift += std::abs(found(i, 0) - point[i]) / sizes[i];
  const double slope = found.col(0).tail(count).cwiseProduct(sizes).norm();
  is_stationary = drift <= kNegligible && slope <= kNegligible * weight.norm();
}

// The structured doubling algorithm (Anderson, 1978). Each pass doubles the horizon, so it finds
// even a slow system's value to full precision, and soon shows that there is none.
std::optional<Regulator> LocalLq::regulator(const Eigen::MatrixXd& weights, double discount) const {
  using Eigen::MatrixXd;
  constexpr int kDoublings = 24;
  constexpr double kFreeInput = 1e-10;  // The weight on an input that costs nothing, relatively.
  const Eigen::Index inputs = a_and_b.cols() - states;
  const MatrixXd a = std::sqrt(discount) * a_and_b.leftCols(states);
  const MatrixXd b = std::sqrt(discount) * a_and_b.rightCols(inputs);
  const MatrixXd cross = weights.bottomLeftCorner(inputs, states);
  MatrixXd r = weights.bottomRightCorner(inputs, inputs);
  if (!is_definite(to_matrix(r))) r.diagonal().array() += kFreeInput * weights.norm();
  const auto solve = [](const MatrixXd& matrix, const MatrixXd& right) -> MatrixXd {
    return Eigen::PartialPivLU<MatrixXd>(matrix).solve(right);
  };
  const auto times = [](const MatrixXd& left, const MatrixXd& right) -> MatrixXd {
    return left * right;
  };
  MatrixXd power = a - times(b, solve(r, cross));
  MatrixXd reach = times(b, solve(r, b.transpose()));
  MatrixXd value =
      weights.topLeftCorner(states, states) - times(cross.transpose(), solve(r, cross));
  for (int pass = 0; pass < kDoublings && value.allFinite(); ++pass) {
    const MatrixXd both = MatrixXd::Identity(states, states) + times(reach, value);
    const MatrixXd closed = solve(both, power);
    const MatrixXd rise = times(power.transpose(), times(value, closed));
    value += (rise + rise.transpose()) / 2;
    if (value.allFinite() && rise.norm() <= kSumRounding * value.norm()) {
      const MatrixXd pull = times(b.transpose(), value);
      return Regulator{value, -solve(r + times(pull, b), times(pull, a) + cross)};
    }
    reach += times(power, times(solve(both, reach), power.transpose()));
    power = times(power, closed);
  }
  return std::nullopt;
}

}  // namespace drmpc
