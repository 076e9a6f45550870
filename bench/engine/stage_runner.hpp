#pragma once

#include <functional>
#include <memory>
#include <string>

#include "bench/engine/stages.hpp"
#include "host/task/compiled.hpp"

namespace drmpc {

/// A scenario, set up on one back end.
struct StageRunner {
  int teams;
  int lanes;                            ///< Of each team.
  std::function<void(Stage, int)> run;  ///< Each team repeats a stage. It returns when all have.
};

StageRunner cpu_stage_runner(const CompiledScenario& scenario, const std::string& instruction_set);
StageRunner cuda_stage_runner(const CompiledScenario& scenario);

/// The operations on lanes in one repeat of `stage` by a team of one lane. A multiply-add, a
/// comparison and a square root each count as one.
double operations_in(const CompiledScenario& scenario, Stage stage);

}  // namespace drmpc
