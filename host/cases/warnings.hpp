// Warnings about a scenario that is valid, but whose figures may mislead.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "host/task/compiled.hpp"

namespace drmpc {

struct Warning {
  enum Topic : std::uint8_t {
    kIntegration,
    kPlant,
    kIdleDraw,
    kSharedStart,
    kStepLimit,
    kContact,
    kTolerance,
    kAngle,
    kRepair,
    kLocalOptimum,
    kIdleConstraint,
    kUnreadUncertainty,
    kOutlier,
    kGaps,
    kShortLog,
    kWideTail,
    kStepLength,
    kVoidPromise,
    kIdleShift,
    kTrainedOnReplay,
    kUnevenStarts,
    kMeanOutOfRange,
    kStoredData
  };

  Topic topic;
  std::string text;  ///< Whole sentences, which name the key to change.
};

std::vector<Warning> warnings_of(const CompiledScenario& scenario);

}  // namespace drmpc
