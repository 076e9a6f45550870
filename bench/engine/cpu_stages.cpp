#include "bench/engine/counting_team.hpp"
#include "bench/engine/stage_runner.hpp"
#include "host/layout/simulations.hpp"
#include "kernels/cpu/kernels.hpp"

namespace drmpc {
namespace {

struct HostProblem {
  explicit HostProblem(const CompiledScenario& scenario)
      : views(scenario, kCpuLanes, arrays), sequence(views), team(views) {}

  HostMemory arrays;
  Simulations views;
  SequenceBlock sequence;
  TeamBlock team;
};

StageRunner runner_of(const CompiledScenario& scenario, const CpuStages& stages) {
  const auto problem = std::make_shared<HostProblem>(scenario);
  StageRunner runner{1, stages.lanes, [=](Stage stage, int repeats) {
                       stages.repeat(problem->views.usual, problem->sequence.view,
                                     problem->team.view, stage, repeats);
                     }};
  runner.run(Stage::kSetUp, 1);
  return runner;
}

}  // namespace

StageRunner cpu_stage_runner(const CompiledScenario& scenario,
                             [[maybe_unused]] const std::string& instruction_set) {
#ifdef __x86_64__
  if (instruction_set == "avx512") return runner_of(scenario, avx512::kStages);
  if (instruction_set == "avx2") return runner_of(scenario, avx2::kStages);
#endif
  return runner_of(scenario, portable::kStages);
}

double operations_in(const CompiledScenario& scenario, Stage stage) {
  constexpr int kRepeats = 64;
  const RepeatStage repeat = [](const Simulation& problem, const SequenceView& sequence,
                                const TeamMemory& work, Stage which, int repeats) {
    repeat_stage(counting::CountingTeam{}, problem, sequence, work, which, repeats);
  };
  const StageRunner runner = runner_of(scenario, {1, repeat});
  counting::operations = 0;
  runner.run(stage, kRepeats);
  return static_cast<double>(counting::operations) / kRepeats;
}

}  // namespace drmpc
