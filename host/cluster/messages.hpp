// What ranks say to each other. Rank 0, the leader, alone reads the scenario and writes the file.
//
// A worker says hello once. It then asks for sequences and sends their results until it is granted
// none, and ends with a farewell, which holds its failure if it had one.
#pragma once

#include <cstdint>
#include <string>

#include "host/results/packing.hpp"
#include "host/support/errors.hpp"
#include "host/support/matrix.hpp"

namespace drmpc {

struct Report {
  enum Kind : std::uint8_t { kHello, kAsk, kResult, kFarewell };

  Kind kind = kFarewell;
  int number = 0;    ///< Hello: its threads. Ask: the sequences that it wishes for.
  std::string text;  ///< Hello: the study that it was started for. Farewell: its failure.
  Provenance provenance = {};
  Batch batch = {};
};

struct Grant {
  SequenceRange range;            ///< With no sequences if there are no more.
  std::int64_t total = 0;         ///< The rank's likely share of all of them.
  std::string scenario;           ///< Empty if the case is that of the last grant.
  std::vector<Matrix> logs = {};  ///< With it, for each source; with no rows if it has none.
};

void serialize(auto& archive, Report& one) {
  archive(one.provenance, one.kind, one.number, one.text, one.batch);
}
void serialize(auto& archive, Matrix& one) { archive(one.rows, one.columns, one.values); }
void serialize(auto& archive, Grant& one) { archive(one.range, one.total, one.scenario, one.logs); }

template <class Message>
Message opened(const std::string& bytes) {
  Message message;
  if (!unpack(bytes, message)) throw RunError("a message between ranks was damaged");
  return message;
}

}  // namespace drmpc
