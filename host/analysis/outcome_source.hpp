#pragma once

#include <functional>
#include <vector>

#include "host/results/batch.hpp"
#include "host/results/study_reader.hpp"

namespace drmpc {

/// Outcomes that are read in blocks, from a file or from anywhere else.
struct OutcomeSource {
  const StudyHeader& study;
  std::vector<std::int32_t> finished;  ///< The number of finished sequences of each case.
  int block;                           ///< The sequences to ask for at once.
  std::function<std::vector<Outcome>(const SequenceRange&)> read;
  std::function<std::vector<Outcome>(const SequenceRange&)> read_agents;
  std::function<Vector(int metric, const SequenceRange&)> read_metric = {};
  std::function<Vector(int parameter, const SequenceRange&)> read_parameter = {};
};

/// `reader` must outlive the result.
inline OutcomeSource source_of(const StudyReader& reader) {
  return {reader.header(),
          reader.finished(),
          reader.header().chunk_rows(),
          [&](const SequenceRange& range) { return reader.outcomes(range); },
          [&](const SequenceRange& range) { return reader.agent_outcomes(range); },
          [&](int m, const SequenceRange& range) { return reader.metric(m, range); },
          [&](int k, const SequenceRange& range) { return reader.parameter(k, range); }};
}

}  // namespace drmpc
