#include "host/modules/module_loader.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <link.h>

#include <filesystem>

#include "host/support/errors.hpp"
#include "host/support/version.hpp"

namespace drmpc {
namespace {

namespace fs = std::filesystem;

/// A module is beside this code, or where `cmake --install` puts it.
fs::path find_module(const std::string& file) {
  const fs::path folder = own_file().parent_path();
  for (const char* relative : {"drmpc", DRMPC_MODULES_FROM_PROGRAM}) {
    std::error_code absent;
    if (fs::exists(folder / relative / file, absent)) return folder / relative / file;
  }
  return folder / file;
}

RunError unloadable(const fs::path& path) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): glibc keeps the message for each thread.
  return RunError{fmt::format("{} cannot be loaded: {}", path.filename().string(), ::dlerror())};
}

}  // namespace

fs::path own_file() {
  Dl_info info{};
  link_map* object = nullptr;
  ::dladdr1(static_cast<const void*>(&kVersion), &info, reinterpret_cast<void**>(&object),
            RTLD_DL_LINKMAP);
  const bool is_library = object != nullptr && object->l_name[0] != '\0';
  return fs::canonical(is_library ? object->l_name : "/proc/self/exe");
}

void* load_library(const fs::path& path) {
  // The library is never closed, because CUDA and MPI keep threads and exit handlers. Its symbols
  // stay local, or a module's HDF5 would replace the one that h5py brings.
  void* library = ::dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) throw unloadable(path);
  return library;
}

const void* load_module(std::string_view name, std::string_view with) {
  const fs::path path = find_module(fmt::format("lib{}.so", name));
  if (!fs::exists(path))
    throw RunError(fmt::format("{} is missing; build drmpc with {}", path.string(), with));
  void* entry = ::dlsym(load_library(path), fmt::format("{}_module", name).c_str());
  if (entry == nullptr) throw unloadable(path);
  const void* table = reinterpret_cast<const void* (*)()>(entry)();
  const auto& build = *static_cast<const ModuleBuild*>(table);
  if (std::string_view(build.version) != kVersion || std::string_view(build.commit) != kCommit) {
    throw RunError(
        fmt::format("{} is from another build of drmpc; build both again", path.string()));
  }
  return table;
}

}  // namespace drmpc
