// A program that runs for several values of w at once. What does not depend on w is computed once,
// and every other instruction is decoded once for all the values. Results stay in registers from
// one instruction to the next.
#pragma once

#include "kernels/model/program.hpp"

namespace drmpc {

/// The most values of w in one batch. A variable that depends on w takes this many consecutive
/// slots.
inline constexpr int kBatchSize = 10;

/// Marks a value that stays in registers. As `a_step`, it says that operand `a` is the last result.
/// As `to`, it says that only the next instruction reads the result.
inline constexpr int kInHand = -1;

struct BatchInstruction : Instruction {
  int a_step;  ///< 1 if `a` depends on w, and else 0; or `kInHand`.
  int b_step;
};

struct BatchProgram {
  Program shared;  ///< The part that does not depend on w. It runs first.
  const BatchInstruction* code;
  int length;
  /// The first slot of the inputs that depend on w. Inputs and outputs are `kBatchSize` slots
  /// apart.
  int first_input;
  int first_output;
};

template <Team T>
DRMPC_STAGE Real<T> apply_rarely(Op op, Real<T> a, Real<T> b, const Program& shared) {
  return apply(op, a, b, shared.knots);
}

/// Runs the program for the `Size` values of w from `first` on.
template <int Size, Team T>
DRMPC_STAGE void run_values(const BatchProgram& program, LaneArray<T> point, int first) {
  Real<T> values[Size]{};
  const BatchInstruction* end = program.code + program.length;
  for (const BatchInstruction* step = program.code; step != end; ++step) {
    const auto with = [&](int slot, int varies, auto body) {
      const LaneArray<T> own = point.from(slot + first * varies);
      if (varies != 0) return unrolled<Size>([&](int k) { values[k] = body(values[k], own[k]); });
      const Real<T> shared = own[0];
      unrolled<Size>([&](int k) { values[k] = body(values[k], shared); });
    };
    const auto perform = [&](Op op) {
      with(step->b, step->b_step, [op](Real<T> a, Real<T> b) { return apply(op, a, b); });
    };
    if (step->a_step != kInHand)
      with(step->a, step->a_step, [](Real<T> /*last*/, Real<T> a) { return a; });
    switch (step->op) {
      case Op::kCopy:
        break;
      case Op::kAdd:
        perform(Op::kAdd);
        break;
      case Op::kSubtract:
        perform(Op::kSubtract);
        break;
      case Op::kMultiply:
        perform(Op::kMultiply);
        break;
      case Op::kDivide:
        perform(Op::kDivide);
        break;
      case Op::kGate:
        perform(Op::kGate);
        break;
      case Op::kRatio:
        perform(Op::kRatio);
        break;
      case Op::kAbove:
        perform(Op::kAbove);
        break;
      case Op::kMin:
        perform(Op::kMin);
        break;
      case Op::kMax:
        perform(Op::kMax);
        break;
      case Op::kNegate:
        perform(Op::kNegate);
        break;
      case Op::kAbs:
        perform(Op::kAbs);
        break;
      case Op::kSqrt:
        perform(Op::kSqrt);
        break;
      default:
        with(step->b, step->b_step,
             [&](Real<T> a, Real<T> b) { return apply_rarely<T>(step->op, a, b, program.shared); });
    }
    if (step->to == kInHand) continue;
    const LaneArray<T> to = point.from(step->to + first);
    unrolled<Size>([&](int k) { to.set(k, values[k]); });
  }
}

/// How many values of w are run together when `count` are wanted. The caller must fill that many
/// inputs.
template <Team T>
DRMPC_KERNEL int filled_size(int count) {
  return T::threads > 1 || count == 1 ? count : round_up(count, kBatchSize / 2);
}

/// Returns the outputs, as [output][kBatchSize].
template <Team T>
DRMPC_KERNEL LaneArray<T> run(const BatchProgram& program, LaneArray<T> point, int count) {
  run(program.shared, point);
  if constexpr (T::threads == 1) {  // A warp has no registers to spare.
    if (count > kBatchSize / 2) run_values<kBatchSize>(program, point, 0);
    if (count > 1 && count <= kBatchSize / 2) run_values<kBatchSize / 2>(program, point, 0);
  }
  for (int k = 0; k < count && (T::threads > 1 || count == 1); ++k)
    run_values<1>(program, point, k);
  return point.from(program.first_output);
}

}  // namespace drmpc
