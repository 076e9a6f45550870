#include "host/layout/condense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/QR>
#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <cmath>
#include <numbers>

#include "host/layout/problem_view.hpp"
#include "host/support/eigen.hpp"
#include "kernels/core/random.hpp"
#include "kernels/core/scalar_team.hpp"
#include "kernels/qp/riccati.hpp"

namespace drmpc {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A plan in terms of e = x_0 - target and of v, its inputs' scaled departure from the optimal
/// feedback, in which it costs |root e|^2 + |v|^2. Unlike powers of an unstable A, these stay
/// small.
struct Response {
  MatrixXd rows_e;
  MatrixXd rows_v;
  MatrixXd end_e;
  MatrixXd end_v;
  MatrixXd root;
};

/// The optimal feedback: u_k = gains[k] x_k + scales[k] v_k, and the cost from x_0 is x_0' value
/// x_0 + |v|^2.
struct Feedback {
  std::vector<MatrixXd> gains;
  std::vector<MatrixXd> scales;
  MatrixXd value;
};

Feedback optimal_feedback(const Scenario& scenario) {
  const int nx = scenario.system.states();
  const int nu = scenario.system.given_inputs();
  const int horizon = scenario.mpc.horizon;
  const LaidOut<LqStages,
                [](const Scenario& own, Workspace& memory) {
                  return lay_out_lq_stages(own.system.states(),
                                           own.system.states() + own.system.given_inputs(),
                                           own.mpc.horizon, 1, memory);
                }>
      stages(scenario);
  const LqStages& lq = stages.view;
  Feedback feedback{std::vector<MatrixXd>(horizon), std::vector<MatrixXd>(horizon), {}};
  for (int k = horizon - 1; k >= 0; --k) {
    Eigen::Map<RowMajor> dynamics(lq.dynamics_of(k), lq.side, lq.side);
    Eigen::Map<RowMajor> cost(lq.cost_of(k), lq.side, lq.side);
    // The inputs go in backwards, which makes each v depend only on its own input and later ones.
    dynamics.topLeftCorner(nx, nx + nu) << as_eigen(scenario.system.a),
        as_eigen(scenario.system.b).leftCols(nu).rowwise().reverse();
    const auto entry = [&](int i) { return i < nx ? i : 2 * nx + nu - 1 - i; };
    for (int i = 0; i < nx + nu; ++i) {
      for (int j = 0; j < nx + nu; ++j) cost(i, j) = scenario.quadratic[entry(i)][entry(j)];
    }
    riccati_step(ScalarTeam{}, lq, k, horizon, [](int) { return 0.0; });
    // Unstable dynamics would magnify what rounding leaves unsymmetric.
    feedback.value = (cost.topLeftCorner(nx, nx) + cost.topLeftCorner(nx, nx).transpose()) / 2;
    cost.topLeftCorner(nx, nx) = feedback.value;
    const MatrixXd forms = cost.block(nx, nx, nu, nu).reverse();
    feedback.scales[k] = forms.triangularView<Eigen::Upper>().solve(MatrixXd::Identity(nu, nu));
    feedback.gains[k] = -feedback.scales[k] * cost.block(nx, 0, nu, nx).colwise().reverse();
  }
  return feedback;
}

Response closed_loop_response(const Scenario& scenario) {
  const MatrixXd a = as_eigen(scenario.system.a);
  const MatrixXd b = as_eigen(scenario.system.b).leftCols(scenario.system.given_inputs());
  const MatrixXd derivatives = as_eigen(scenario.system.output_jacobian);
  const Index width = scenario.system.width();
  const Index nx = b.rows();
  const Index nu = b.cols();
  const Index horizon = scenario.mpc.horizon;
  const auto [gains, scales, value] = optimal_feedback(scenario);

  // Columns for e, then for v. The last state follows the rows.
  MatrixXd all(horizon * width, nx + horizon * nu);
  MatrixXd state = MatrixXd::Identity(nx, all.cols());
  for (Index k = 0; k < horizon; ++k) {
    MatrixXd input = gains[k] * state;
    input.middleCols(nx + k * nu, nu) += scales[k];
    all.middleRows(k * width, nu) = input;
    if (derivatives.rows() > 0)
      all.middleRows(k * width + nu, derivatives.rows()) =
          MatrixXd(derivatives.leftCols(nx)) * state +
          MatrixXd(derivatives.middleCols(nx, nu)) * input;
    state = a * state + b * input;
    all.middleRows((k + 1) * width - nx, nx) = state;
  }
  // Some states may cost nothing, and then so may a direction of the value.
  MatrixXd raised = value;
  if (!is_definite(to_matrix(value)))
    raised.diagonal().array() += kSumRounding * value.trace() + kTiny;
  const Index rows = all.rows() - nx;
  return {all.topLeftCorner(rows, nx), all.topRightCorner(rows, horizon * nu), state.leftCols(nx),
          state.rightCols(horizon * nu), raised.llt().matrixU()};
}

Eigen::ColPivHouseholderQR<MatrixXd> factor_terminal_map(const Response& response) {
  Eigen::ColPivHouseholderQR<MatrixXd> qr(response.end_v.transpose());
  qr.setThreshold(kRankThreshold);
  return qr;
}

/// v split into the part that moves the last state, whose entries are the terms, and the rest, z.
struct Split {
  Index rank;
  MatrixXd to_terms;
  MatrixXd rows_d;
  MatrixXd rows_z;  ///< N
  MatrixXd to_z;    ///< Maps v to z.
};

// A triangular factor keeps independent axes in separate terms, so a box round the reachable terms
// is tight. An SVD would mix them.
Split split_inputs(const Response& response) {
  const auto qr = factor_terminal_map(response);
  const Index nx = response.end_v.rows();
  const Index rank = qr.rank();
  MatrixXd lower = MatrixXd::Identity(nx, nx);
  lower.leftCols(rank) = qr.matrixR().topRows(rank).transpose();
  const MatrixXd order = qr.colsPermutation().transpose();

  const MatrixXd rotated = response.rows_v * qr.householderQ();
  Split split{rank, lower.triangularView<Eigen::Lower>().solve(order),
              MatrixXd::Zero(rotated.rows(), nx), rotated.rightCols(rotated.cols() - rank),
              MatrixXd(qr.householderQ()).rightCols(rotated.cols() - rank).transpose()};
  split.rows_d.leftCols(rank) = rotated.leftCols(rank);
  for (Index row = 0; row < rotated.rows(); ++row) {
    // What is left of a row that the two ends fix is rounding.
    if (split.rows_z.row(row).norm() <= std::sqrt(kFixedRow) * rotated.row(row).norm()) {
      split.rows_z.row(row).setZero();
    }
  }
  return split;
}

/// Gives each state and input the number of its group. No dynamics or cost links two groups.
std::vector<int> independent_groups(const CompiledScenario& scenario) {
  const System& system = scenario.system;
  const int states = system.states();
  boost::disjoint_sets_with_storage<> groups(states + system.inputs());
  const auto link = [&](const Matrix& matrix, int first_row, int first_column) {
    for (int i = 0; i < matrix.rows; ++i) {
      for (int j = 0; j < matrix.columns; ++j) {
        if (matrix[i][j] != 0) groups.union_set(first_row + i, first_column + j);
      }
    }
  };
  link(system.a, 0, 0);
  link(system.b, 0, states);
  link(system.output_jacobian, system.width() - system.added.outputs, 0);
  link(scenario.quadratic, 0, 0);
  std::vector<int> numbers(states + system.inputs());
  for (int i = 0; i < std::ssize(numbers); ++i) numbers[i] = static_cast<int>(groups.find_set(i));
  return numbers;
}

/// N N'. Between independent groups it is exactly 0, which saves the solver most of its work.
MatrixXd gram_of(const CompiledScenario& scenario, const MatrixXd& rows_z) {
  const std::vector<int> groups = independent_groups(scenario);
  const auto group = [&](Index row) {
    return groups[(scenario.system.states() + row) % groups.size()];
  };
  const MatrixXd gram = rows_z * rows_z.transpose();
  return MatrixXd::NullaryExpr(gram.rows(), gram.cols(), [&](Index i, Index j) {
    return group(i) == group(j) ? gram(i, j) : 0.0;
  });
}

/// The box of terms that the input limits allow, around those reached with no input, `coast` e.
struct ReachableTerms {
  MatrixXd coast;
  Vector centre;
  Vector half;
};

ReachableTerms reachable_terms(const CompiledScenario& scenario, const Split& split,
                               const MatrixXd& drift) {
  const System& system = scenario.system;
  ReachableTerms reach{split.to_terms, Vector(system.states(), 0), Vector(system.states(), 0)};
  for (int k = 0; k < scenario.mpc.horizon; ++k) {
    const MatrixXd effect = reach.coast * as_eigen(system.b);
    for (Index i = 0; i < split.rank; ++i) {
      for (int j = 0; j < system.inputs(); ++j) {
        if (effect(i, j) == 0) continue;
        const double half_range = (system.input_max[j] - system.input_min[j]) / 2;
        reach.half[i] += std::abs(effect(i, j)) * half_range;
        if (std::isinf(half_range)) continue;
        reach.centre[i] += effect(i, j) * (system.input_min[j] + half_range);
      }
    }
    reach.coast *= as_eigen(system.a);
  }
  for (Index i = 0; i < system.states(); ++i) {
    reach.half[i] += kMotionTolerance * rounding_unit(scenario.initial) *
                     (reach.half[i] + split.to_terms.row(i).lpNorm<1>());
  }
  const Index fixed = system.states() - split.rank;
  reach.coast.bottomRows(fixed) = drift.bottomRows(fixed);
  return reach;
}

Columns keep_columns(const MatrixXd& matrix, int size, ProblemMemory& memory) {
  Vector values(static_cast<std::size_t>(size) * matrix.cols(), 0);
  Eigen::Map<MatrixXd>(values.data(), size, matrix.cols()).topRows(matrix.rows()) = matrix;
  return {memory.keep(std::move(values)), size};
}

/// Builds the bank of random rays. It draws v and not z, because the basis of z depends on the
/// units.
void add_bank(const CompiledScenario& scenario, const std::vector<int>& offsets, Index stages,
              const Split& split, ProblemMemory& memory, Condensed& condensed) {
  const MatrixXd& rows_z = split.rows_z;
  const Index nu = scenario.system.inputs();
  const Index width = scenario.system.states() + nu;
  const Index count = std::ssize(offsets);
  MatrixXd moves = MatrixXd::Zero(stages * count, rows_z.cols());
  Vector spread;
  for (Index k = 0; count > 0 && k < stages; ++k) {
    for (Index c = 0; c < count; ++c) {
      const Index row = k * width + nu + offsets[c];
      if (row >= 0 && row < rows_z.rows()) moves.row(k * count + c) = rows_z.row(row);
    }
    const MatrixXd own = moves.middleRows(k * count, count);
    // Gershgorin's bound on the largest eigenvalue.
    spread.push_back(std::sqrt((own * own.transpose()).cwiseAbs().rowwise().sum().maxCoeff()));
  }
  condensed.spread = memory.keep(spread);
  const auto is_fixed = [&](Index k) {
    return std::ranges::all_of(offsets, [&](int offset) {
      const Index row = k * width + nu + offset;
      return row < 0 || (row < rows_z.rows() && spread[k] == 0 && split.rows_d.row(row).isZero(0));
    });
  };
  while (count > 0 && condensed.fixed_stages + 1 < stages && is_fixed(condensed.fixed_stages))
    ++condensed.fixed_stages;
  const MatrixXd moves_v = moves * split.to_z;
  const Matrix departures = random_departures(static_cast<int>(moves_v.cols()),
                                              condensed.bank_stride, scenario.study.seed);
  condensed.bank = memory.keep(to_matrix(moves_v * as_eigen(departures)).values);
}

}  // namespace

Vector tiled(const Vector& input, const Vector& state, const Condensed& shape, double rest) {
  Vector stage = input;
  stage.insert(stage.end(), state.begin(), state.end());
  Vector values(shape.size, rest);
  for (int row = 0; row < shape.rows; ++row) values[row] = stage[row % stage.size()];
  return values;
}

// A search lays out many problems with one seed, so the rows that have been drawn are kept.
Matrix random_departures(int size, int count, std::uint64_t seed) {
  thread_local std::pair<std::uint64_t, Matrix> known{seed, Matrix(0, kBankSize)};
  if (known.first != seed) known = {seed, Matrix(0, kBankSize)};
  const Stream stream{seed, 0, 0, Purpose::kRolloutBank};
  for (Matrix& rows = known.second; rows.rows < size; ++rows.rows) {
    for (int s = 0; s < kBankSize; s += 2) {
      const double length = std::sqrt(-2 * std::log1p(-stream.uniform(rows.rows, s)));
      const double value =
          length * std::cos(2 * std::numbers::pi * stream.uniform(rows.rows, s + 1));
      rows.values.insert(rows.values.end(), {value, -value});
    }
  }
  Matrix departures(size, count);
  for (int i = 0; i < size; ++i) {
    for (int s = 0; s < count; s += kBankSize)
      std::copy_n(known.second[i], std::min(kBankSize, count - s), departures[i] + s);
  }
  return departures;
}

Condensed condense(const CompiledScenario& scenario, const std::vector<int>& offsets, int stages,
                   int lanes, ProblemMemory& memory) {
  const System& system = scenario.system;
  const int states = system.states();
  Condensed condensed{};
  condensed.rows = scenario.mpc.horizon * (states + system.inputs()) - states;
  condensed.parameters = states;
  condensed.freedom = scenario.mpc.horizon * system.inputs();
  condensed.size = round_up(condensed.rows + states + condensed.freedom, lanes);
  condensed.low = memory.keep(tiled(system.input_min, system.state_min, condensed, -kInfinity));
  condensed.high = memory.keep(tiled(system.input_max, system.state_max, condensed, kInfinity));
  condensed.bank_stride = kBankSize + round_up(scenario.effort.samples, 2 * lanes);
  if (scenario.is_nonlinear()) {
    // The kernels make the rest for each local model.
    condensed.to_terms =
        keep_columns(MatrixXd::Identity(states, states), round_up(states, lanes), memory);
    condensed.bank = memory.keep(
        random_departures(condensed.freedom, condensed.bank_stride, scenario.study.seed).values);
    return condensed;
  }

  const Response response = closed_loop_response(scenario);
  const Split split = split_inputs(response);
  condensed.freedom = static_cast<int>(split.rows_z.cols());
  condensed.size = round_up(condensed.rows + states + condensed.freedom, lanes);
  condensed.origin = memory.keep(tiled(Vector(system.inputs(), 0), system.target, condensed, 0));
  condensed.from_state = keep_columns(response.rows_e, condensed.size, memory);
  condensed.from_terminal = keep_columns(split.rows_d, condensed.size, memory);
  MatrixXd gram(condensed.rows + states, condensed.rows);
  gram << gram_of(scenario, split.rows_z), split.rows_d.transpose();
  condensed.gram = keep_columns(gram, condensed.size, memory);

  const MatrixXd drift = split.to_terms * response.end_e;
  const ReachableTerms reach = reachable_terms(scenario, split, drift);
  MatrixXd query(3 * states, states);
  query << drift, reach.coast, response.root;
  condensed.to_terms = keep_columns(split.to_terms, round_up(states, lanes), memory);
  condensed.to_query = keep_columns(query, round_up(3 * states, lanes), memory);
  condensed.reach_centre = memory.keep(reach.centre);
  condensed.reach_half = memory.keep(reach.half);
  add_bank(scenario, offsets, stages, split, memory, condensed);
  return condensed;
}

int reachable_directions(const CompiledScenario& scenario) {
  return static_cast<int>(
      factor_terminal_map(closed_loop_response(in_kernel_units(scenario))).rank());
}

}  // namespace drmpc
