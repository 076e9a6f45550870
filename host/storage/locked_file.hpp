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
  LockedFile(std::filesystem::path path, std::filesystem::path output);
  LockedFile(const LockedFile&) = delete;
  LockedFile& operator=(const LockedFile&) = delete;
  ~LockedFile();

  const std::filesystem::path& path() const { return path_; }
  /// False if another process has replaced the file, as it can where locks do not work.
  bool has_its_name() const;
  std::int64_t size() const;

  /// Shorter than `count` only at the end of the file.
  std::string read(std::int64_t offset, std::int64_t count) const;
  /// Returns the offset at which the bytes begin.
  std::int64_t append(std::string_view bytes);
  void truncate(std::int64_t size);
  void force_to_disk();
  void remove();
  /// Puts an empty file in its place, so that a process that also holds it writes to the old one.
  void renew();

 private:
  [[noreturn]] void fail(const char* action) const;
  void hold(int flags);

  std::filesystem::path path_;
  std::filesystem::path output_;
  int descriptor_ = -1;
};

}  // namespace drmpc
