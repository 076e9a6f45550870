// The CUDA code is tested on the emulator, so the emulator must be seen to catch each kind of
// fault.
#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "tests/cuda/test_device.hpp"

/// ThreadSanitizer reads its options from here.
extern "C" __attribute__((visibility("default"))) const char*
__tsan_default_options() {  // NOLINT(bugprone-reserved-identifier, readability-identifier-naming)
  return "halt_on_error=1";
}

namespace drmpc {
namespace {

constexpr unsigned kAll = 0xffffffffU;

__global__ void fill(double* values) { values[threadIdx.x] = threadIdx.x; }

__global__ void swap_neighbours(double* values, bool barrier) {
  values[threadIdx.x] = threadIdx.x;
  if (barrier) __syncwarp(kAll);
  values[32 + threadIdx.x] = values[threadIdx.x ^ 1U];
}

__global__ void diverge(double* /*values*/) {
  if (threadIdx.x > 0) __syncwarp(kAll);
}

__global__ void record_first_lanes(int* log) {
  for (int round = 0; round < 16; ++round) {
    if (atomicAdd(log + round, 1) == 0) log[16 + round] = static_cast<int>(threadIdx.x);
    __syncwarp(kAll);
  }
}

class EmulatorDeathTest : public testing::Test {
 protected:
  void SetUp() override { GTEST_FLAG_SET(death_test_style, "threadsafe"); }

  TestDevice device;
  double* values = device.poisoned<double>(64);
  std::vector<double> host = std::vector<double>(64);
};

TEST_F(EmulatorDeathTest, MemoryStartsPoisoned) {
  device.fetch(values, 64, host.data());
  EXPECT_TRUE(std::isnan(host[63]));
}

TEST_F(EmulatorDeathTest, TheHostCannotTouchDeviceMemory) {
  EXPECT_DEATH(*static_cast<volatile double*>(values) = 1, "");
}

TEST_F(EmulatorDeathTest, AKernelCannotTakeAHostPointer) {
  EXPECT_DEATH(device.run(fill, 1, 32, host.data()), "holds a host pointer");
}

TEST_F(EmulatorDeathTest, ACopyMustGoInItsStatedDirection) {
  EXPECT_DEATH(device.stream.upload(values, 8, host.data()), "wrong direction");
  EXPECT_DEATH(device.stream.download(host.data(), 8, values), "wrong direction");
}

TEST_F(EmulatorDeathTest, AnOverrunIsCaught) {
  EXPECT_DEATH(device.run(fill, 1, 96, values), "");
  EXPECT_DEATH(device.fetch(values + 1, 64, host.data()), "overruns");
}

TEST_F(EmulatorDeathTest, AResultArrivesOnlyAfterAWait) {
  device.run(swap_neighbours, 1, 32, values, true);
  device.stream.download(values, 64 * sizeof(double), host.data());
  EXPECT_EQ(host[32], 0);
  device.stream.wait();
  EXPECT_EQ(host[32], 1);
}

TEST_F(EmulatorDeathTest, AWaitMustNotSpin) {
  device.stream.wait();
  EXPECT_DEATH((cudaSetDeviceFlags(cudaDeviceScheduleAuto), device.stream.wait()), "would spin");
}

TEST_F(EmulatorDeathTest, LaunchLimitsHold) {
  EXPECT_EQ(device.run(fill, 1, 1056, values), cudaErrorInvalidConfiguration);
  EXPECT_EQ(device.run(fill, 0, 32, values), cudaErrorInvalidConfiguration);
  EXPECT_EQ(cudaGetLastError(), cudaErrorInvalidConfiguration);
}

TEST_F(EmulatorDeathTest, AWarpMustMeetWhole) {
  EXPECT_DEATH(device.run(diverge, 1, 32, values), "did not meet");
}

TEST_F(EmulatorDeathTest, TheOrderOfLanesVaries) {
  std::vector<int> log(32);
  int* on_device = device.copy_of(log.data(), 32);
  device.run(record_first_lanes, 1, 32, on_device);
  device.fetch(on_device, 32, log.data());
  EXPECT_GT(std::set<int>(log.begin() + 16, log.end()).size(), 4);
}

#ifdef __SANITIZE_THREAD__
TEST_F(EmulatorDeathTest, AMissingBarrierIsARace) {
  EXPECT_DEATH(device.run(swap_neighbours, 1, 32, values, false), "data race");
}

TEST_F(EmulatorDeathTest, TeamsThatShareMemoryRace) {
  EXPECT_DEATH(device.run(swap_neighbours, 1, 64, device.poisoned<double>(96), true), "data race");
}
#endif

}  // namespace
}  // namespace drmpc
