// The one place where users' text files are read and decoded.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace drmpc {

/// A file's bytes. One that cannot be read, or is longer than `most`, is an InputError.
std::string read_bytes(const std::filesystem::path& path, std::int64_t most);

/// What to do with text that is in no Unicode encoding, and so does not say which it is in.
enum class CodePage : std::uint8_t { kRefused, kLatin1 };

/// UTF-8 with "\n" ending its lines, from UTF-8, UTF-16 or UTF-32 with any line ends, with or
/// without a byte-order mark. `source` names the text in errors.
std::string decode_text(std::string bytes, const std::string& source, CodePage code_page);

}  // namespace drmpc
