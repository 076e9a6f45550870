// The solvers of kernels/qp, against dense linear algebra.
#include <gtest/gtest.h>

#include <Eigen/Dense>
#include <array>
#include <random>

#include "host/model/memory.hpp"
#include "kernels/core/scalar_team.hpp"
#include "kernels/qp/active_set.hpp"
#include "kernels/qp/riccati.hpp"
#include "tests/support/dense_qp.hpp"

namespace drmpc {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd random_matrix(int rows, int columns, std::mt19937& random) {
  std::normal_distribution<double> normal;
  return MatrixXd::NullaryExpr(rows, columns, [&] { return normal(random); });
}

/// min |z|^2 with -1 <= r0 + D d + N z <= 1. Odd seeds repeat a row, and have one that z cannot
/// move.
struct RandomQp {
  static constexpr int kRows = 6;
  static constexpr int kParameters = 2;

  explicit RandomQp(unsigned seed) : random(seed), freedom(1 + static_cast<int>(seed % 5)) {
    if (seed % 2 == 1) {
      normals.row(1) = -2 * normals.row(0);
      normals.row(2).setZero();
    }
    gram.topRows(kRows) = normals * normals.transpose();
    gram.middleRows(kRows, kParameters) = effects.transpose();
    low.head(kRows).setConstant(-1);
    high.head(kRows).setConstant(1);
  }

  double by_enumeration(const VectorXd& d) const {
    const VectorXd start = origin + effects * d;
    return least_by_enumeration(MatrixXd::Identity(freedom, freedom), VectorXd::Zero(freedom),
                                MatrixXd(0, freedom), VectorXd(0), normals, low.head(kRows) - start,
                                high.head(kRows) - start);
  }

  QpStatus solve(double cutoff) {
    const LeastDistanceQp qp{kRows,       kParameters,         freedom, size, low.data(),
                             high.data(), {gram.data(), size}, 1};
    Workspace workspace(block.data());
    const ActiveSetMemory memory = lay_out_active_set(qp, 1, 1, workspace);
    const ActiveSetSolver<ScalarTeam> solver{qp, memory};
    at = solver.start(0);
    Eigen::Map<VectorXd>(at.point, size) << origin, VectorXd::Zero(size - kRows);
    return solver.solve(at, cutoff);
  }

  std::mt19937 random;
  int freedom;
  int size = kRows + kParameters + freedom;
  MatrixXd normals = random_matrix(kRows, freedom, random);
  MatrixXd effects = random_matrix(kRows, kParameters, random);
  VectorXd origin = random_matrix(kRows, 1, random);
  MatrixXd gram = MatrixXd::Zero(size, kRows);
  VectorXd low = VectorXd::Constant(size, -kInfinity);
  VectorXd high = VectorXd::Constant(size, kInfinity);
  Block block{1 << 14};
  QpIterate at{};
};

TEST(ActiveSet, FindsTheBestOfAllActiveSets) {
  constexpr double kCutoff = 1e5;
  int solved = 0;
  int infeasible = 0;
  for (unsigned seed = 0; seed < 60; ++seed) {
    RandomQp problem(seed);
    const double best = problem.by_enumeration(VectorXd::Zero(2));
    if (problem.solve(kCutoff) == QpStatus::kSolved) {
      ++solved;
      ASSERT_NEAR(problem.at.cost, best, 1e-8 * (1 + best)) << seed;
      ASSERT_LE(Eigen::Map<VectorXd>(problem.at.point, RandomQp::kRows).cwiseAbs().maxCoeff(),
                1 + 1e-9)
          << seed;
    } else {
      ++infeasible;
      ASSERT_GT(best, kCutoff) << seed;
    }
  }
  EXPECT_GT(solved, 20);
  EXPECT_GT(infeasible, 5);
}

TEST(ActiveSet, ABoundThatRoundingPutsOutOfReachLeavesTheMultipliersAlone) {
  RandomQp problem(1);  // Row 1 is row 0 times -2.
  problem.origin << 2, -3 - 1e-7, 0, 0, 0, 0;
  problem.low.tail(problem.size - 2).setConstant(-kInfinity);
  problem.high.tail(problem.size - 2).setConstant(kInfinity);
  problem.high[1] = -1 - 2e-7;
  problem.low[1] = -9;
  ASSERT_EQ(problem.solve(kInfinity), QpStatus::kSolved);
  ASSERT_EQ(problem.at.active, 1);
  const double multiplier = -problem.at.point[RandomQp::kRows + RandomQp::kParameters];
  EXPECT_NEAR(multiplier * problem.normals.row(0).squaredNorm(), 1, 1e-9);
}

TEST(ActiveSet, ItsMultipliersBoundTheCostForOtherParameters) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    RandomQp problem(seed);
    problem.solve(seed % 4 == 0 ? 0.1 : 1e5);  // A solve that is cut off gives a bound too.
    const VectorXd d = 0.2 * random_matrix(2, 1, problem.random);
    const double change = -Eigen::Map<VectorXd>(problem.at.point + RandomQp::kRows, 2).dot(d);
    ASSERT_LE(problem.at.lower_bound(change), problem.by_enumeration(d) * (1 + 1e-8)) << seed;
  }
}

TEST(Riccati, GivesTheLeastCostOfTheWholeProblem) {
  for (unsigned seed = 0; seed < 24; ++seed) {
    std::mt19937 random(seed);
    const int states = 1 + static_cast<int>(seed % 4);
    const int inputs = 1 + static_cast<int>(seed % 3);
    const int horizon = 1 + static_cast<int>(seed % 5);
    const int width = states + inputs;
    const Block block(1 << 15);
    Workspace workspace(block.data());
    const LqStages lq = lay_out_lq_stages(states, width, horizon, 1, workspace);
    using Rows = Eigen::Map<Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

    // Each point is linear in (all the inputs, 1), so the whole cost is one quadratic form in
    // those.
    const int all = horizon * inputs;
    const VectorXd start = random_matrix(states, 1, random);
    MatrixXd point = MatrixXd::Zero(width + 1, all + 1);
    point.topRightCorner(states, 1) = start;
    point(width, all) = 1;
    MatrixXd whole = MatrixXd::Zero(all + 1, all + 1);
    for (int k = 0; k < horizon; ++k) {
      const MatrixXd root = random_matrix(width + 3, width + 1, random);
      const MatrixXd dynamics = random_matrix(states, width + 1, random);
      Rows(lq.cost_of(k), width + 1, width + 1) = root.transpose() * root;
      Rows(lq.dynamics_of(k), states, width + 1) = dynamics;
      point.middleRows(states, inputs).setZero();
      point.block(states, Eigen::Index{k} * inputs, inputs, inputs).setIdentity();
      whole += (root * point).transpose() * (root * point);
      point.topRows(states) = (dynamics * point).eval();
    }
    const VectorXd slope = whole.topRightCorner(all, 1);
    const VectorXd best = -whole.topLeftCorner(all, all).partialPivLu().solve(slope);

    for (int k = horizon - 1; k >= 0; --k)
      riccati_step(ScalarTeam{}, lq, k, horizon, [](int) { return 0.0; });
    const Rows first(lq.cost_of(0), width + 1, width + 1);
    VectorXd at = VectorXd::Zero(width + 1);
    at.head(states) = start;
    at[width] = 1;
    EXPECT_NEAR(at.dot(first * at), whole(all, all) + slope.dot(best), 1e-9 * whole(all, all))
        << seed;
    for (int j = states; j < width; ++j) {  // Each form is 0 under the optimal feedback.
      at[j] = -first.row(j).dot(at) / first(j, j);
      EXPECT_NEAR(at[j], best[j - states], 1e-7) << seed;
    }
  }
}

TEST(Sweeps, GiveTheColumnsOfTheDenseGramMatrix) {
  using Rows = Eigen::Map<Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;
  for (unsigned seed = 0; seed < 24; ++seed) {
    std::mt19937 random(seed);
    const int states = 1 + static_cast<int>(seed % 3);
    const int inputs = 1 + static_cast<int>(seed % 2);
    const int horizon = 4 + static_cast<int>(seed % 5);
    const int width = states + inputs;
    const int all = horizon * width;
    const int rows = all - states;
    const Block block(1 << 17);
    Workspace workspace(block.data());
    const StageMaps maps = lay_out_stage_maps(
        lay_out_lq_stages(states, width, horizon, 1, workspace), 0, horizon, all, workspace);
    const Sweeps<ScalarTeam> sweeps{maps, rows, all};

    MatrixXd factor(all, horizon * inputs);  // From all the v's.
    MatrixXd point = MatrixXd::Zero(width, factor.cols());
    for (int k = 0; k < horizon; ++k) {
      const MatrixXd map = 0.6 * random_matrix(width, width, random);
      Rows(maps.rows_of(k), width, maps.side).leftCols(width) = map;
      Rows(maps.columns_of(k), width, maps.side).leftCols(width) = map.transpose();
      point.bottomRows(inputs).setZero();
      point.block(states, Eigen::Index{k} * inputs, inputs, inputs).setIdentity();
      factor.middleRows(Eigen::Index{k} * width, width) = map * point;
      point.topRows(states) = (map * point).bottomRows(states).eval();
    }
    const MatrixXd turn = factor.bottomRows(states).transpose().householderQr().householderQ();
    const MatrixXd turned = factor.topRows(rows) * turn;
    for (int i = 0; i < states; ++i) {
      Rows pull(sweeps.end(i), horizon, maps.side);
      pull.setZero();
      pull.middleCols(states, inputs) = turn.col(i).reshaped(inputs, horizon).transpose();
      Eigen::Map<VectorXd>(sweeps.from_terminal(i), rows) = turned.col(i);
    }

    const std::array picked{static_cast<int>(random() % rows), static_cast<int>(random() % rows)};
    const std::array weights{0.7, -1.3};
    const VectorXd normal = weights[0] * turned.row(picked[0]) + weights[1] * turned.row(picked[1]);
    const Eigen::Index freedom = turned.cols() - states;
    VectorXd wanted(all);
    wanted << turned.rightCols(freedom) * normal.tail(freedom), normal.head(states);
    const Eigen::Map<const VectorXd> column(sweeps.gram_times({weights.data(), picked.data(), 2}),
                                            all);
    EXPECT_LT((column - wanted).norm(), 1e-10 * (1 + wanted.norm())) << seed;
  }
}

}  // namespace
}  // namespace drmpc
