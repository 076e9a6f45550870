#include "host/storage/seal.hpp"

#include <fmt/format.h>
#include <libdeflate.h>

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <string>
#include <string_view>
#include <vector>

namespace drmpc {
namespace {

constexpr std::string_view kMark = "drmpc crc32 ";
constexpr std::streamoff kSealSize = kMark.size() + 8;

/// The seal that belongs after the first `size` bytes.
std::string seal_of(std::istream& file, std::streamoff size) {
  std::vector<char> block(std::size_t{64} << 10U);
  std::uint32_t sum = 0;
  file.seekg(0);
  for (; size > 0 && file; size -= file.gcount()) {
    file.read(block.data(), std::min<std::streamoff>(size, std::ssize(block)));
    sum = libdeflate_crc32(sum, block.data(), file.gcount());
  }
  return fmt::format("{}{:08x}", kMark, sum);
}

}  // namespace

bool seal(const std::filesystem::path& path) {
  std::fstream file(path, std::ios::in | std::ios::out | std::ios::ate | std::ios::binary);
  const std::string text = seal_of(file, file.tellg());
  file.seekp(0, std::ios::end) << text;
  file.close();
  return !file.fail();
}

Seal check_seal(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  const std::streamoff size = file.seekg(-kSealSize, std::ios::end).tellg();
  std::string found(kSealSize, '\0');
  file.read(found.data(), kSealSize);
  if (!found.starts_with(kMark)) return Seal::kNone;
  return found == seal_of(file, size) ? Seal::kWhole : Seal::kBroken;
}

}  // namespace drmpc
