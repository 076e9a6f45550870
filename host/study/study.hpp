// Runs every sequence of every case.
#pragma once

#include <functional>

#include "host/scenario/cases.hpp"
#include "host/study/backend.hpp"

namespace drmpc {

/// Hands `deliver` each batch, one at a time and in order, while later ones are computed. If
/// `control.stop` is set it returns early, having delivered only whole batches.
void run_study(const Cases& cases, Backend& backend, Control& control,
               const std::function<void(const Batch&)>& deliver);

}  // namespace drmpc
