// A controller in an HDF5 file. docs/controller.md describes it.
#pragma once

#include <filesystem>
#include <string>

#include "host/controller/learner.hpp"

namespace drmpc {

struct SavedController {
  std::string scenario;
  std::int64_t sequence = 0;
  Vector bin_min;  ///< Empty unless the support is from a log.
  Vector bin_max;
  Experience experience;
  Vector last_point;  ///< The state that was last planned from, and the input; empty if none.
  bool has_observed = false;
};

/// The file is replaced whole or not at all, and only if it holds a controller. Throws InputError
/// or RunError.
void write_controller(const std::filesystem::path& path, const SavedController& saved);
/// Throws InputError.
SavedController read_controller(const std::filesystem::path& path);

}  // namespace drmpc
