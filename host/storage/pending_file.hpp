// A file that appears under its name whole or not at all.
#pragma once

#include <filesystem>
#include <string>

#include "host/support/errors.hpp"

namespace drmpc {

/// The path that an output is written to, which for a link is the link's target. Throws InputError
/// if that cannot be a regular file, or exists and `replace` is not set.
std::filesystem::path output_path(const std::filesystem::path& name, bool replace);

/// Throws InputError if `output` is the file `input`, which is `what`.
void refuse_as_output(const std::filesystem::path& input, std::string_view what,
                      const std::filesystem::path& output);

/// What is thrown when a file cannot be made beside the output `name`. The reason is in errno.
InputError unwritable(const std::filesystem::path& name);

/// Forces a file, or the names in a folder, to disk.
bool force_to_disk(const std::filesystem::path& path);

/// Reserves a temporary sibling of `destination`, and removes it again unless it is published.
class PendingFile {
 public:
  /// Throws InputError if the destination cannot be written, or exists and `replace` is not set.
  PendingFile(const std::filesystem::path& destination, bool replace);
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;
  ~PendingFile();

  const std::filesystem::path& path() const { return temporary_; }
  const std::filesystem::path& destination() const { return destination_; }

  /// Forces the finished file to disk and gives it its name. It replaces only the file that had
  /// that name at the start. If the name cannot be given, the file is kept, and the RunError says
  /// where.
  void publish();
  /// Forces the file to disk and leaves it under `name`, or failing that its own, which it returns.
  std::filesystem::path keep_as(const std::filesystem::path& name);

 private:
  void keep();
  std::filesystem::path move_to(const std::filesystem::path& name);

  std::filesystem::path destination_;
  std::filesystem::path temporary_;
  std::string replaced_;  ///< The identity of the file to replace; empty if there is none.
  bool keep_ = false;
};

}  // namespace drmpc
