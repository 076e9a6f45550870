// How fast a back end runs a study, with no file to write.
#pragma once

#include <cstdint>

#include "host/backend/backend.hpp"
#include "host/cases/cases.hpp"

namespace drmpc {

struct Throughput {
  std::int64_t sequences = 0;
  std::int64_t plans = 0;
  double seconds = 0;
};

/// Runs the first `sequences` of each case. The time includes preparing the cases. `batch_size` is
/// as in `Work`.
Throughput time_study(const Cases& cases, int sequences, Backend& backend, Control& control,
                      int batch_size = 0);

/// Measures a back end's rate. After a warm-up it runs enough sequences to fill the hardware, and
/// then more and more until a run takes at least `seconds`. On a GPU it goes on while the rate
/// still rises by 5 %, until a run takes ten times `seconds`. Returns the last run.
Throughput measure_throughput(const Cases& cases, double seconds, Backend& backend,
                              Control& control);

}  // namespace drmpc
