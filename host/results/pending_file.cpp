#include "host/results/pending_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <random>
#include <system_error>

#include "host/errors.hpp"

namespace drmpc {
namespace {

namespace fs = std::filesystem;

std::string system_reason() { return std::generic_category().message(errno); }

bool force_to_disk(const fs::path& path) {
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return false;
  const bool synced = ::fsync(descriptor) == 0;
  return ::close(descriptor) == 0 && synced;
}

/// Not every file system can rename without replacing, and not every one has hard links.
bool rename_unless_taken(const fs::path& from, const fs::path& to) {
  if (::renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), RENAME_NOREPLACE) == 0) return true;
  if (errno == EEXIST) return false;
  if (::link(from.c_str(), to.c_str()) == 0) {
    ::unlink(from.c_str());
    return true;
  }
  return errno != EEXIST && !fs::exists(to) && std::rename(from.c_str(), to.c_str()) == 0;
}

}  // namespace

PendingFile::PendingFile(fs::path destination, bool replace)
    : destination_(std::move(destination)), replace_(replace) {
  const std::string name = destination_.string();
  std::error_code unknown;
  const fs::file_status status = fs::status(destination_, unknown);
  if (!destination_.has_filename() || (fs::exists(status) && !fs::is_regular_file(status))) {
    throw InputError(fmt::format("\"{}\" is not a regular file; name one, such as study.h5", name));
  }
  if (!replace && fs::exists(fs::symlink_status(destination_, unknown))) {
    throw InputError(
        fmt::format("{} exists; choose another name, or replace it with --force", name));
  }
  // Replace what a link points to, not the link.
  if (fs::exists(status) && fs::is_symlink(destination_))
    destination_ = fs::canonical(destination_);

  temporary_ = fmt::format("{}.{:08x}.partial", destination_.string(), std::random_device{}());
  const int descriptor = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor < 0) {
    throw InputError(
        fmt::format("{}: cannot write there: {}; choose a folder that exists and is "
                    "writable",
                    name, system_reason()));
  }
  ::close(descriptor);
}

PendingFile::~PendingFile() {
  if (!keep_) ::unlink(temporary_.c_str());
}

void PendingFile::keep() {
  if (!force_to_disk(temporary_)) {
    throw RunError(
        fmt::format("{}: cannot write the file: {}", destination_.string(), system_reason()));
  }
  keep_ = true;
}

void PendingFile::publish() {
  keep();
  if (replace_ ? std::rename(temporary_.c_str(), destination_.c_str()) != 0
               : !rename_unless_taken(temporary_, destination_)) {
    throw RunError(fmt::format("{}: cannot take that name: {}; the finished file is {}",
                               destination_.string(), system_reason(), temporary_.string()));
  }
  // The file is whole either way; this only makes its name survive a power cut.
  force_to_disk(fs::absolute(destination_).parent_path());
}

}  // namespace drmpc
