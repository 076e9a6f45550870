#pragma once

#include <fmt/format.h>

#include <cstdlib>
#include <filesystem>
#include <string>

#include "host/support/errors.hpp"

namespace drmpc {

/// A new folder, which is removed with all that it holds when this object is destroyed.
class TemporaryFolder {
 public:
  explicit TemporaryFolder(const std::string& prefix) {
    std::error_code error;
    std::string name = std::filesystem::temp_directory_path(error) / (prefix + "-XXXXXX");
    if (error || ::mkdtemp(name.data()) == nullptr) {
      throw InputError(fmt::format("cannot make a temporary folder: {}; set TMPDIR to a usable one",
                                   error ? error.message() : system_reason()));
    }
    path_ = name;
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace drmpc
