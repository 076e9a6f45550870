#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "host/backend/policy_backend.hpp"
#include "host/cases/cases.hpp"

namespace drmpc {

inline constexpr int kMostThreads = 4096;
inline constexpr std::array<std::string_view, 3> kBackendNames{"auto", "cpu", "cuda"};
inline constexpr std::array<std::string_view, 4> kSimdNames{"auto", "avx512", "avx2", "portable"};

/// This process among those that a launcher started.
struct Place {
  int rank = 0;
  int ranks = 1;
  int rank_on_node = 0;
  int ranks_on_node = 1;
  int cores = 0;  ///< This process's part of the cores that it may run on; 0 for all.
};

struct BackendOptions {
  std::string backend = "auto";  ///< "auto", "cpu" or "cuda".
  std::string simd = "auto";
  int threads = 0;  ///< 0 for one thread on each of the place's cores.
  /// Numbers of GPUs, or "all". The default is GPU 0. Naming any makes "auto" mean "cuda".
  std::vector<std::string> devices;
  /// Under MPI, a node's GPUs are divided among its ranks. If none is named, all are used.
  Place place = {};
  /// Whether "auto" times the GPU. It does not when other runs, such as shards, must make the same
  /// choice.
  bool weighs_speed = true;
  UserPolicy policy = {};  ///< If it is set, the back end is the CPU.

  bool is_auto() const { return backend == "auto" && simd == "auto" && devices.empty(); }
};

struct BackendChoice {
  std::unique_ptr<Backend> backend;
  std::string note;        ///< What the user should know of the choice that "auto" made.
  bool is_warning = true;  ///< False if the note reports nothing unexpected.
};

/// Chooses the back end. Asking for hardware that is not there throws InputError. "auto" tries:
///
/// 1. It times the CPU on `cases` for a quarter of a second. A study that would take under 10 s
///    stays on the CPU.
/// 2. The GPU must make the same plans as the CPU for two iterations, of an example and of the
///    first case.
/// 3. It times the GPU on the first case, and takes the faster; see `SpeedTrial`.
///
/// Steps 1 and 3 need `cases` and `weighs_speed`. "auto" also avoids a GPU with a display's
/// watchdog if `mpc.refine` or `planner.gap` could outlast that.
BackendChoice choose_backend(const BackendOptions& options, const Cases* cases, Control& control);

/// The choice for no study in particular.
inline BackendChoice choose_backend(const BackendOptions& options) {
  Control control;
  return choose_backend(options, nullptr, control);
}

/// A back end for each GPU in `names`, or if `names` is empty, for each usable GPU. `why_not` then
/// says what is wrong with the others.
std::vector<std::unique_ptr<Backend>> gpus_to_try(const std::vector<std::string>& names,
                                                  std::string& why_not);

}  // namespace drmpc
