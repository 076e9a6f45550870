#include "host/storage/pending_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

#include "host/storage/run_files.hpp"
#include "host/support/errors.hpp"

namespace drmpc {
namespace {

namespace fs = std::filesystem;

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

/// A text that changes when another file takes the name. Empty if no file has the name.
std::string identity_of(const fs::path& path) {
  // Opening it makes a network file system ask its server.
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor >= 0) ::close(descriptor);
  struct stat status{};
  if (::lstat(path.c_str(), &status) != 0) return "";
  return fmt::format("{} {} {}.{}", status.st_ino, status.st_size, status.st_mtim.tv_sec,
                     status.st_mtim.tv_nsec);
}

}  // namespace

bool force_to_disk(const fs::path& path) {
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return false;
  const bool synced = ::fsync(descriptor) == 0;
  return ::close(descriptor) == 0 && synced;
}

fs::path output_path(const fs::path& name, bool replace) {
  std::error_code unknown;
  const fs::file_status status = fs::status(name, unknown);
  if (!name.has_filename() || (fs::exists(status) && !fs::is_regular_file(status))) {
    throw InputError(
        fmt::format("\"{}\" is not a regular file; name one, such as study.h5", name.string()));
  }
  if (!replace && fs::exists(fs::symlink_status(name, unknown))) {
    throw InputError(
        fmt::format("{} exists; choose another name, or replace it with --force", name.string()));
  }
  return fs::exists(status) && fs::is_symlink(name) ? fs::canonical(name) : name;
}

void refuse_as_output(const fs::path& input, std::string_view what, const fs::path& output) {
  std::error_code absent;
  if (fs::equivalent(input, output, absent))
    throw InputError(fmt::format("{} is {}; name another file for -o", output.string(), what));
}

InputError unwritable(const fs::path& name) {
  return InputError{
      fmt::format("{}: cannot write there: {}; choose a folder that exists and is writable",
                  name.string(), system_reason())};
}

PendingFile::PendingFile(const fs::path& destination, bool replace)
    : destination_(output_path(destination, replace)),
      temporary_(own_temporary(destination_)),
      replaced_(replace ? identity_of(destination_) : "") {
  const int descriptor = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor < 0) throw unwritable(destination);
  ::close(descriptor);
}

PendingFile::~PendingFile() {
  if (keep_) return;
  // After a failed write HDF5 holds the file open, so removing it would not free its disk space.
  std::error_code ignored;
  fs::resize_file(temporary_, 0, ignored);
  fs::remove(temporary_, ignored);
}

void PendingFile::keep() {
  if (!force_to_disk(temporary_)) {
    throw RunError(
        fmt::format("{}: cannot write the file: {}", destination_.string(), system_reason()));
  }
  keep_ = true;
}

fs::path PendingFile::move_to(const fs::path& name) {
  return std::rename(temporary_.c_str(), name.c_str()) == 0 ? name : temporary_;
}

fs::path PendingFile::keep_as(const fs::path& name) {
  keep();
  return move_to(name);
}

void PendingFile::publish() {
  keep();
  const bool replaces = !replaced_.empty() && replaced_ == identity_of(destination_);
  if (replaces ? std::rename(temporary_.c_str(), destination_.c_str()) != 0
               : !rename_unless_taken(temporary_, destination_)) {
    const std::string reason =
        errno == EEXIST ? "another run has written it meanwhile" : system_reason();
    // Under its temporary name, it would be taken for what a killed run left.
    const fs::path kept = move_to(fs::path(temporary_).replace_extension(".finished"));
    throw RunError(fmt::format("{}: cannot take that name: {}; the finished file is {}",
                               destination_.string(), reason, kept.string()));
  }
  // The file is whole either way; this only makes its name survive a power cut.
  force_to_disk(fs::absolute(destination_).parent_path());
}

}  // namespace drmpc
