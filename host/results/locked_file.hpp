// A file that one process at a time holds, reads and appends to.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace drmpc {

/// The system releases it when the process ends, however that happens. Failures are RunErrors.
class LockedFile {
 public:
  /// Makes the file if there is none. Throws InputError, which names `output`, if it cannot, or if
  /// another process holds it.
  LockedFile(std::filesystem::path path, const std::filesystem::path& output);
  LockedFile(const LockedFile&) = delete;
  LockedFile& operator=(const LockedFile&) = delete;
  ~LockedFile();

  const std::filesystem::path& path() const { return path_; }
  /// False on a file system that has no locks.
  bool is_locked() const { return is_locked_; }
  std::int64_t size() const;

  /// Shorter than `count` only at the end of the file.
  std::string read(std::int64_t offset, std::int64_t count) const;
  /// Returns the offset at which the bytes begin.
  std::int64_t append(std::string_view bytes);
  void truncate(std::int64_t size);
  void force_to_disk();
  void remove();

 private:
  [[noreturn]] void fail(const char* action) const;
  bool has_its_name() const;

  std::filesystem::path path_;
  int descriptor_ = -1;
  bool is_locked_ = false;
};

}  // namespace drmpc
