#include "host/backend/cuda/kernel_source.hpp"

#include <fmt/format.h>

#include <array>
#include <bit>
#include <map>
#include <optional>

#include "host/layout/simulations.hpp"
#include "kernels/cuda/grid.hpp"

namespace drmpc::gpu {
namespace {

/// Longer programs stay with the interpreter, as do those that read a table. As code they would
/// take minutes to compile.
constexpr int kMostInstructions = 10'000;

/// With any of these, a limit of 128 registers would only move values to memory.
constexpr Features kLargeFeatures =
    kFeatures<Feature::kBodies, Feature::kProofs, Feature::kNeighbours, Feature::kRecovery>;

std::string literal(double value) {
  return fmt::format("__longlong_as_double({:#x}ULL)", std::bit_cast<std::uint64_t>(value));
}

/// The statements of a program. Each result is a variable, and only outputs go to the lane array.
std::string code_of(const Program& program) {
  std::map<int, std::string> values;
  const auto value = [&](std::int64_t slot) {
    const auto known = values.find(static_cast<int>(slot));
    return known != values.end() ? known->second : fmt::format("point[{}]", slot);
  };
  std::string code;
  for (int index = 0; const Instruction& step : std::span(program.code, program.length)) {
    std::string result = literal(step.constant);
    if (step.op == Op::kMultiplyAdd) {
      result = fmt::format("multiply_add({}, {}, {}, {})", value(step.a), value(step.b),
                           value(step.c), result);
    } else if (step.op != Op::kConstant) {
      result = fmt::format("apply(Op{{{}}}, {}, {})", static_cast<int>(step.op), value(step.a),
                           value(step.b));
    }
    values[step.to] = fmt::format("v{}", index++);
    code += fmt::format("      const double {} = {};\n", values[step.to], result);
  }
  for (const auto& [slot, name] : values) {
    if (slot < program.first_output + program.outputs)
      code += fmt::format("      point.set({}, {});\n", slot, name);
  }
  return code;
}

/// Gathers what is the same in all the problems that one kernel will be given.
class Survey {
 public:
  void add(const Lmpc& problem) {
    using enum Fact;
    features_ |= problem.features;
    if (problem.refine) features_ |= kFeatures<Feature::kRefinement>;
    note(kStates, problem.states);
    note(kInputs, problem.inputs);
    note(kOutputs, problem.outputs);
    note(kIsNonlinear, problem.nonlinear);
    note(kSources, problem.sources);
    note(kPointSize, problem.point_size);
    note(kMatrixRows, problem.dynamics.rows);
    note(kMatrixWidth, problem.dynamics.width);
    note(kCostTerms, problem.cost.term_count);
    note(kHorizon, problem.horizon);
    note(kLanes, problem.lanes);
    note(kFinishFlag, problem.terminal_condition.flag);
    note(kMeasuredStates, problem.measured_states);
    note(kQpRows, problem.condensed.rows);
    note(kQpParameters, problem.condensed.parameters);
    note(kQpSize, problem.condensed.size);
    note(kStageWidth, problem.width());
    note(kStageChosen, problem.width() - problem.outputs);
    note(kStageSide, stage_side(problem.width(), problem.lanes));
    // The nonlinear search shortens the horizon, and may drop the risk constraint. A convex
    // terminal set widens the QP.
    if (problem.nonlinear) vary({kHorizon, kReads});
    if (problem.nonlinear || problem.convex_terminal) vary({kQpRows, kQpSize});
    // Neighbours and predicted obstacles are taken up for each plan.
    if (problem.is_agent()) vary({kObstacles});
    if (problem.prediction.horizon > 0) vary({kObstacles, kMasses});
    for (int source = 0; source < problem.sources; ++source) {
      note(kMasses, problem.learning[source].ambiguity.centre.size);
      add(source == 0 ? problem.constraint : problem.further_constraints[source - 1]);
    }
    add({problem.formula_dynamics.step, problem.formula_dynamics.jacobian,
         problem.formula_cost.value, problem.formula_cost.gradient,
         problem.formula_cost.pieced_curvature, problem.terminal_condition.meets_goal});
  }

  void add(const ConstraintView& constraint) {
    using enum Fact;
    const Scene& scene = constraint.scene;
    note(kReads, constraint.read_count);
    note(kReadsTime, constraint.reads_time);
    note(kVariesInTime, constraint.varies_in_time);
    note(kFormulas, constraint.formulas.count);
    note(kSupport, scene.support);
    note(kAxes, scene.axes);
    note(kRobots, scene.robot_count);
    note(kObstacles, scene.obstacle_count);
    note(kIsMoving, scene.moving);
    note(kIsSwept, scene.swept);
    note(kHasBodies, scene.has_bodies);
    note(kIsTracked, scene.tracked);
    note(kMeasure, scene.measure);
    for (int k = 0; k < constraint.formulas.sought_count; ++k)
      add({constraint.formulas.sought[k].at, constraint.formulas.sought[k].upper});
  }

  KernelSource source(int architecture) const {
    const bool is_large = has_large_blocks(architecture);
    int warps = (features_ & kLargeFeatures) == 0 ? 16 : 8;
    if (is_large && features_ == kLinearFeatures) warps = 32;
    const int block_warps = is_large ? warps : kWarpsPerBlock;
    std::vector<int> facts;
    facts.reserve(facts_.size());
    for (const std::optional<int>& fact : facts_) facts.push_back(fact.value_or(kVaries));
    std::string cases;
    for (const auto& [checksum, code] : programs_)
      cases += fmt::format("    case {}U: {{\n{}      return true;\n    }}\n", checksum, code);
    std::string text = fmt::format(R"(#define DRMPC_FACTS {}
#define DRMPC_FEATURES {}U
#define DRMPC_RESIDENT_WARPS {}
#define DRMPC_BLOCK_WARPS {}
#include "kernels/cuda/compiled.cuh"

template <drmpc::Team T>
DRMPC_KERNEL bool drmpc::run_as_code(std::uint32_t checksum, LaneArray<T> point) {{
  switch (checksum) {{
{}    default:
      return false;
  }}
}}
)",
                                   fmt::join(facts, ", "), features_, warps, block_warps, cases);
    return {std::move(text), block_warps};
  }

 private:
  static constexpr int kVaries = -1;

  void note(Fact fact, auto value) {
    std::optional<int>& known = facts_[static_cast<int>(fact)];
    const auto number = static_cast<int>(value);
    known = known.value_or(number) == number ? number : kVaries;
  }

  void vary(std::initializer_list<Fact> facts) {
    for (const Fact fact : facts) facts_[static_cast<int>(fact)] = kVaries;
  }

  void add(std::initializer_list<Program> programs) {
    for (const Program& program : programs) {
      const bool has_table = std::ranges::count(program.code, program.code + program.length,
                                                Op::kLookUp, &Instruction::op) > 0;
      if (has_table || program.checksum == 0 || programs_.contains(program.checksum) ||
          instructions_ + program.length > kMostInstructions)
        continue;
      instructions_ += program.length;
      programs_[program.checksum] = code_of(program);
    }
  }

  std::array<std::optional<int>, static_cast<int>(Fact::kCount)> facts_;
  Features features_ = 0;
  std::map<std::uint32_t, std::string> programs_;
  int instructions_ = 0;
};

}  // namespace

KernelSource kernel_source(const CompiledScenario& scenario, int architecture) {
  HostMemory memory;
  const Simulations views(scenario, kWarpLanes, memory);
  Survey survey;
  survey.add(views.usual.problem);
  survey.add(views.longest.problem);
  for (const AgentView& agent : views.agents) {
    survey.add(agent.usual);
    survey.add(agent.longest);
    for (int s = 0; agent.sensed != nullptr && s < views.usual.world.source_count; ++s)
      survey.add(agent.sensed[s]);
  }
  return survey.source(architecture);
}

}  // namespace drmpc::gpu
