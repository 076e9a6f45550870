// A checksum of a whole study file, kept after the end of its HDF5 data.
//
// HDF5 has none for text or for the index of chunks, and damage there can crash it. So the seal is
// checked before HDF5 reads a byte. HDF5 ignores it, and cuts it off when a user edits the file.
#pragma once

#include <cstdint>
#include <filesystem>

namespace drmpc {

/// False if the file cannot be read or written; `errno` says why.
bool seal(const std::filesystem::path& path);

enum class Seal : std::uint8_t { kNone, kWhole, kBroken };

Seal check_seal(const std::filesystem::path& path);

}  // namespace drmpc
