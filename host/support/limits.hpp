// The largest sizes that a scenario may have.
#pragma once

#include <array>
#include <cstdint>

namespace drmpc::limits {

inline constexpr std::int64_t kFileBytes = 64 << 20;
inline constexpr std::int64_t kCsvBytes = 1 << 30;
inline constexpr std::int64_t kSweepBytes = 256 << 20;
inline constexpr int kRowsAboveData = 10'000;
inline constexpr int kStoredRows = 1'000'000;
inline constexpr int kTablePoints = 100'000;
inline constexpr int kChanges = 100;
inline constexpr int kKeyParts = 16;
inline constexpr int kCases = 10'000;
inline constexpr int kMetrics = 100;
inline constexpr int kStates = 256;
inline constexpr int kInputs = 128;
inline constexpr int kHorizon = 1'000;
inline constexpr int kPlanEntries = 6'000;  // Memory grows as the square of this.
inline constexpr int kSupport = 4'096;
inline constexpr int kComponents = 4'096;
inline constexpr int kRobots = 64;
inline constexpr int kAgents = 1'024;
inline constexpr int kObstacles = 1'024;
inline constexpr int kVertices = 1'024;
inline constexpr int kSeparations = 1 << 20;
inline constexpr int kInitialSamples = 100'000'000;
inline constexpr int kWindow = 100'000;
inline constexpr int kRolloutInputs = 1 << 24;
inline constexpr int kSteps = 100'000;
inline constexpr int kSubsteps = 1'024;
inline constexpr int kIterations = 100'000;
inline constexpr int kStoredStates = 1 << 24;
inline constexpr int kSequences = 2'000'000'000;
inline constexpr int kGivenNumbers = 200'000;
inline constexpr int kSensitivitySequences = 1'000'000;
inline constexpr int kChainedNames = 2000;
inline constexpr int kOperations = 200'000;
inline constexpr int kEffort = 4'096;
inline constexpr int kProofNodes = 100'000;  // This takes seconds, and Ctrl-C must wait for it.

struct Limit {
  const char* of;
  std::int64_t most;
};

/// For the manual's reference.
inline constexpr auto kAll = std::to_array<Limit>({
    {"Bytes in a scenario file", kFileBytes},
    {"Bytes in a CSV file", kCsvBytes},
    {"Bytes in the scenarios of all cases together", kSweepBytes},
    {"Rows above the header of a CSV file", kRowsAboveData},
    {"Rows of a log that is read in order, of a plant's log, or of tracks", kStoredRows},
    {"Points of a table", kTablePoints},
    {"Changes of a distribution", kChanges},
    {"Parts of a dotted key", kKeyParts},
    {"Cases", kCases},
    {"Metrics", kMetrics},
    {"States", kStates},
    {"Inputs; comparisons in one key", kInputs},
    {"Horizon; waypoints", kHorizon},
    {"Horizon times the number of states and inputs", kPlanEntries},
    {"Support points of a source", kSupport},
    {"Components of `w`", kComponents},
    {"Robots", kRobots},
    {"Agents", kAgents},
    {"Obstacles; tracks that are present at once", kObstacles},
    {"Corners of a polygon", kVertices},
    {"Robots times obstacles times support points", kSeparations},
    {"Initial samples", kInitialSamples},
    {"`risk.window`", kWindow},
    {"MPPI's rollouts times its horizon and its inputs", kRolloutInputs},
    {"`max_steps`, `duration`, `deadline`, and rows of `initial_inputs`", kSteps},
    {"`substeps`", kSubsteps},
    {"Iterations", kIterations},
    {"Iterations times a trajectory's capacity, which `refine` doubles", kStoredStates},
    {"Sequences", kSequences},
    {"Random numbers of a sequence that `drmpc rare` steers", kGivenNumbers},
    {"Sequences of a case that the sensitivity table reads", kSensitivitySequences},
    {"Definitions that each read the one before", kChainedNames},
    {"Operations in all formulas, with the RK4 step written out", kOperations},
    {"`candidates`, `samples`, `seeds` and `polishes` of the planner", kEffort},
    {"`planner.nodes`", kProofNodes},
});

}  // namespace drmpc::limits
