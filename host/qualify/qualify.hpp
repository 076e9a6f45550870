// Gathers the evidence that a GPU gives the right answers, and how quickly.
//
// Every use of the GPU is in a child process with a time limit. A hung kernel cannot be cancelled
// from inside its process, and after a fault CUDA refuses all further calls there.
#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "host/qualify/qualification.hpp"

namespace drmpc {

struct QualifyRequest {
  std::vector<std::string> program;  ///< The words that start drmpc.
  std::string file;                  ///< A scenario; or empty, for the examples.
  std::vector<std::string> overrides;
  std::string folder;
  bool force = false;
  std::vector<std::string> steps;  ///< Names from `kStepNames`; empty for all.
  int device = 0;
  int threads = 0;                   ///< CPU threads; 0 for all cores.
  std::optional<double> time_limit;  ///< For each step, in seconds.
  int sequences = 5000;              ///< For each case of the agreement step's study.
};

/// Receives a line for each check as it ends.
using ShowProgress = std::function<void(const std::string& line)>;

/// Runs the steps, and rewrites the folder's report after every check. Steps that the folder
/// already has, from the same machine and build, stay in it. Throws InputError before any work, and
/// RunError once `stop` is set.
Qualification qualify(const QualifyRequest& request, const std::atomic<bool>& stop,
                      const ShowProgress& show);

/// Whether the GPU is qualified. If the agreement step was not requested: whether the requested
/// steps have passed and no other has failed.
bool has_succeeded(const QualifyRequest& request, const Qualification& result);

}  // namespace drmpc
