// Members that are constants in a kernel that is compiled for one scenario.
//
// `Known<int, Fact::kStates>` is a plain `int` everywhere else. A fact becomes a constant only if
// it has one value in every object that the planner reads, and the planner never changes it.
// host/backend/cuda/kernel_source.cpp finds those facts, and must visit every `Known` member.
#pragma once

#include <cstdint>
#include <type_traits>

#include "kernels/core/portability.hpp"

namespace drmpc {

enum class Fact : std::uint8_t {
  // Of the model and the task.
  kStates,
  kInputs,
  kOutputs,
  kIsNonlinear,
  kSources,
  kPointSize,
  kMatrixRows,
  kMatrixWidth,
  kCostTerms,
  kHorizon,
  kLanes,
  kFinishFlag,
  kMeasuredStates,
  // Of the QP.
  kQpRows,
  kQpParameters,
  kQpSize,
  kStageWidth,
  kStageChosen,
  kStageSide,
  // Of the risk constraints.
  kSupport,
  kMasses,
  kReads,
  kReadsTime,
  kVariesInTime,
  kFormulas,
  kAxes,
  kRobots,
  kObstacles,
  kIsMoving,
  kIsSwept,
  kHasBodies,
  kIsTracked,
  kMeasure,
  kCount
};

#ifdef DRMPC_FACTS
/// Negative for a fact that is not a constant.
inline constexpr int kFacts[]{DRMPC_FACTS};

/// A member that always reads as `Number`. It has the size of a `Value`, so the host's layout
/// holds. As a branch of `?:` beside a plain number it is ambiguous, and must be wrapped in
/// `int{}`.
template <class Value, int Number>
struct Constant {
  Value unread;

  Constant() = default;
  DRMPC_INLINE Constant(Value value) : unread(value) {
    if (value != static_cast<Value>(Number)) __trap();
  }
  DRMPC_INLINE constexpr operator Value() const { return static_cast<Value>(Number); }
  DRMPC_INLINE void operator+=(Value change) { *this = *this + change; }
};

template <class Value, Fact Which, int Number = kFacts[static_cast<int>(Which)]>
using Known = std::conditional_t<(Number >= 0), Constant<Value, Number>, Value>;
#else
template <class Value, Fact Which>
using Known = Value;
#endif

}  // namespace drmpc
