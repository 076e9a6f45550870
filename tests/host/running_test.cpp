// How a study sizes its batches, weighs a GPU, and finds its memory.
#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>
#include <thread>

#include "host/backend/cpu_backend.hpp"
#include "host/backend/pace.hpp"
#include "host/backend/speed_trial.hpp"
#include "host/cases/cases.hpp"
#include "host/document/examples.hpp"
#include "host/study/memory_limit.hpp"

namespace drmpc {
namespace {

TEST(Pace, SettlesOnBatchesOfItsTime) {
  Pace pace(1728);
  EXPECT_EQ(pace.size(0), 1728);
  pace.note(0, 1728, 0.5);
  EXPECT_EQ(pace.size(0), 4 * 1728);
  for (int round = 0; round < 5; ++round) pace.note(0, pace.size(0), pace.size(0) / 1024.0);
  EXPECT_EQ(pace.size(0), 1024 * Pace::kSeconds);
  pace.note(0, 10'000, 60);
  EXPECT_EQ(pace.size(0), 10'000 / 60.0 * Pace::kSeconds);
  pace.note(1, 1728, 600);
  EXPECT_EQ(pace.size(1), 1728);
}

/// A back end that claims a fixed number of iterations for each batch, and does none.
struct Boaster final : Backend {
  struct Own final : Runner {
    explicit Own(std::int64_t each) : claim(each) {}
    int batch_size(std::int64_t /*total*/) const override { return 1; }
    void run(Batch& /*batch*/, Control& control) override { control.iterations += claim; }
    std::int64_t claim;
  };

  explicit Boaster(std::int64_t each) : claim(each) {}
  std::string name() const override { return "boaster"; }
  std::string hardware() const override { return ""; }
  std::string details() const override { return ""; }
  int threads() const override { return 1; }
  std::unique_ptr<Runner> prepare(const CompiledScenario& /*scenario*/) override {
    return std::make_unique<Own>(claim);
  }
  std::int64_t claim;
};

TEST(SpeedTrial, PrefersTheBackEndThatDoesMore) {
  const CompiledScenario scenario =
      parse_cases(example_text("two_robots"), "", {"study.sequences=1"}).first();
  Boaster slow(1);
  Boaster middling(1'000'000);
  Boaster quick(1'000'000'000'000);
  const std::atomic<bool> stop = false;
  const SpeedTrial trial(scenario, 1e18, middling, stop);
  EXPECT_FALSE(trial.is_short());
  EXPECT_LT(trial.speedup_of(slow), 1);
  EXPECT_GT(trial.speedup_of(quick), 1);
  EXPECT_TRUE(SpeedTrial(scenario, 1, middling, stop).is_short());
}

/// Like a GPU, it finishes the first iteration of all its sequences at once, and only after a time.
struct Latecomer final : Backend {
  struct Own final : Runner {
    int batch_size(std::int64_t /*total*/) const override { return 1'000'000'000; }
    void run(Batch& batch, Control& control) override {
      std::this_thread::sleep_for(std::chrono::milliseconds(1200));
      if (!control.stop) control.iterations += batch.count;
    }
  };

  std::string name() const override { return "latecomer"; }
  std::string hardware() const override { return ""; }
  std::string details() const override { return ""; }
  int threads() const override { return 1; }
  int least_batch() const override { return 1'000'000'000; }
  std::unique_ptr<Runner> prepare(const CompiledScenario& /*scenario*/) override {
    return std::make_unique<Own>();
  }
};

TEST(SpeedTrial, WaitsForAFirstIterationThatMayStillWin) {
  CompiledScenario scenario = parse_cases(example_text("two_robots"), "").first();
  scenario.study.sequences = 1'000'000'000;
  const std::atomic<bool> stop = false;
  const std::unique_ptr<Backend> cpu = make_cpu_backend(1);
  Latecomer gpu;
  // A study this short gives the trial its least time, which is one second.
  EXPECT_GT(SpeedTrial(scenario, 1, *cpu, stop).speedup_of(gpu), 1);
}

TEST(MemoryLimit, IsTheLeastOfEitherVersionsGroups) {
  const auto root =
      std::filesystem::path(testing::TempDir()) / ("groups" + std::to_string(::getpid()));
  const auto write = [&](const char* file, const char* text) {
    std::filesystem::create_directories((root / file).parent_path());
    std::ofstream(root / file) << text;
  };
  write("sys/fs/cgroup/slurm/memory.max", "7000\n");
  write("sys/fs/cgroup/slurm/job/memory.max", "max\n");
  write("sys/fs/cgroup/memory/slurm/memory.limit_in_bytes", "9223372036854771712\n");
  write("sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes", "5000\n");
  EXPECT_GT(usable_memory(root), 1e8);
  write("proc/self/cgroup", "0::/slurm/job\n");
  EXPECT_EQ(usable_memory(root), 7000);
  write("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/slurm/job/step\n1:name=systemd:/\n");
  EXPECT_EQ(usable_memory(root), 5000);
  std::filesystem::remove_all(root);
}

}  // namespace
}  // namespace drmpc
