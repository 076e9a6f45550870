// Formulas as straight-line programs, which all lanes run together. Derivatives are programs too.
//
// A program works on one lane array: the states, the inputs, the time, what else it reads, its
// outputs, and then its temporaries.
#pragma once

#include <cstdint>

#include "kernels/core/team.hpp"

namespace drmpc {

// NOLINTNEXTLINE(performance-enum-size): at this width an Instruction has no unset bytes to copy.
enum class Op : std::int32_t {
  kConstant,
  kCopy,
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kGate,   ///< a * b, but 0 if a is, even when b is not finite.
  kRatio,  ///< a / b, but 0 if b is.
  kAbove,  ///< 1 if a > b, else 0.
  kMin,
  kMax,
  kNegate,
  kAbs,
  kSqrt,
  kRound,
  // The rest go to the C library, a lane at a time.
  kPower,
  kAtan2,
  kSin,
  kCos,
  kTan,
  kTanh,
  kExp,
  kLog,
};

struct Instruction {
  double constant;
  int to;
  int a;
  int b;
  Op op;
};

struct Program {
  const Instruction* code;
  int length;
  int first_output;
};

DRMPC_INLINE double library_call(Op op, double a, double b) {
  switch (op) {
    case Op::kPower:
      return ::pow(a, b);
    case Op::kAtan2:
      return ::atan2(a, b);
    case Op::kSin:
      return ::sin(a);
    case Op::kCos:
      return ::cos(a);
    case Op::kTan:
      return ::tan(a);
    case Op::kTanh:
      return ::tanh(a);
    case Op::kExp:
      return ::exp(a);
    default:
      return ::log(a);
  }
}

/// NaN in an argument gives NaN, in `min` and `max` too.
template <class Value>
DRMPC_INLINE Value apply(Op op, Value a, Value b) {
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
    default:
      return lane_by_lane(a, b, [op](double x, double y) { return library_call(op, x, y); });
  }
}

/// Returns the outputs, which last until the next program runs on `point`.
template <Team T>
DRMPC_STAGE LaneArray<T> run(const Program& program, LaneArray<T> point) {
  const Instruction* end = program.code + program.length;
  for (const Instruction* step = program.code; step != end; ++step) {
    point.set(step->to, step->op == Op::kConstant
                            ? Real<T>(step->constant)
                            : apply(step->op, point[step->a], point[step->b]));
  }
  return point.from(program.first_output);
}

}  // namespace drmpc
