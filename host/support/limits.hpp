// The largest sizes that a scenario may have. docs/scenario.md lists them.
#pragma once

#include <cstdint>

namespace drmpc::limits {

inline constexpr std::int64_t kFileBytes = 64 << 20;
inline constexpr std::int64_t kCsvBytes = 1 << 30;
inline constexpr std::int64_t kSweepBytes = 256 << 20;  // cases * the text of one
inline constexpr int kRowsAboveData = 10'000;
inline constexpr int kKeyParts = 16;
inline constexpr int kCases = 10'000;
inline constexpr int kMetrics = 100;
inline constexpr int kStates = 256;
inline constexpr int kInputs = 128;
inline constexpr int kHorizon = 1'000;
inline constexpr int kPlanEntries =
    6'000;  // horizon * (states + inputs); memory grows as its square
inline constexpr int kSupport = 4'096;
inline constexpr int kComponents = 4'096;
inline constexpr int kRobots = 64;
inline constexpr int kAgents = 1'024;
inline constexpr int kObstacles = 1'024;
inline constexpr int kVertices = 1'024;
inline constexpr int kSeparations = 1 << 20;  // robots * obstacles * support points
inline constexpr int kInitialSamples = 100'000'000;
inline constexpr int kSteps = 100'000;
inline constexpr int kSubsteps = 1'024;
inline constexpr int kIterations = 100'000;
inline constexpr int kStoredStates = 1 << 24;  // iterations * the longest trajectory
inline constexpr int kSequences = 2'000'000'000;
inline constexpr int kOperations = 200'000;  // in all formulas, with a Runge-Kutta step written out
inline constexpr int kEffort = 4'096;
inline constexpr int kProofNodes = 100'000;  // Seconds for a plan, during which a stop must wait.

}  // namespace drmpc::limits
