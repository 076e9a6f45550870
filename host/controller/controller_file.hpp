// Saves a controller in an HDF5 file, and reads it back. The file has the attribute `format` =
// "drmpc-controller", the scenario as text, and a flat dataset for each array. It is sealed with a
// checksum like a study file; see host/storage/seal.hpp.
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
  std::vector<std::int32_t> has_observed;  ///< As in `OnlineController`.
  std::string written;  ///< `Case::written`. It is empty in a file of release 0.3.0.
  // These two are empty unless the controller is an agent of a fleet.
  std::string agent = {};
  std::vector<std::int8_t> negotiation = {};
  /// Each agent's initial trajectory, or the route of MPC or MPPI: its rows, columns and values.
  Vector initial_trajectories = {};
  std::vector<std::int64_t> track_in_slot = {};

  void keep_trajectories(const std::vector<Matrix>& all);
  /// Unpacks what `keep_trajectories` was given. Returns fewer if the data is damaged.
  std::vector<Matrix> kept_trajectories() const;
};

/// Replaces the file atomically, and only if it holds a controller. Throws InputError or RunError.
void write_controller(const std::filesystem::path& path, const SavedController& saved);
/// Throws InputError.
SavedController read_controller(const std::filesystem::path& path);

}  // namespace drmpc
