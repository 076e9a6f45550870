#include "host/backend/cuda_loader.hpp"

#include <dlfcn.h>

#include "host/backend/module_loader.hpp"
#include "host/support/errors.hpp"

namespace drmpc {

bool has_cuda_driver() { return ::dlopen("libcuda.so.1", RTLD_LAZY) != nullptr; }

const CudaModule& load_cuda_module() {
  if (!has_cuda_driver())
    throw RunError("there is no NVIDIA driver (libcuda.so.1 is not installed)");
  try {
    return *static_cast<const CudaModule*>(
        load_module("drmpc_cuda", "the CUDA toolkit's nvcc on the PATH"));
  } catch (const RunError& error) {
    const std::string why = error.what();
    if (why.find("loaded: libcu") == std::string::npos) throw;
    throw RunError(why + "; install NVIDIA's libraries, as with pip install 'drmpc[cuda]'");
  }
}

}  // namespace drmpc
