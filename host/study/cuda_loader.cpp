#include "host/study/cuda_loader.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <filesystem>
#include <string_view>

#include "host/errors.hpp"
#include "host/version.hpp"

namespace drmpc {

// Neither library is ever closed: CUDA keeps threads and exit handlers in them.

bool has_cuda_driver() { return ::dlopen("libcuda.so.1", RTLD_LAZY) != nullptr; }

const CudaModule& load_cuda_module() {
  namespace fs = std::filesystem;
  const fs::path path = fs::read_symlink("/proc/self/exe").parent_path() / "libdrmpc_cuda.so";
  if (!has_cuda_driver())
    throw RunError("there is no NVIDIA driver (libcuda.so.1 is not installed)");
  if (!fs::exists(path)) {
    throw RunError(fmt::format(
        "{} is missing; build drmpc with the CUDA toolkit's nvcc on the PATH", path.string()));
  }
  void* library = ::dlopen(path.c_str(), RTLD_NOW);
  void* entry = library == nullptr ? nullptr : ::dlsym(library, "drmpc_cuda_module");
  if (entry == nullptr) {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): glibc keeps the message for each thread.
    throw RunError(fmt::format("the CUDA module cannot be loaded: {}", ::dlerror()));
  }
  const CudaModule& module = *reinterpret_cast<decltype(&drmpc_cuda_module)>(entry)();
  if (std::string_view(module.version) != kVersion || std::string_view(module.commit) != kCommit) {
    throw RunError(
        fmt::format("{} is from another build of drmpc; build both again", path.string()));
  }
  return module;
}

}  // namespace drmpc
