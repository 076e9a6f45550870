// Runs one sequence of a study again.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "host/backend/choose_backend.hpp"

namespace drmpc {

struct ReplayRequest {
  std::filesystem::path study;
  /// The case's number. It may be left out if the study has one case.
  std::optional<int> case_number;
  int sequence = 0;
  std::filesystem::path output;
  bool force = false;
  /// Options that are left at "auto" follow the original study, if this machine allows.
  BackendOptions hardware;
};

struct Replay {
  int case_number;
  std::vector<Outcome> outcomes;
  bool has_plant;
  bool compared_trajectories;  ///< True if the study kept the sequence's trajectories.
  /// The first value that differs from the study's; empty if none does.
  std::string mismatch;
  std::string cause;           ///< How the study's version or back end differs; empty if not.
  std::string draws;           ///< Such as "m = 1.2, load = 3"; empty if no parameter is drawn.
  std::string why_not_set_up;  ///< Empty unless the status is `Status::kNotSetUp`.
};

/// Writes the sequence, with its trajectories, as a study of one case, whether it matches or not.
Replay replay(const ReplayRequest& request, Control& control, const Watch& watch = {});

}  // namespace drmpc
