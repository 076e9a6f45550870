// Formulas as straight-line programs, which all lanes run together. Derivatives are programs too.
//
// A program works on one lane array: the states, the inputs, the time, what else it reads, its
// outputs, and then its temporaries.
#pragma once

#include <cstdint>

#include "kernels/core/elementary.hpp"
#include "kernels/core/team.hpp"
#include "kernels/model/table.hpp"

namespace drmpc {

// NOLINTNEXTLINE(performance-enum-size): at this width an Instruction has no unset bytes to copy.
enum class Op : std::int32_t {
  kConstant,
  kCopy,
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kGate,   ///< a * b, but 0 if a is 0, even when b is not finite.
  kRatio,  ///< a / b, but 0 if b is 0.
  kAbove,  ///< 1 if a > b, else 0.
  kMin,
  kMax,
  kNegate,
  kAbs,
  kSqrt,
  kRound,
  kSin,
  kCos,
  kTan,
  kTanh,
  kExp,
  /// a * b + c, where b counts as 0 if a equals the instruction's constant. It occurs only in
  /// programs, and `apply` does not handle it.
  kMultiplyAdd,
  // The rest are done a lane at a time.
  kPower,
  kAtan2,
  kLog,
  kLookUp,  ///< The value at a of the table that begins at knot b of the program.
};

struct Instruction {
  double constant;
  int to;
  int a;
  int b;
  Op op;
  std::int64_t c = 0;  ///< It is 64 bits wide so that the struct has no padding bytes.
};

struct Program {
  const Instruction* code;
  int length;
  int first_output;
  int outputs = 0;
  /// Of all the above. By it a kernel that is compiled for a scenario finds the program as code.
  std::uint32_t checksum = 0;
  const Knot* knots = nullptr;
};

DRMPC_INLINE double apply_to_lane(Op op, double a, double b, const Knot* knots) {
  switch (op) {
    case Op::kLookUp:
      return table_value(knots + static_cast<std::int64_t>(b), a);
    case Op::kPower:
      return ::pow(a, b);
    case Op::kAtan2:
      return ::atan2(a, b);
    default:
      return ::log(a);
  }
}

/// NaN in an argument gives NaN, in `min` and `max` too.
template <class Value>
DRMPC_INLINE Value apply(Op op, Value a, Value b, const Knot* knots = nullptr) {
  switch (op) {
    case Op::kCopy:
      return a;
    case Op::kAdd:
      return a + b;
    case Op::kSubtract:
      return a - b;
    case Op::kMultiply:
      return a * b;
    case Op::kDivide:
      return a / b;
    case Op::kGate:
      return select(a == 0.0, 0.0, a * b);
    case Op::kRatio:
      return select(b == 0.0, 0.0, a / b);
    case Op::kAbove:
      return select(a > b, 1.0, 0.0);
    case Op::kMin:
      return select(a <= kInfinity, lesser(a, b), a);
    case Op::kMax:
      return select(a <= kInfinity, greater(a, b), a);
    case Op::kNegate:
      return -a;
    case Op::kAbs:
      return magnitude(a);
    case Op::kSqrt:
      return square_root(a);
    case Op::kRound:
      return nearest_whole(a);
    case Op::kSin:
      return sine(a, 0);
    case Op::kCos:
      return sine(a, 1);
    case Op::kTan:
      return sine(a, 0) / sine(a, 1);
    case Op::kTanh:
      return hyperbolic_tangent(a);
    case Op::kExp:
      return exponential(a);
    default:
      return lane_by_lane(a, b, [=](double x, double y) { return apply_to_lane(op, x, y, knots); });
  }
}

/// The result of `Op::kMultiplyAdd`.
template <class Value>
DRMPC_INLINE Value multiply_add(Value a, Value b, Value c, double constant) {
  return mul_add(a, select(a == constant, 0.0, b), c);
}

/// A kernel that is compiled for a scenario defines this. It returns false for a program that it
/// does not have.
template <Team T>
DRMPC_KERNEL bool run_as_code(std::uint32_t checksum, LaneArray<T> point);

/// Runs a program on `Copies` lane arrays that are `apart` slots from each other, which lets a CPU
/// overlap their work. Returns the first array's outputs, which last until the next program runs on
/// it.
template <int Copies = 1, Team T>
DRMPC_STAGE LaneArray<T> run(const Program& program, LaneArray<T> point, int apart = 0) {
#ifdef DRMPC_FACTS
  if (Copies == 1 && run_as_code(program.checksum, point)) return point.from(program.first_output);
#endif
  const auto for_copies = [&](auto body) {
    for (int copy = 0; copy < Copies; ++copy) body(point.from(copy * apart));
  };
  const Instruction* end = program.code + program.length;
  for (const Instruction* at = program.code; at != end; ++at) {
    const Instruction step = *at;
    if (step.op == Op::kMultiplyAdd) [[likely]] {
      for_copies([&](LaneArray<T> own) {
        own.set(step.to, multiply_add(own[step.a], own[step.b], own[static_cast<int>(step.c)],
                                      step.constant));
      });
    } else if (step.op == Op::kConstant) {
      for_copies([&](LaneArray<T> own) { own.set(step.to, step.constant); });
    } else {
      for_copies([&](LaneArray<T> own) {
        own.set(step.to, apply(step.op, own[step.a], own[step.b], program.knots));
      });
    }
  }
  return point.from(program.first_output);
}

}  // namespace drmpc
