#include "host/formula/batch.hpp"

#include <algorithm>
#include <map>
#include <ranges>
#include <set>

namespace drmpc {

namespace {

bool has_one_argument(Op op) {
  return op == Op::kCopy || op == Op::kNegate || op == Op::kAbs || op == Op::kSqrt;
}

/// Leaves out the loads and stores of results that go straight to the next instruction.
void keep_in_hand(std::vector<BatchInstruction>& code, int first_output, int end_of_outputs) {
  for (std::size_t i = 1; i < code.size(); ++i) {
    BatchInstruction& step = code[i];
    const bool commutes = step.op == Op::kAdd || step.op == Op::kMultiply;
    if (commutes && step.b == code[i - 1].to) {
      std::swap(step.a, step.b);
      std::swap(step.a_step, step.b_step);
    }
    if (step.a == code[i - 1].to) step.a_step = kInHand;
  }
  std::set<int> awaited;
  for (BatchInstruction& step : std::views::reverse(code)) {
    const bool is_output = step.to >= first_output && step.to < end_of_outputs;
    if (awaited.erase(step.to) == 0 && !is_output) step.to = kInHand;
    if (step.a_step != kInHand) awaited.insert(step.a);
    if (!has_one_argument(step.op)) awaited.insert(step.b);
  }
}

}  // namespace

/// The shared values that the rest reads become further variables of a graph of the rest alone.
CompiledBatch compile_batch(const Graph& graph, std::span<const Expression> outputs,
                            int first_varying, int reserved) {
  const std::vector<bool> used = graph.used_by(outputs);
  const int varying = graph.variables() - first_varying;
  std::vector<bool> varies(graph.size());
  std::vector<Expression> shared;
  std::map<Expression, Expression> copies;
  const auto read = [&](Expression at) {
    if (!varies[at] && copies.emplace(at, varying + std::ssize(shared)).second)
      shared.push_back(at);
  };
  for (Expression at = first_varying; at < graph.size(); ++at) {
    if (!used[at] || graph.is_constant(at)) continue;
    varies[at] = at < graph.variables() || varies[graph[at].a] || varies[graph[at].b];
    if (at < graph.variables()) {
      copies[at] = at - first_varying;
    } else if (varies[at]) {
      read(graph[at].a);
      read(graph[at].b);
    }
  }
  std::ranges::for_each(outputs, read);
  Graph rest(varying + static_cast<int>(shared.size()));
  for (Expression at = graph.variables(); at < graph.size(); ++at) {
    if (varies[at]) copies[at] = rest.make(graph[at].op, copies[graph[at].a], copies[graph[at].b]);
  }
  std::vector<Expression> results;
  for (const Expression output : outputs) results.push_back(copies[output]);

  CompiledBatch batch{compile(graph, shared), {}};
  const CompiledProgram own = compile_plainly(rest, results);
  batch.first_input = std::max(batch.shared.slots, reserved);
  const auto is_shared = [&](int slot) { return slot >= varying && slot < rest.variables(); };
  const auto place = [&](int slot) {
    if (is_shared(slot)) return batch.shared.first_output + slot - varying;
    return batch.first_input +
           kBatchSize * (slot < varying ? slot : slot - static_cast<int>(shared.size()));
  };
  for (const Instruction& step : own.code) {
    batch.code.push_back({{0, place(step.to), place(step.a), place(step.b), step.op},
                          is_shared(step.a) ? 0 : 1,
                          is_shared(step.b) ? 0 : 1});
  }
  batch.first_output = place(own.first_output);
  keep_in_hand(batch.code, batch.first_output,
               place(own.first_output + static_cast<int>(outputs.size())));
  batch.slots = place(own.slots);
  return batch;
}

}  // namespace drmpc
