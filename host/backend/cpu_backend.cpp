#include "host/backend/cpu_backend.hpp"

#include <fmt/format.h>
#include <hwy/targets.h>
#include <oneapi/tbb/enumerable_thread_specific.h>
#include <oneapi/tbb/info.h>

#include <algorithm>
#include <fstream>

#include "host/backend/kept_sequence.hpp"
#include "host/layout/simulations.hpp"
#include "host/support/errors.hpp"
#include "kernels/cpu/kernels.hpp"

namespace drmpc {
namespace {

std::vector<const CpuKernels*> usable_kernels() {
  std::vector<const CpuKernels*> usable;
#ifdef DRMPC_HAS_AVX512
  if ((hwy::SupportedTargets() & HWY_AVX3) != 0) usable.push_back(&avx512::kKernels);
#endif
#ifdef DRMPC_HAS_AVX2
  if ((hwy::SupportedTargets() & HWY_AVX2) != 0) usable.push_back(&avx2::kKernels);
#endif
  usable.push_back(&portable::kKernels);
  return usable;
}

struct ThreadMemory {
  SequenceBlock sequence;
  TeamBlock team;
  bool has_plans = false;  ///< Whether `sequence` holds a finished one.
};

/// A thread runs one sequence at a time from start to end, which keeps it in the core's cache.
class CpuRunner final : public Runner {
 public:
  CpuRunner(const CompiledScenario& scenario, const CpuKernels& kernels, int threads)
      : kernels_(kernels),
        threads_(threads),
        keeper_(scenario),
        views_(scenario, kCpuLanes, arrays_),
        plans_once_(problem_.ignores_samples && !scenario.study.plans_every_sequence &&
                    !scenario.plant.is_given && !scenario.is_agent() &&
                    !scenario.study.abort_on_collision),
        memory_([this] { return ThreadMemory{SequenceBlock(views_), TeamBlock(views_)}; }) {}

  /// Small enough that threads finish together, and large enough that writing one costs little.
  int batch_size(std::int64_t total) const override {
    const bool has_lanes = views_.usual.world.runs_in_lanes;
    const int least = has_lanes ? kSideBySide : 1;
    const int most = has_lanes ? std::max(kOutcomesInCpuBatch / problem_.iterations, least)
                               : largest_cpu_batch(problem_.iterations, views_.fleet.count);
    return static_cast<int>(std::clamp<std::int64_t>(total / 128 / threads_, least, most)) / least *
           least;
  }

  void run(Batch& batch, Control& control) override {
    ThreadMemory& own = memory_.local();
    const SequenceView& sequence = own.sequence.view;
    const TeamMemory& team = own.team.view;
    for (int number = batch.first; number < batch.first + batch.count; ++number) {
      if (views_.usual.world.runs_in_lanes && number >= keeper_.count()) {
        run_in_lanes(number, team, batch, control);
        return;
      }
      HostMemory scene;
      Simulation usual = views_.usual;
      if (views_.draws_scenes()) usual.world = views_.draw_world(number, scene);
      for (int iteration = 1; iteration <= problem_.iterations; ++iteration) {
        if (control.stop) return;
        if (plans_once_ && own.has_plans) {
          kernels_.score_same_plans(usual, sequence, team, number, iteration);
        } else {
          kernels_.run_iteration(usual, views_.longest, sequence, team, number, iteration);
        }
        control.iterations.fetch_add(1, std::memory_order_relaxed);
      }
      own.has_plans = true;
      add_results(views_, sequence.record, batch);
      if (number < keeper_.count()) batch.kept.push_back(keeper_.keep(views_, problem_, sequence));
    }
  }

 private:
  /// Runs the batch's sequences from `first` on.
  void run_in_lanes(int first, const TeamMemory& team, Batch& batch, Control& control) const {
    const auto hold = [&](std::size_t sequences) {
      batch.outcomes.resize(sequences * problem_.iterations);
      batch.metrics.resize(batch.outcomes.size() * views_.usual.world.metric_count);
    };
    hold(batch.count);
    for (; first < batch.end(); first += kSideBySide) {
      const int count = std::min(batch.end() - first, kSideBySide);
      const ResultRows results = ResultRows{batch.outcomes.data(), batch.metrics.data()}.after(
          std::size_t{1} * (first - batch.first) * problem_.iterations,
          views_.usual.world.metric_count);
      for (int iteration = 1; iteration <= problem_.iterations; ++iteration) {
        if (control.stop) {
          hold(first - batch.first);
          return;
        }
        kernels_.run_in_lanes(views_.usual, team, results, first, count, iteration);
        control.iterations.fetch_add(count, std::memory_order_relaxed);
      }
    }
  }

  const CpuKernels& kernels_;
  int threads_;
  Keeper keeper_;
  HostMemory arrays_;
  Simulations views_;
  const Lmpc& problem_ = views_.usual.problem;
  /// Whether all sequences drive the same trajectories, so that a thread plans only its first.
  bool plans_once_;
  tbb::enumerable_thread_specific<ThreadMemory> memory_;
};

class CpuBackend final : public Backend {
 public:
  CpuBackend(const CpuKernels& kernels, int threads) : kernels_(kernels), threads_(threads) {}

  std::string name() const override { return "cpu"; }
  std::string hardware() const override {
#ifdef __aarch64__
    return fmt::format("{} on ARM64", kernels_.name);
#else
    return kernels_.name;
#endif
  }
  std::string details() const override {
    std::ifstream facts("/proc/cpuinfo");
    for (std::string line; std::getline(facts, line);) {
      if (line.starts_with("model name")) return line.substr(line.find(':') + 2);
    }
    return "a processor that gives no name";
  }
  int threads() const override { return threads_; }
  std::unique_ptr<Runner> prepare(const CompiledScenario& scenario) override {
    return std::make_unique<CpuRunner>(scenario, kernels_, threads_);
  }

 private:
  const CpuKernels& kernels_;
  int threads_;
};

}  // namespace

std::vector<std::string> usable_instruction_sets() {
  std::vector<std::string> names;
  for (const CpuKernels* kernels : usable_kernels()) names.emplace_back(kernels->name);
  return names;
}

const CpuKernels& cpu_kernels(std::string_view simd) {
  const std::vector<const CpuKernels*> usable = usable_kernels();
  const auto chosen =
      simd == "auto" ? usable.begin() : std::ranges::find(usable, simd, &CpuKernels::name);
  if (chosen == usable.end()) {
    throw InputError(fmt::format("this processor cannot run {} code; the widest that it has is {}",
                                 simd, usable.front()->name));
  }
  return **chosen;
}

std::unique_ptr<Backend> make_cpu_backend(int threads, std::string_view simd) {
  return std::make_unique<CpuBackend>(cpu_kernels(simd),
                                      threads > 0 ? threads : tbb::info::default_concurrency());
}

}  // namespace drmpc
