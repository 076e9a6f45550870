#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "host/backend/backend.hpp"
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
  int cores = 0;  ///< Its fair share of those that it may run on; 0 for all.
};

struct BackendOptions {
  std::string backend = "auto";  ///< Or "cpu" or "cuda".
  std::string simd = "auto";
  int threads = 0;  ///< 0 for one on each of the place's cores.
  /// Numbers of GPUs, or "all". With none it is GPU 0, and any makes "auto" mean "cuda".
  std::vector<std::string> devices;
  /// Under MPI, a node's GPUs are dealt out among its ranks. With none named, all count.
  Place place = {};
  /// Whether "auto" times the GPU. Where other runs must make the same choice, it does not.
  bool weighs_speed = true;

  bool is_auto() const { return backend == "auto" && simd == "auto" && devices.empty(); }
};

struct BackendChoice {
  std::unique_ptr<Backend> backend;
  std::string note;        ///< What the user should know of the choice that "auto" made.
  bool is_warning = true;  ///< Or it is only what one would expect.
};

/// "auto" takes the GPU only if it makes the first plans of an example as the CPU does; and given
/// `cases`, theirs too, and is quicker at them. Asking for hardware that is not there is an
/// InputError.
BackendChoice choose_backend(const BackendOptions& options, const Cases* cases, Control& control);

/// The choice for no study in particular.
inline BackendChoice choose_backend(const BackendOptions& options) {
  Control control;
  return choose_backend(options, nullptr, control);
}

/// A back end for each GPU that `names` ask for, or with none for each that can be used. `why_not`
/// then says what is wrong with the rest.
std::vector<std::unique_ptr<Backend>> gpus_to_try(const std::vector<std::string>& names,
                                                  std::string& why_not);

}  // namespace drmpc
