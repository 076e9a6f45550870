#include "host/storage/locked_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <thread>

#include "host/storage/pending_file.hpp"

namespace drmpc {
namespace {

/// A process that was just killed can take a moment to let go.
bool take_lock(int descriptor) {
  for (int tries = 0; ::flock(descriptor, LOCK_EX | LOCK_NB) != 0; ++tries) {
    if (errno != EWOULDBLOCK || tries == 10) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  return true;
}

}  // namespace

LockedFile::LockedFile(std::filesystem::path path, std::filesystem::path output)
    : path_(std::move(path)), output_(std::move(output)) {
  // The last holder may remove the file between its opening here and its locking.
  for (hold(0); !has_its_name();) hold(0);
}

void LockedFile::hold(int flags) {
  const int opened = ::open(path_.c_str(), O_RDWR | O_APPEND | O_CREAT | O_CLOEXEC | flags, 0666);
  if (opened < 0 && errno != EEXIST) throw unwritable(output_);
  // A file system with no locks gives some other error.
  if (opened < 0 || (!take_lock(opened) && errno == EWOULDBLOCK)) {
    if (opened >= 0) ::close(opened);
    throw InputError(
        fmt::format("{}: another run is writing it; wait for that one, or choose another name",
                    output_.string()));
  }
  if (descriptor_ >= 0) ::close(descriptor_);
  descriptor_ = opened;
}

void LockedFile::renew() {
  remove();
  hold(O_EXCL);
}

LockedFile::~LockedFile() { ::close(descriptor_); }

bool LockedFile::has_its_name() const {
  struct stat held{};
  struct stat named{};
  return ::fstat(descriptor_, &held) == 0 && ::stat(path_.c_str(), &named) == 0 &&
         held.st_ino == named.st_ino;
}

void LockedFile::fail(const char* action) const {
  throw RunError(
      fmt::format("{}: cannot {} the file: {}", path_.string(), action, system_reason()));
}

std::int64_t LockedFile::size() const {
  struct stat status{};
  if (::fstat(descriptor_, &status) != 0) fail("read");
  return status.st_size;
}

std::string LockedFile::read(std::int64_t offset, std::int64_t count) const {
  std::string bytes(count, '\0');
  std::int64_t done = 0;
  for (ssize_t got = 1; got > 0 && done < count; done += got) {
    got = ::pread(descriptor_, bytes.data() + done, count - done, offset + done);
    if (got < 0) fail("read");
  }
  bytes.resize(done);
  return bytes;
}

std::int64_t LockedFile::append(std::string_view bytes) {
  for (std::string_view rest = bytes; !rest.empty();) {
    const ssize_t put = ::write(descriptor_, rest.data(), rest.size());
    if (put < 0) fail("write");
    rest.remove_prefix(put);
  }
  return ::lseek(descriptor_, 0, SEEK_CUR) - std::ssize(bytes);
}

void LockedFile::truncate(std::int64_t size) {
  if (::ftruncate(descriptor_, size) != 0) fail("write");
}

void LockedFile::force_to_disk() {
  if (::fdatasync(descriptor_) != 0) fail("write");
}

void LockedFile::remove() {
  if (has_its_name()) ::unlink(path_.c_str());
}

}  // namespace drmpc
