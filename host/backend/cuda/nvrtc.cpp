#include "host/backend/cuda/nvrtc.hpp"

#include <cuda_runtime_api.h>
#include <dlfcn.h>
#include <fmt/format.h>
#include <nvrtc.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "host/backend/cuda/kernel_source.hpp"
#include "host/modules/module_loader.hpp"
#include "host/modules/nvidia_files.hpp"
#include "host/support/errors.hpp"

namespace drmpc::gpu {
namespace {

/// kernels/cuda/standard_library.cuh stands in for these.
constexpr const char* kStandardHeaders[]{"cassert",     "climits",       "concepts", "cstddef",
                                         "cstdint",     "cstring",       "math.h",   "new",
                                         "type_traits", "cuda_runtime.h"};

void* library() {
  static void* const kLibrary = [] {
    const std::string name = fmt::format("libnvrtc.so.{}", CUDART_VERSION / 1000);
    void* found = ::dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL);
    return found != nullptr ? found : load_library(find_nvidia_library(name));
  }();
  return kLibrary;
}

template <class Function>
Function* function_named(const char* name) {
  void* address = ::dlsym(library(), name);
  if (address == nullptr) throw RunError(fmt::format("NVRTC has no {}", name));
  return reinterpret_cast<Function*>(address);
}

// NOLINTNEXTLINE(bugprone-macro-parentheses)
#define DRMPC_NVRTC(name) function_named<decltype(name)>(#name)

void check(nvrtcResult result) {
  if (result != NVRTC_SUCCESS)
    throw RunError(fmt::format("NVRTC failed: {}", DRMPC_NVRTC(nvrtcGetErrorString)(result)));
}

std::pair<int, int> version() {
  std::pair<int, int> numbers;
  check(DRMPC_NVRTC(nvrtcVersion)(&numbers.first, &numbers.second));
  return numbers;
}

/// NVRTC opens a second library by its bare name, which fails if their folder is not on the
/// loader's path.
void load_builtins() {
  Dl_info own{};
  ::dladdr(::dlsym(library(), "nvrtcVersion"), &own);
  const auto [major, minor] = version();
  const std::filesystem::path file =
      std::filesystem::path(own.dli_fname)
          .replace_filename(fmt::format("libnvrtc-builtins.so.{}.{}", major, minor));
  if (std::filesystem::exists(file)) load_library(file);
}

/// The newest architecture that NVRTC knows, up to `wanted`.
int nearest_architecture(int wanted) {
  int count = 0;
  check(DRMPC_NVRTC(nvrtcGetNumSupportedArchs)(&count));
  std::vector<int> known(count);
  check(DRMPC_NVRTC(nvrtcGetSupportedArchs)(known.data()));
  std::erase_if(known, [&](int one) { return one > wanted; });
  if (known.empty())
    throw RunError(fmt::format("{} does not compile for sm_{}", nvrtc_name(), wanted));
  return std::ranges::max(known);
}

std::string output_of(nvrtcProgram program, auto get_size, auto get) {
  std::size_t size = 0;
  check(get_size(program, &size));
  std::string bytes(size, '\0');
  if (size > 0) check(get(program, bytes.data()));
  return bytes;
}

}  // namespace

std::string nvrtc_name() {
  const auto [major, minor] = version();
  return fmt::format("NVRTC {}.{}", major, minor);
}

KernelCode compile_kernel(const std::string& source, int architecture) {
  load_builtins();
  std::vector<const char*> names(std::begin(kStandardHeaders), std::end(kStandardHeaders));
  std::vector<const char*> texts(names.size(), "");
  for (const Header& header : kernel_headers()) {
    names.push_back(header.name);
    texts.push_back(header.text);
  }
  nvrtcProgram program = nullptr;
  check(DRMPC_NVRTC(nvrtcCreateProgram)(&program, source.c_str(), "scenario.cu",
                                        static_cast<int>(names.size()), texts.data(),
                                        names.data()));
  const std::unique_ptr<nvrtcProgram, decltype(&nvrtcDestroyProgram)> owner(
      &program, DRMPC_NVRTC(nvrtcDestroyProgram));
  const int nearest = nearest_architecture(architecture);
  const std::string target =
      fmt::format("-arch={}_{}{}", nearest == architecture ? "sm" : "compute", nearest,
                  has_large_blocks(architecture) ? "a" : "");
  const std::vector options{target.c_str(), "-std=c++20", "-default-device",
                            "-fmad=false",  "-lineinfo",  "--ptxas-options=-v"};
  const nvrtcResult result =
      DRMPC_NVRTC(nvrtcCompileProgram)(program, static_cast<int>(options.size()), options.data());
  std::string log =
      output_of(program, DRMPC_NVRTC(nvrtcGetProgramLogSize), DRMPC_NVRTC(nvrtcGetProgramLog));
  log.resize(log.find('\0'));
  if (result != NVRTC_SUCCESS) {
    // Warnings may come before the first error, whose line begins with its place.
    const std::size_t error = log.find("error");
    const std::size_t line = error == std::string::npos ? 0 : log.rfind('\n', error) + 1;
    throw RunError(
        fmt::format("{} failed: {}", nvrtc_name(), log.substr(line, log.find('\n', line) - line)));
  }
  return {output_of(program, DRMPC_NVRTC(nvrtcGetCUBINSize), DRMPC_NVRTC(nvrtcGetCUBIN)),
          output_of(program, DRMPC_NVRTC(nvrtcGetPTXSize), DRMPC_NVRTC(nvrtcGetPTX)), log};
}

}  // namespace drmpc::gpu
