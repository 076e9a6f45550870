#include "host/backend/cuda/kernel_cache.hpp"

#include <fmt/format.h>
#include <sys/file.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <memory>
#include <random>

#include "host/results/packing.hpp"
#include "host/support/errors.hpp"

namespace drmpc::gpu {
namespace {

namespace fs = std::filesystem;

fs::path cache_folder() {
  // NOLINTBEGIN(concurrency-mt-unsafe): nothing sets any variable.
  const char* caches = std::getenv("XDG_CACHE_HOME");
  const char* home = std::getenv("HOME");
  // NOLINTEND(concurrency-mt-unsafe)
  if (caches != nullptr && *caches != '\0') return fs::path(caches) / "drmpc";
  return fs::path(home != nullptr ? home : "/nonexistent") / ".cache" / "drmpc";
}

bool store(const fs::path& file, const std::string& bytes) {
  const fs::path pending = fmt::format("{}.{:08x}", file.string(), std::random_device()());
  std::ofstream stream(pending, std::ios::binary);
  stream << bytes;
  stream.close();
  std::error_code failure;
  if (stream) fs::rename(pending, file, failure);
  const bool is_stored = stream && !failure;
  fs::remove(pending, failure);
  return is_stored;
}

}  // namespace

KernelCode cached_kernel(const std::string& key, const std::function<KernelCode()>& compile,
                         const std::function<void(const std::string&)>& warn) {
  const fs::path file =
      cache_folder() / fmt::format("{:016x}.kernel", std::hash<std::string>()(key));
  std::error_code ignored;
  fs::create_directories(file.parent_path(), ignored);
  const auto close = [](std::FILE* opened) { static_cast<void>(std::fclose(opened)); };
  const std::unique_ptr<std::FILE, decltype(close)> lock(
      std::fopen(fs::path(file).replace_extension("lock").c_str(), "ae"));
  if (lock) ::flock(::fileno(lock.get()), LOCK_EX);

  KernelCode code;
  if (std::ifstream stream(file, std::ios::binary); stream) {
    std::ostringstream bytes;
    bytes << stream.rdbuf();
    std::string stored_key;
    if (!unpack(bytes.view(), stored_key, code.cubin, code.ptx, code.log)) {
      const bool is_removed = fs::remove(file, ignored);
      throw RunError(fmt::format(
          "{} is damaged; {}", file.string(),
          is_removed ? "it has been removed, and the next run compiles it again" : "remove it"));
    }
    if (stored_key == key) return code;
  }
  code = compile();
  if (!store(file, pack(key, code.cubin, code.ptx, code.log))) {
    warn(
        fmt::format("the compiled kernel cannot be stored in {}, so each run compiles it again. "
                    "Set XDG_CACHE_HOME to a folder that can be written",
                    file.parent_path().string()));
  }
  return code;
}

}  // namespace drmpc::gpu
