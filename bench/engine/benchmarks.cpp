// Every benchmark, for every back end that this machine has. A name is what/back end/size.
#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <iostream>

#include "bench/engine/robots.hpp"
#include "bench/engine/stage_runner.hpp"
#include "host/backend/choose_backend.hpp"
#include "host/backend/cpu_backend.hpp"
#include "host/study/throughput.hpp"

namespace drmpc {
namespace {

using Variants = std::vector<std::pair<std::string, Sizes>>;

template <class Value>
Variants varying(const char* name, Value Sizes::* member, const std::vector<Value>& values,
                 const Sizes& base = {}) {
  Variants variants;
  for (const Value& value : values)
    variants.emplace_back(fmt::format("{}:{}", name, value), base).second.*member = value;
  return variants;
}

Variants operator+(Variants some, const Variants& more) {
  some.insert(some.end(), more.begin(), more.end());
  return some;
}

void add_rate(benchmark::State& state, const char* name, double total) {
  state.counters[name] = benchmark::Counter(total, benchmark::Counter::kIsRate);
}

StageRunner stage_runner(const CompiledScenario& scenario, const std::string& hardware) {
#ifdef DRMPC_BENCH_CUDA
  if (hardware == "cuda") return cuda_stage_runner(scenario);
#endif
  return cpu_stage_runner(scenario, hardware);
}

void time_stage(benchmark::State& state, Stage stage, const std::string& hardware,
                const Sizes& sizes) {
  constexpr int kRepeats = 110;  // Enough to hide a launch, and whole trajectories for screening.
  const CompiledScenario scenario = robot_study(sizes).first();
  const StageRunner runner = stage_runner(scenario, hardware);
  while (state.KeepRunningBatch(kRepeats)) runner.run(stage, kRepeats);

  const double repeats = static_cast<double>(state.iterations()) * runner.teams;
  // For these two stages, a wider team does more work in a repeat. It does the others faster.
  const bool fills_lanes = stage == Stage::kPeak || stage == Stage::kRisk;
  const double work = fills_lanes ? repeats * runner.lanes : repeats;
  add_rate(state, "operations", work * operations_in(scenario, stage));
  if (stage == Stage::kRisk) add_rate(state, "risks", work);
  if (stage == Stage::kRollouts) add_rate(state, "rollouts", work * scenario.effort.samples);
  if (stage == Stage::kScreen)
    add_rate(state, "states", work * sizes.iterations * scenario.initial.rows);
}

void time_sequences(benchmark::State& state, const std::string& hardware, const Sizes& sizes,
                    int threads) {
  constexpr double kSeconds = 0.5;
  BackendOptions options;
  (hardware == "cuda" ? options.backend : options.simd) = hardware;
  options.threads = threads;
  const std::unique_ptr<Backend> backend = choose_backend(options).backend;
  Control control;
  Throughput run;
  while (state.KeepRunning()) {
    run = measure_throughput(robot_study(sizes), kSeconds, *backend, control);
    state.SetIterationTime(run.seconds);
  }
  add_rate(state, "sequences", static_cast<double>(run.sequences));
  add_rate(state, "plans", static_cast<double>(run.plans));
}

template <class Body>
auto* add(const std::string& name, const Body& body) {
  return benchmark::RegisterBenchmark(name.c_str(), body);
}

void add_benchmarks(const std::string& hardware) {
  const std::vector<int> supports{3, 9, 30, 90};
  const Variants support = varying("support", &Sizes::support, supports);
  const Variants safe_set = varying("trajectories", &Sizes::iterations, {2, 20, 200});
  const Variants robots = varying("robots", &Sizes::robots, {1, 2, 4});
  const Variants ambiguity =
      varying("ambiguity", &Sizes::ambiguity, {"tv", "wasserstein", "kl", "empirical", "robust"});
  const Variants transport =
      varying("wasserstein/support", &Sizes::support, supports, {.ambiguity = "wasserstein"});

  const auto add_stage = [&](const char* name, Stage stage, const Variants& variants) {
    for (const auto& variant : variants) {
      add(fmt::format("{}/{}/{}", name, hardware, variant.first), [=](benchmark::State& state) {
        time_stage(state, stage, hardware, variant.second);
      })->UseRealTime();
    }
  };
  add_stage("peak", Stage::kPeak, {{"multiply_add", {}}});
  add_stage("risk", Stage::kRisk, ambiguity + support + transport);
  add_stage("screen", Stage::kScreen, safe_set + robots);
  add_stage("rollouts", Stage::kRollouts, ambiguity + support + robots);

  const auto add_study = [&](const std::string& label, const Sizes& sizes, int threads) {
    add(fmt::format("study/{}/{}", hardware, label),
        [=](benchmark::State& state) { time_sequences(state, hardware, sizes, threads); })
        ->UseManualTime()
        ->Iterations(1)
        ->Unit(benchmark::kMillisecond);
  };
  const Variants horizon = varying("horizon", &Sizes::horizon, {3, 5, 10});
  for (const auto& [label, sizes] : ambiguity + support + safe_set + horizon + robots)
    add_study(label, sizes, 1);
  const int cores = hardware == "cuda" ? 0 : make_cpu_backend()->threads();
  for (int threads = 1; threads <= cores; threads *= 2)
    add_study(fmt::format("threads:{}", threads), {}, threads);
}

}  // namespace
}  // namespace drmpc

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  for (const std::string& name : drmpc::usable_instruction_sets()) drmpc::add_benchmarks(name);
  std::string no_gpu;
  if (!drmpc::gpus_to_try({}, no_gpu).empty()) drmpc::add_benchmarks("cuda");
  if (!no_gpu.empty()) benchmark::AddCustomContext("cuda was not timed", no_gpu);
  return benchmark::RunSpecifiedBenchmarks() > 0 ? 0 : 2;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
