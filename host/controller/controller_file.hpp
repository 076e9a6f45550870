// A controller in an HDF5 file. docs/controller.md describes it.
#pragma once

#include <filesystem>
#include <string>

#include "host/controller/learner.hpp"

namespace drmpc {

struct SavedController {
  std::string scenario;
  std::int64_t sequence = 0;
  Experience experience;  ///< Its `points` are in the user's units, and all else in the kernels'.
  Vector last_point;      ///< The state that was last seen, and the input.
  Vector driven;          ///< The points that the plant has gone through in this iteration.
  std::vector<std::int32_t> has_observed;  ///< For each source: since the last plan.
  // Empty but for an agent.
  std::string agent = {};
  std::vector<std::int8_t> negotiation = {};
  Vector first_trajectories = {};  ///< For each agent: its rows, its columns and its values.

  void keep_first_trajectories(const std::vector<Matrix>& all);
  /// Fewer if they are damaged.
  std::vector<Matrix> fleets_first_trajectories() const;
};

/// The file is replaced whole or not at all, and only if it holds a controller. Throws InputError
/// or RunError.
void write_controller(const std::filesystem::path& path, const SavedController& saved);
/// Throws InputError.
SavedController read_controller(const std::filesystem::path& path);

}  // namespace drmpc
