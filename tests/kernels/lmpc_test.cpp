// The planner and the safe set, on a cart with a speed limit that it has to learn.
#include <gtest/gtest.h>

#include <algorithm>
#include <map>

#include "host/backend/cpu_backend.hpp"
#include "host/cases/cases.hpp"
#include "host/layout/problem_view.hpp"
#include "kernels/cpu/kernels.hpp"
#include "kernels/policy/recovery_state.hpp"
#include "tests/support/dense_qp.hpp"

namespace drmpc {
namespace {

// With a fraction p of the samples at w = 1, the CVaR of v + w - 2 is v + min(1, 2 p) - 2.
constexpr const char* kCart = R"(
system = { states = ["x", "v"], inputs = ["a"], A = [[1, 1], [0, 1]], B = [[0], [1]], start = [-8, 0], target = [0, 0], input_min = -1, input_max = 1 }
cost = { Q = 1, R = 0.5 }
uncertainty = { support = [0, 1], probabilities = [0.5, 0.5] }
risk = { g = "v + w - 2", beta = 0.5, ambiguity = "empirical" }
mpc = { horizon = 3, initial_inputs = [[0.5], [0.5], [0], [0], [0], [0], [0], [0], [-0.5], [-0.5]] }
study = { iterations = 8 }
)";

using State = std::pair<double, double>;

struct Cart {
  explicit Cart(const std::vector<std::string>& overrides = {})
      : problem(Problems(parse_cases(kCart, "cart", overrides).first(), kCpuLanes, arrays, true)
                    .usual) {
    kernels.reset(view());
  }

  ControllerView view() const { return {problem, knowledge.view, memory.view, 0, iteration}; }
  const SafeSet& set() const { return knowledge.view.safe_set; }

  Vector in_users_units(const double* point) const {
    return {point[0] * problem.units[0], point[1] * problem.units[1], point[2] * problem.units[2]};
  }

  const Plan& plan() const { return knowledge.view.state.recovery->plan; }

  void begin_iteration(int slow_samples) {
    knowledge.view.samples.counts[0] = 10 - slow_samples;
    knowledge.view.samples.counts[1] = slow_samples;
    speed_limit = 2 - std::min(1.0, slow_samples / 5.0);
    kernels.learn(view(), iteration + 1);
    ++iteration;
    kernels.begin_iteration(view(), iteration - 1, kCheapest);
  }

  /// Each state of a stored trajectory, with the least cost from there, added up afresh.
  std::map<State, double> stored_states() const {
    std::map<State, double> states;
    for (int j = 0; j < iteration; ++j) {
      const Path path = set().path(problem, j);
      double cost = 0;
      for (int t = path.count - 1; set().trajectories[j].stored && t >= 0; --t) {
        const Vector point = in_users_units(path.points + t * path.stride);
        cost += point[0] * point[0] + point[1] * point[1] + 0.5 * point[2] * point[2];
        double& least = states.try_emplace({point[0], point[1]}, cost).first->second;
        least = std::min(least, cost);
      }
    }
    return states;
  }

  /// The best three steps from `from` to `to`, as a QP in the inputs.
  double least_cost(State from, State to) const {
    Eigen::MatrixXd state = Eigen::MatrixXd::Zero(2, 4);  // In the inputs, and 1.
    state.col(3) << from.first, from.second;
    Eigen::MatrixXd cost = Eigen::MatrixXd::Zero(4, 4);
    Eigen::MatrixXd limited = Eigen::MatrixXd::Identity(5, 3);
    for (int k = 0; k < 3; ++k) {
      cost += state.transpose() * state;
      cost(k, k) += 0.5;
      if (k > 0) limited.row(2 + k) = state.block(1, 0, 1, 3);
      state.row(0) += state.row(1);
      state(1, k) += 1;
    }
    Eigen::VectorXd low(5);
    Eigen::VectorXd high(5);
    low << -1, -1, -1, -kInfinity, -kInfinity;
    high << 1, 1, 1, speed_limit - from.second, speed_limit - from.second;
    Eigen::VectorXd end(2);
    end << to.first - state(0, 3), to.second - state(1, 3);
    return cost(3, 3) + least_by_enumeration(cost.topLeftCorner(3, 3), cost.topRightCorner(3, 1),
                                             state.leftCols(3), end, limited, low, high);
  }

  /// Ends the iteration, which runs the nominal trajectory to the target.
  void drive() const { kernels.end_iteration(view(), false); }

  double top_speed(int j) const {
    const Path path = set().path(problem, j);
    double top = 0;
    for (int t = 0; t < path.count; ++t)
      top = std::max(top, in_users_units(path.points + t * path.stride)[1]);
    return top;
  }

  const CpuKernels& kernels = cpu_kernels();
  HostMemory arrays;
  Lmpc problem;
  KnowledgeBlock knowledge{problem};
  ControllerBlock memory{problem};
  int iteration = 0;
  double speed_limit = 0;
};

TEST(Planner, FindsTheBestPlanToAnyStoredState) {
  Cart cart({"mpc.tolerance=0.5"});
  int at_the_limit = 0;
  for (const int slow_samples : {3, 2, 1}) {
    cart.begin_iteration(slow_samples);
    const Plan& plan = cart.plan();
    while (!cart.view().has_arrived(plan)) {
      double best = kInfinity;
      const Vector now = cart.in_users_units(plan.points);
      for (const auto& [state, onward] : cart.stored_states())
        best = std::min(best, cart.least_cost({now[0], now[1]}, state) + onward);
      cart.kernels.observe(cart.view(), plan.points);
      const Decision decision = cart.kernels.act(cart.view());
      const Proof proof = decision.proof;
      ASSERT_NEAR(decision.cost, best, 1e-5) << "at step " << plan.step;
      ASSERT_LE(proof.bound, best + 1e-9);
      ASSERT_TRUE(proof.optimal);
      at_the_limit += now[1] > cart.speed_limit - 1e-6 ? 1 : 0;
    }
    cart.drive();
  }
  EXPECT_GT(at_the_limit, 0) << "the risk should block some plans";
}

TEST(SafeSet, HoldsTheTrajectoriesThatAreSafeAndEachOfTheirStatesOnce) {
  for (const bool readmit : {false, true}) {
    Cart cart({readmit ? "mpc.readmit=true" : "mpc.readmit=false"});
    std::vector<bool> was_dropped;
    for (const int slow_samples : {4, 2, 0, 3, 1, 5, 0, 0}) {
      cart.begin_iteration(slow_samples);
      was_dropped.push_back(false);
      for (int j = 0; j < cart.iteration; ++j) {
        const bool is_safe = cart.top_speed(j) <= cart.speed_limit + 1e-9;
        was_dropped[j] = was_dropped[j] || !is_safe;
        ASSERT_EQ(cart.set().trajectories[j].stored, readmit ? is_safe : !was_dropped[j]) << j;
      }
      std::map<State, double> expected = cart.stored_states();
      EXPECT_NEAR(cart.plan().cost(), expected.at({-8, 0}), 1e-9);
      const TerminalStates& entries = cart.set().states;
      for (int entry = 0; entry < *entries.count; ++entry) {
        if (entries.cost_to_go[entry] == kInfinity) continue;
        const Vector point =
            cart.in_users_units(cart.set().point(cart.problem, entries.source[entry]));
        const auto found = expected.extract({point[0], point[1]});
        ASSERT_FALSE(found.empty());
        EXPECT_NEAR(entries.cost_to_go[entry], found.mapped(), 1e-9);
      }
      EXPECT_TRUE(expected.empty());
      cart.drive();
    }
    EXPECT_GE(std::ranges::count(was_dropped, true), 3);
  }
}

}  // namespace
}  // namespace drmpc
