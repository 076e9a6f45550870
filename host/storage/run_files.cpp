#include "host/storage/run_files.hpp"

#include <fmt/format.h>
#include <libdeflate.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <charconv>
#include <chrono>
#include <csignal>
#include <fstream>
#include <random>
#include <string>

namespace drmpc {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kSuffix = ".partial";
constexpr std::size_t kMachineDigits = 8;

/// A tag that is equal for processes that can see each other's process IDs.
std::string this_machine() {
  utsname system{};
  ::uname(&system);
  std::error_code unknown;
  const std::string name =
      system.nodename + fs::read_symlink("/proc/self/ns/pid", unknown).string();
  return fmt::format("{:08x}", libdeflate_crc32(0, name.data(), name.size()));
}

bool is_running(pid_t process) {
  if (::kill(process, 0) != 0 && errno == ESRCH) return false;
  std::string status;
  std::getline(std::ifstream(fmt::format("/proc/{}/stat", process)), status);
  return status.find(") Z ") == std::string::npos;
}

/// `tag` is what stands between the output's name and the suffix.
bool is_abandoned(const fs::path& file, std::string_view tag) {
  pid_t process = 0;
  if (tag.find('-') != kMachineDigits ||
      tag.find_first_not_of("0123456789abcdef-") != std::string_view::npos ||
      std::from_chars(tag.begin() + kMachineDigits + 1, tag.end(), process).ec != std::errc{} ||
      process <= 0)
    return false;
  if (tag.starts_with(this_machine())) return !is_running(process);
  std::error_code unknown;
  const fs::file_time_type written = fs::last_write_time(file, unknown);
  return !unknown && fs::file_time_type::clock::now() - written > std::chrono::weeks(1);
}

}  // namespace

fs::path own_temporary(const fs::path& output) {
  return fmt::format("{}.{}-{}-{:04x}{}", output.string(), this_machine(), ::getpid(),
                     std::random_device{}() & 0xFFFFU, kSuffix);
}

fs::path stopped_study(const fs::path& output) {
  return fmt::format("{}.run{}", output.string(), kSuffix);
}

void remove_leftovers(const fs::path& output) {
  std::error_code ignored;
  fs::remove(stopped_study(output), ignored);
  const std::string start = output.filename().string() + ".";
  for (fs::directory_iterator entry(fs::absolute(output).parent_path(), ignored), end; entry != end;
       entry.increment(ignored)) {
    const std::string name = entry->path().filename();
    if (name.size() > start.size() + kSuffix.size() && name.starts_with(start) &&
        name.ends_with(kSuffix) &&
        is_abandoned(entry->path(),
                     name.substr(start.size(), name.size() - start.size() - kSuffix.size())))
      fs::remove(entry->path(), ignored);
  }
}

}  // namespace drmpc
