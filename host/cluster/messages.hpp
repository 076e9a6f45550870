// What ranks say to each other. Rank 0, the leader, alone reads the scenario and writes the file.
//
// A worker says hello once, and is told which of its back ends to use. It then asks for sequences
// and sends their results until it is granted none, and ends with a farewell, which holds its
// failure if it had one.
#pragma once

#include <cstdint>
#include <string>

#include "host/results/packing.hpp"
#include "host/support/errors.hpp"
#include "host/support/matrix.hpp"

namespace drmpc {

/// A back end that a worker could use.
struct Offer {
  Provenance provenance;
  int threads = 0;
};

struct Report {
  enum Kind : std::uint8_t { kHello, kAsk, kResult, kFarewell };

  Kind kind = kFarewell;
  int number = 0;  ///< Ask: the sequences that it wishes for.
  /// Hello: the study that it was started for. Result: the packed batch. Farewell: its failure.
  std::string text;
  std::vector<Offer> offers = {};
};

struct Grant {
  SequenceRange range;     ///< With no sequences if there are no more.
  std::int64_t total = 0;  ///< About how many sequences this rank will get in all.
  std::string scenario;    ///< Empty if the case is that of the last grant.
  /// Sent with `scenario`, for each source; with no rows if a source has no log.
  std::vector<Matrix> logs = {};
  int offer = -1;  ///< In answer to a hello: the offer that is taken, if any.
};

void serialize(auto& archive, Offer& one) { archive(one.provenance, one.threads); }
void serialize(auto& archive, Report& one) { archive(one.offers, one.kind, one.number, one.text); }
void serialize(auto& archive, Grant& one) {
  archive(one.range, one.total, one.scenario, one.logs, one.offer);
}

template <class Message>
Message opened(const std::string& bytes) {
  Message message;
  if (!unpack(bytes, message)) throw RunError("a message between ranks was damaged");
  return message;
}

}  // namespace drmpc
