// A file that appears under its name whole or not at all.
#pragma once

#include <filesystem>

namespace drmpc {

/// Reserves a temporary sibling of `destination`, and removes it again unless it is published.
class PendingFile {
 public:
  /// Throws InputError if the destination cannot be written, or exists and `replace` is not set.
  PendingFile(std::filesystem::path destination, bool replace);
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;
  ~PendingFile();

  const std::filesystem::path& path() const { return temporary_; }
  const std::filesystem::path& destination() const { return destination_; }

  /// Forces the finished file to disk and gives it its name. If the name cannot be given, the file
  /// is kept, and the RunError says where.
  void publish();
  /// Forces the file to disk and leaves it under its temporary name.
  void keep();

 private:
  std::filesystem::path destination_;
  std::filesystem::path temporary_;
  bool replace_;
  bool keep_ = false;
};

}  // namespace drmpc
