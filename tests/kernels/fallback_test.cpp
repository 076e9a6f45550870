// The fallback under a time limit. The clock counts how often it is asked, so the results do not
// depend on the machine's speed.
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/cases/cases.hpp"
#include "host/controller/learner.hpp"

namespace drmpc {
namespace {

// The car can barely swerve, so from a late start it must brake for the box, which it meets at
// x = 26.6.
constexpr const char* kCar = R"(
system = { states = ["x", "y", "vx", "vy"], inputs = ["ax", "ay"], start = [0, 0, 10, 0], goal = "x >= 60", A = [[1, 0, 0.25, 0], [0, 1, 0, 0.25], [0, 0, 1, 0], [0, 0, 0, 1]], B = [[0.03125, 0], [0, 0.03125], [0.25, 0], [0, 0.25]], state_min = { y = -1, vx = 0 }, state_max = { y = 4, vx = 15 }, input_min = [-5, -0.3], input_max = [2, 0.3] }
cost = { time = 1, R = 0.02 }
uncertainty = { support = [-0.8, 0.8], probabilities = [0.5, 0.5] }
robot = [{ position = ["x", "y"], radius = 0.9 }]
obstacle = [{ shape = "box", center = [30, -0.3], size = [5, 1.8], shift = [0, 1] }]
risk = { beta = 0.2, ambiguity = "robust", clearance = 0.2, between_steps = true }
mpc = { horizon = 8 }
)";

class Countdown final : public Deadline {
 public:
  explicit Countdown(int asks) : left_(asks) {}
  bool has_expired() override { return --left_ < 0; }

 private:
  int left_;
};

/// Whether the car gets to its goal clear of the box. With `forgets`, the controller is saved and
/// loaded at each step, which loses its last fallback.
bool gets_through(const CompiledScenario& scenario, double start, int asks, bool forgets) {
  Learner learner(scenario, 0);
  const double* units = learner.problem().units;
  std::array<double, 4> state{start / units[0], 0, 10 / units[2], 0};
  learner.begin_iteration();
  for (int step = 0; step < 100; ++step) {
    const double x = state[0] * units[0];
    const double y = state[1] * units[1];
    if (x >= 60 - 1e-6) return true;
    if (std::hypot(std::max(std::abs(x - 30) - 2.5, 0.0), std::max(y - 1.4, 0.0)) < 0.9) break;
    Countdown time_limit(asks);
    learner.see(state.data());
    learner.decide(&time_limit);
    std::copy_n(learner.expected(), state.size(), state.begin());
    if (forgets) learner.restore(learner.experience());
  }
  return false;
}

TEST(Fallback, SpreadsItsSearchOverStepsThatAreTooShort) {
  const CompiledScenario scenario = parse_cases(kCar, "car", {}).first();
  int crashes_if_forgotten = 0;
  for (const int asks : {80, 150}) {
    for (const double start : {6, 8, 10, 11}) {
      EXPECT_TRUE(gets_through(scenario, start, asks, false)) << asks << " from " << start;
      crashes_if_forgotten += gets_through(scenario, start, asks, true) ? 0 : 1;
    }
  }
  EXPECT_GT(crashes_if_forgotten, 0);
}

}  // namespace
}  // namespace drmpc
