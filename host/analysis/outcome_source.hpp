#pragma once

#include <functional>
#include <vector>

#include "host/results/batch.hpp"
#include "host/results/header.hpp"

namespace drmpc {

/// Outcomes that are read in blocks, from a file or from anywhere else.
struct OutcomeSource {
  const StudyHeader& study;
  std::vector<std::int32_t> finished;  ///< The number of finished sequences of each case.
  int block;                           ///< The sequences to ask for at once.
  std::function<std::vector<Outcome>(const SequenceRange&)> read;
  std::function<std::vector<Outcome>(const SequenceRange&)> read_agents;
  std::function<Vector(int metric, const SequenceRange&)> read_metric = {};
};

}  // namespace drmpc
