// Keeps a back end busy with batches.
#pragma once

#include <functional>
#include <optional>

#include "host/backend/backend.hpp"

namespace drmpc {

struct Work {
  /// More sequences to run, if there are any. A source that is shared with other ranks gives about
  /// `wish`.
  std::function<std::optional<SequenceRange>(int wish)> take;
  /// Asked for after `take`, whenever the case changes.
  std::function<const CompiledScenario&(int case_index)> scenario;
  std::int64_t total;  ///< About how many sequences this back end will get.
  /// For a benchmark: the size of every batch, as far as memory allows. With 0, batches begin
  /// small and are sized by the time that they take.
  int batch_size = 0;
};

/// Receives a finished batch, and may move from it.
using Deliver = std::function<void(Batch&)>;

enum class Order : std::uint8_t {
  kInTurn,  ///< One batch at a time, and in order.
  kAny,     ///< Each batch at once, from the thread that computed it.
};

/// Hands `deliver` each batch while later ones are computed. If
/// `control.stop` is set it returns early, having delivered every sequence that was finished.
void run_study(const Work& work, Backend& backend, Control& control, const Deliver& deliver,
               Order order = Order::kInTurn);

/// Runs one range of one scenario, and hands `deliver` each batch.
void run_range(const CompiledScenario& scenario, const SequenceRange& range, Backend& backend,
               Control& control, const Deliver& deliver);

}  // namespace drmpc
