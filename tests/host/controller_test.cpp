// The C++ Controller. It has a program of its own, because it replaces operator new.
#include "drmpc/controller.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <new>

namespace {
std::atomic<long> allocations = 0;
}  // namespace

[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace drmpc {
namespace {

const std::filesystem::path kData = DRMPC_DATA;

TEST(Controller, PlansWithoutAllocating) {
  const std::pair<const char*, std::vector<double>> tasks[]{
      {"constrained_lqr.toml", {-3.95, -0.05}}, {"minimum_time_car.toml", {0, 0, 0}}};
  for (const auto& [name, start] : tasks) {
    const long at_first = allocations;
    Controller controller(kData / name);
    ASSERT_GT(allocations, at_first) << "the count does not see the library";
    controller.begin_iteration();
    std::vector<double> state = start;
    int plans = 0;
    const long before = allocations;
    for (; !controller.arrived(state); ++plans) {
      const ControlPlan& plan = controller.plan(state);
      std::copy_n(plan.states.data() + state.size(), state.size(), state.begin());
    }
    EXPECT_EQ(allocations, before) << name;
    EXPECT_GT(plans, 3);
    EXPECT_GT(controller.end_iteration().cost, 0);
  }
}

TEST(Controller, FallsBackWithoutAllocating) {
  Controller controller(kData / "constrained_lqr.toml");
  controller.begin_iteration();
  const std::vector<double> lost{-30, 9};
  const long before = allocations;
  const ControlPlan& plan = controller.plan(lost, 1.0);
  EXPECT_EQ(allocations, before);
  EXPECT_EQ(plan.status, PlanStatus::kFallback);
  EXPECT_LE(std::abs(plan.input[0]), 1);
}

TEST(Controller, MpcAndMppiTakeANewTargetAndPlanWithoutAllocating) {
  for (const char* type : {"controller.type=mpc", "controller.type=mppi"}) {
    Controller controller(kData / "constrained_lqr.toml", {type, "mpc.tolerance=0.05"});
    controller.begin_iteration();
    std::vector<double> state{-3.95, -0.05};
    controller.plan(state);
    controller.update({"system.target=[1, 0]"});
    state = {-4, 0.45};
    const double input = controller.plan(state, Applied({0.5})).input[0];
    state = {state[0] + state[1], state[1] + input};
    const long before = allocations;
    while (!controller.arrived(state))
      std::copy_n(controller.plan(state).states.data() + 2, 2, state.begin());
    EXPECT_EQ(allocations, before) << type;
    EXPECT_NEAR(state[0], 1, 0.05) << type;
    EXPECT_EQ(controller.end_iteration().inputs[0], 0.5) << type;
  }
}

TEST(Controller, ThrowsInputErrorAndGoesOn) {
  Controller controller(kData / "constrained_lqr.toml");
  const std::vector<double> start{-3.95, -0.05};
  EXPECT_THROW(controller.plan(start), InputError);
  controller.begin_iteration();
  EXPECT_THROW(controller.plan({1}), InputError);
  EXPECT_THROW(controller.end_iteration(), InputError);
  EXPECT_EQ(controller.plan(start).status, PlanStatus::kOptimal);
}

}  // namespace
}  // namespace drmpc
