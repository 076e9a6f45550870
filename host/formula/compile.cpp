#include "host/formula/compile.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <ranges>

namespace drmpc {
namespace {

/// A graph's node, with an optional third argument. Missing arguments are -1.
struct Step {
  Op op;
  std::array<Expression, 3> arguments;
  double constant;

  auto inputs() const {
    return arguments | std::views::filter([](Expression at) { return at >= 0; });
  }
};

using Steps = std::vector<Step>;

Steps steps_of(const Graph& graph) {
  Steps steps;
  for (Expression at = 0; at < graph.size(); ++at)
    steps.push_back({graph[at].op, {graph[at].a, graph[at].b, -1}, graph[at].constant});
  return steps;
}

/// The nodes that `outputs` need, each after its arguments.
std::vector<Expression> needed(const Graph& graph, std::span<const Expression> outputs) {
  const std::vector<bool> used = graph.used_by(outputs);
  std::vector<Expression> order;
  for (Expression at = 0; at < graph.size(); ++at) {
    if (used[at]) order.push_back(at);
  }
  return order;
}

/// The constants that this adds go to the front of `order`.
void fuse(Steps& steps, std::vector<Expression>& order, std::span<const Expression> outputs,
          Fused fused) {
  std::vector<int> readers(steps.size());
  for (const Expression at : order) {
    for (const Expression input : steps[at].inputs()) ++readers[input];
  }
  for (const Expression output : outputs) ++readers[output];
  const auto constant = [&](double value) {
    steps.push_back({Op::kConstant, {-1, -1, -1}, value});
    return static_cast<Expression>(steps.size()) - 1;
  };
  const Expression one = constant(1);
  const Expression minus_one = constant(-1);
  const Expression nothing = constant(-0.0);  // Adding it keeps the sign of a zero.
  const auto is_fused = [&](Expression at) {
    return readers[at] == 1 && steps[at].op == Op::kMultiplyAdd &&
           (steps[at].constant == 0 || fused == Fused::kAll) && steps[at].arguments[2] == nothing;
  };
  for (const Expression at : order) {
    auto [a, b, unused] = steps[at].arguments;
    const Op op = steps[at].op;
    if (op == Op::kAdd && is_fused(b)) std::swap(a, b);
    if (op == Op::kAdd && is_fused(a)) {
      steps[at] = steps[a];
      steps[at].arguments[2] = b;
    } else if (op == Op::kAdd || op == Op::kSubtract) {
      steps[at] = {Op::kMultiplyAdd, {b, op == Op::kAdd ? one : minus_one, a}, kNan};
    } else if (op == Op::kMultiply || op == Op::kGate) {
      steps[at] = {Op::kMultiplyAdd, {a, b, nothing}, op == Op::kGate ? 0 : kNan};
    } else if (op == Op::kNegate) {
      steps[at] = {Op::kMultiplyAdd, {a, minus_one, nothing}, kNan};
    }
  }
  order.insert(order.begin(), {one, minus_one, nothing});
}

/// Puts each step as late as its readers allow, and leaves out those that have none.
void schedule(const Steps& steps, std::vector<Expression>& order,
              std::span<const Expression> outputs) {
  std::vector<int> height(steps.size(), -1);
  for (const Expression output : outputs) height[output] = 0;
  for (const Expression at : std::views::reverse(order)) {
    for (const Expression input : steps[at].inputs()) {
      if (height[at] >= 0) height[input] = std::max(height[input], height[at] + 1);
    }
  }
  std::erase_if(order, [&](Expression at) { return height[at] < 0; });
  std::ranges::stable_sort(order, std::greater{},
                           [&](Expression at) { return std::pair(height[at], steps[at].op); });
}

CompiledProgram assign_slots(const Steps& steps, const std::vector<Expression>& order,
                             std::span<const Expression> outputs, int variables) {
  std::vector<Expression> last_use(steps.size(), -1);
  for (const Expression at : order) {
    for (const Expression input : steps[at].inputs()) last_use[input] = at;
  }
  CompiledProgram program{{}, variables, variables};
  std::multimap<Expression, int> output_slots;
  for (const Expression output : outputs) output_slots.emplace(output, program.slots++);
  const int first_temporary = program.slots;

  std::vector<int> slot_of(steps.size());
  std::vector<int> free_slots;
  for (const Expression at : order) {
    const Step& step = steps[at];
    auto [output, end] = output_slots.equal_range(at);
    slot_of[at] = at;
    if (at >= variables) {
      for (const Expression input : step.inputs()) {
        if (slot_of[input] < first_temporary || last_use[input] != at) continue;
        free_slots.push_back(slot_of[input]);
        last_use[input] = -1;
      }
      if (output != end) {
        slot_of[at] = (output++)->second;
      } else if (free_slots.empty()) {
        slot_of[at] = program.slots++;
      } else {
        slot_of[at] = free_slots.back();
        free_slots.pop_back();
      }
      const auto slot = [&](int i) {
        return step.arguments[i] < 0 ? 0 : slot_of[step.arguments[i]];
      };
      program.code.push_back({step.constant, slot_of[at], slot(0), slot(1), step.op, slot(2)});
    }
    for (; output != end; ++output)
      program.code.push_back({0, output->second, slot_of[at], slot_of[at], Op::kCopy});
  }
  return program;
}

}  // namespace

CompiledProgram compile_plainly(const Graph& graph, std::span<const Expression> outputs) {
  return assign_slots(steps_of(graph), needed(graph, outputs), outputs, graph.variables());
}

CompiledProgram compile(const Graph& graph, std::span<const Expression> outputs, Fused fused) {
  Steps steps = steps_of(graph);
  std::vector<Expression> order = needed(graph, outputs);
  Knots knots;
  for (const Expression at : order) {
    if (!graph.is_table(at)) continue;
    steps[at].constant = static_cast<double>(knots.size());
    std::ranges::copy(graph.knots_of(at), std::back_inserter(knots));
  }
  fuse(steps, order, outputs, fused);
  schedule(steps, order, outputs);
  CompiledProgram program = assign_slots(steps, order, outputs, graph.variables());
  program.knots = std::move(knots);
  return program;
}

}  // namespace drmpc
