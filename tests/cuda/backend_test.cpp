// The whole learning loop on the emulated GPU, under a sanitizer, against the CPU.
#include <gtest/gtest.h>

#include "host/backend/comparison.hpp"
#include "host/backend/cpu_backend.hpp"
#include "host/backend/cuda/batch_layout.hpp"
#include "host/backend/cuda/device_problem.hpp"
#include "host/backend/cuda_module.hpp"
#include "host/cases/cases.hpp"

namespace drmpc {
namespace {

const CudaModule& cuda_module() { return *static_cast<const CudaModule*>(drmpc_cuda_module()); }

CompiledScenario example(const std::string& name, const std::vector<std::string>& settings) {
  return load_cases(std::filesystem::path(DRMPC_DATA) / (name + ".toml"), settings).first();
}

/// Returns the GPU's results.
Batch expect_agreement(const CompiledScenario& scenario) {
  Batch gpu = run_whole(*cuda_module().make_backend({0}), scenario);
  const Comparison result = compare(scenario, run_whole(*make_cpu_backend(1), scenario), gpu);
  EXPECT_EQ(result.fault, "");
  EXPECT_EQ(result.switched, 0);
  EXPECT_GT(result.plans, 0);
  EXPECT_LT(result.largest_difference, 1e-10);
  return gpu;
}

TEST(CudaBackend, SearchesAndPrunesAsTheCpuDoes) {
  const Batch gpu =
      expect_agreement(example("two_robots", {"study.sequences=1", "study.iterations=6"}));
  EXPECT_LT(gpu.outcomes[0].proven_plans, gpu.outcomes[0].steps) << "no plan was blocked";
  EXPECT_LT(gpu.outcomes[5].safe_trajectories, 6) << "no trajectory was dropped";
}

TEST(CudaBackend, WeighsAWassersteinSetAsTheCpuDoes) {
  expect_agreement(
      example("two_robots", {"study.sequences=1", "study.iterations=1", "mpc.max_steps=6",
                             "risk.ambiguity=wasserstein", "risk.radius=0.02"}));
}

TEST(CudaBackend, TeamsShareAQueue) {
  expect_agreement(
      example("constrained_lqr", {"study.sequences=11", "study.iterations=2", "mpc.max_steps=2"}));
}

TEST(CudaBackend, RunsTheGeneralPlannerAsTheCpuDoes) {
  const auto briefly = [](const std::string& name, const std::string& setting) {
    SCOPED_TRACE(name);
    const CompiledScenario scenario =
        example(name, {"study.sequences=1", "study.iterations=2", "mpc.max_steps=5", setting});
    const Comparison result = compare(scenario, run_whole(*make_cpu_backend(1), scenario),
                                      run_whole(*cuda_module().make_backend({0}), scenario));
    EXPECT_EQ(result.fault, "");
    EXPECT_GT(result.plans, 0);
  };
  briefly("unicycle", "risk.ambiguity=kl");
  briefly("minimum_time_car", "risk.between_steps=true");
  briefly("crossing", "mpc.refine=true");
  briefly("crossing", "planner.gap=1e-3");
  briefly("constrained_lqr", "mpc.terminal=convex");
}

TEST(CudaBackend, ScoresARealDistributionAsTheCpuDoes) {
  const std::string source =
      "obstacle[0].uncertainty={ initial_samples = 9, bins = 3, "
      "distribution = { type = 'normal', sd = 0.3, min = -0.6, max = 0.6 } }";
  const Batch gpu =
      expect_agreement(example("crossing", {"study.sequences=1", "study.iterations=1",
                                            "risk.beta=0.9", "mpc.max_steps=4", source}));
  EXPECT_GT(gpu.outcomes[0].swept_collision_probability, 0);
}

TEST(CudaBackend, ReservesLittleForASequence) {
  const gpu::Stream stream(0);
  const gpu::DeviceProblem problem(example("two_robots", {}), stream);
  const gpu::BatchShape shape(problem.views, problem.trajectory_capacity, 1, /*in_lanes=*/false);
  const std::size_t each = (shape.bytes(9192) - shape.bytes(1000)) / 8192;
  RecordProperty("bytes", static_cast<int>(each));
  EXPECT_LT(each, 300'000);
}

TEST(CudaBackend, GivesMoreCapacityToATrajectoryThatOutgrowsIt) {
  // Expensive inputs make the trajectory long.
  const CompiledScenario scenario =
      example("constrained_lqr",
              {"study.sequences=1", "study.iterations=3", "cost.R=1e5", "mpc.tolerance=1e-6"});
  const gpu::Stream stream(0);
  EXPECT_GT(expect_agreement(scenario).kept[0].length,
            gpu::DeviceProblem(scenario, stream).trajectory_capacity);
}

/// Small batches leave work for a quicker MPI rank to take.
TEST(CudaBackend, HoldsAQuarterOfTheStudyAtMost) {
  const std::unique_ptr<Backend> backend = cuda_module().make_backend({0});
  const std::unique_ptr<Runner> runner = backend->prepare(example("constrained_lqr", {}));
  EXPECT_EQ(runner->batch_size(160) * backend->threads(), 160 / 4);
  EXPECT_EQ(runner->batch_size(40), backend->least_batch());
}

TEST(Comparison, RefusesSequencesThatAllPartAtOnce) {
  const CompiledScenario scenario =
      example("two_robots", {"study.sequences=4", "study.iterations=1"});
  const Batch right = run_whole(*make_cpu_backend(1), scenario);
  Batch other = right;
  const auto part_at = [&](int sequence, int step) {
    other.kept[sequence].driven.states[(step + 1) * scenario.system.states()] += 1e-4;
    return compare(scenario, right, other);
  };
  EXPECT_FALSE(parts_too_often(part_at(0, 0)));
  EXPECT_TRUE(parts_too_often(part_at(1, 3)));
  part_at(1, 0);
  EXPECT_EQ(part_at(2, 0).fault, "");
  EXPECT_NE(part_at(3, 0).fault, "");
}

TEST(Comparison, FindsAWrongPlanAndAWrongScore) {
  const CompiledScenario scenario =
      example("two_robots", {"study.sequences=1", "study.iterations=2"});
  const Batch right = run_whole(*make_cpu_backend(1), scenario);
  Batch wrong = right;
  wrong.kept[0].plan_cost[0] *= 1.0001;
  EXPECT_NE(compare(scenario, right, wrong).fault, "");
  wrong = right;
  wrong.outcomes[1].collision_probability += 1e-4;
  EXPECT_NE(compare(scenario, right, wrong).fault, "");
}

}  // namespace
}  // namespace drmpc
