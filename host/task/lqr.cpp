#include "host/task/lqr.hpp"

#include "host/model/memory.hpp"
#include "kernels/core/scalar_team.hpp"
#include "kernels/qp/riccati.hpp"

namespace drmpc {
namespace {

constexpr int kMostSteps = 20'000;

LqStages lay_out_two_stages(const Eigen::MatrixXd& a_and_b, Workspace& memory) {
  return lay_out_lq_stages(static_cast<int>(a_and_b.rows()), static_cast<int>(a_and_b.cols()), 2, 1,
                           memory);
}

}  // namespace

Eigen::MatrixXd steady_gain(const Eigen::MatrixXd& a_and_b, const Eigen::VectorXd& weights) {
  const LaidOut<LqStages, lay_out_two_stages> stages(a_and_b);
  const LqStages& lq = stages.view;
  const int states = lq.states;
  const int inputs = lq.width - states;
  Eigen::Map<RowMajor>(lq.dynamics, lq.side, lq.side).topLeftCorner(states, lq.width) = a_and_b;
  Eigen::Map<RowMajor> cost(lq.cost_of(0), lq.side, lq.side);
  Eigen::Map<RowMajor> next(lq.cost_of(1), lq.side, lq.side);
  for (int step = 0; step < kMostSteps; ++step) {
    cost.setZero();
    cost.diagonal().head(lq.width) = weights;
    riccati_step(ScalarTeam{}, lq, 0, 2, [](int) { return 0.0; });
    const bool is_steady = !((cost - next).diagonal().head(states).array() >
                             1e-6 * cost.diagonal().head(states).array())
                                .any();
    next = (cost + cost.transpose()) / 2;
    if (is_steady) break;
  }
  const Eigen::MatrixXd forms = cost.block(states, states, inputs, inputs);
  return -forms.triangularView<Eigen::Lower>().solve(
      Eigen::MatrixXd(cost.block(states, 0, inputs, states)));
}

Eigen::VectorXd greatest_error(const Eigen::MatrixXd& loop, const Bounds& box, Eigen::MatrixXd rows,
                               const Eigen::VectorXd& scales) {
  // Once loop^k is this small, what is left of the sum is about that fraction of the states' own.
  constexpr double kGone = 1e-12;
  Eigen::VectorXd sum = Eigen::VectorXd::Zero(rows.rows());
  Eigen::MatrixXd power = scales.cwiseInverse().asDiagonal();
  for (int step = 0; step < kMostSteps && power.allFinite(); ++step) {
    if ((power.cwiseAbs() * scales).maxCoeff() < kGone) return sum;
    sum += box.support(rows);
    rows *= loop;
    power *= loop;
  }
  return sum.setConstant(kInfinity);
}

}  // namespace drmpc
