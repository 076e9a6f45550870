// The calls that load and launch a kernel that was compiled at run time. Machine code is refused,
// and so is PTX unless the built-in kernels run as PTX too.
#include <string>

#include "tests/emulator/internals.hpp"

namespace {

const ptx::Function& function_of(const void* kernel) {
  return *static_cast<const ptx::Function*>(kernel);
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
#if CUDART_VERSION >= 12'080
cudaError_t cudaLibraryLoadData(cudaLibrary_t* library, const void* code, cudaJitOption* /*unused*/,
                                void** /*unused*/, unsigned /*unused*/,
                                cudaLibraryOption* /*unused*/, void** /*unused*/,
                                unsigned /*unused*/) {
  const std::scoped_lock lock(emulator::host_lock());
  std::string text = static_cast<const char*>(code);
  if (text.starts_with("\177ELF") || !emulator::has_real_code())
    return cudaErrorNoKernelImageForDevice;
  const std::string wrong = emulator::setting("MISCOMPILE");
  for (std::size_t at = 0; !wrong.empty() && (at = text.find(wrong, at)) != std::string::npos;)
    text.replace(at, wrong.size(), "abs.f64");
  *library = reinterpret_cast<cudaLibrary_t>(&emulator::add_real_code(text));
  return cudaSuccess;
}

cudaError_t cudaLibraryUnload(cudaLibrary_t /*library*/) { return cudaSuccess; }

cudaError_t cudaLibraryGetKernel(cudaKernel_t* kernel, cudaLibrary_t library, const char* name) {
  for (ptx::Function& function : reinterpret_cast<ptx::Module*>(library)->functions) {
    *kernel = reinterpret_cast<cudaKernel_t>(&function);
    if (function.name == name) return cudaSuccess;
  }
  return cudaErrorSymbolNotFound;
}
#endif

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, const void* kernel,
                                                          int threads, size_t shared_bytes) {
  return emulator::occupancy(blocks, kernel, threads, shared_bytes);
}

cudaError_t cudaLaunchKernel(const void* kernel, dim3 grid, dim3 block, void** arguments,
                             size_t shared_bytes, cudaStream_t stream) {
  emulator::Kernel launched{kernel, {}, {}};
  for (const ptx::Slot& parameter : function_of(kernel).parameters) {
    const auto* bytes = static_cast<const std::byte*>(*arguments++);
    launched.arguments.emplace_back(bytes, bytes + parameter.size);
  }
  return emulator::launch({grid, block, shared_bytes, stream, nullptr, 0}, launched);
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
