#include "host/backend/cuda_loader.hpp"

#include <dlfcn.h>
#include <link.h>
#include <unistd.h>

#include <set>

#include "host/modules/module_loader.hpp"
#include "host/modules/nvidia_files.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

void* open_driver() { return ::dlopen("libcuda.so.1", RTLD_LAZY); }

/// The NVIDIA library that a failure of `load_module` names as its cause, or "".
std::string missing_library(const std::string& failure) {
  const std::size_t cause = failure.find("loaded: libcu");
  if (cause == std::string::npos) return "";
  const std::size_t start = failure.find("libcu", cause);
  return failure.substr(start, failure.find(':', start) - start);
}

}  // namespace

bool has_cuda_driver() { return open_driver() != nullptr; }

std::string cuda_driver_file() {
  void* driver = open_driver();
  link_map* object = nullptr;
  if (driver == nullptr || ::dlinfo(driver, RTLD_DI_LINKMAP, static_cast<void*>(&object)) != 0)
    return "";
  return std::filesystem::canonical(object->l_name).filename();
}

const CudaModule& load_cuda_module() {
  if (!has_cuda_driver())
    throw RunError("there is no NVIDIA driver (libcuda.so.1 is not installed)");
  static const pid_t kFirstUser = ::getpid();
  if (::getpid() != kFirstUser) {
    throw RunError(
        "this process was forked from one that had used CUDA, which does not survive a fork; start "
        "workers afresh, as Python's multiprocessing does with \"spawn\"");
  }
  // Once a library is loaded by its path, the loader gives it to the module under its name.
  for (std::set<std::string> supplied;;) {
    try {
      return *static_cast<const CudaModule*>(
          load_module("drmpc_cuda", "the CUDA toolkit's nvcc on the PATH"));
    } catch (const RunError& error) {
      const std::string library = missing_library(error.what());
      if (library.empty() || !supplied.insert(library).second) throw;
      load_library(find_nvidia_library(library));
    }
  }
}

}  // namespace drmpc
