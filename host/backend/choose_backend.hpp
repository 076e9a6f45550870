#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/backend/backend.hpp"

namespace drmpc {

inline constexpr int kMostThreads = 4096;
inline constexpr std::array<std::string_view, 3> kBackendNames{"auto", "cpu", "cuda"};
inline constexpr std::array<std::string_view, 4> kSimdNames{"auto", "avx512", "avx2", "portable"};

struct BackendOptions {
  std::string backend = "auto";  ///< Or "cpu" or "cuda".
  std::string simd = "auto";
  int threads = 0;  ///< 0 for `cores`.
  int cores = 0;    ///< 0 for all that the process may use.
  /// Numbers of GPUs, or "all". With none it is GPU 0, and any makes "auto" mean "cuda".
  std::vector<std::string> devices;
  /// For one of a node's MPI ranks: it takes one of the GPUs, in turn. With none named, all count.
  std::optional<int> turn;
};

struct BackendChoice {
  std::unique_ptr<Backend> backend;
  std::string note;  ///< What the user should know of the choice that "auto" made.
};

/// "auto" takes the GPU only if it makes the first plans of an example, and of `scenario` if
/// there is one, as the CPU does. Asking for hardware that is not there is an InputError.
BackendChoice choose_backend(const BackendOptions& options, const CompiledScenario* scenario);

/// The numbers of the GPUs that `names` ask for. Throws RunError if CUDA cannot be used at all.
std::vector<int> find_devices(const std::vector<std::string>& names);

/// The same, but all GPUs if none is named. If there is then none to use, `why_none` says why.
std::vector<int> devices_to_try(const std::vector<std::string>& names, std::string& why_none);

}  // namespace drmpc
