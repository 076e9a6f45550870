// The one place where users' text files are read and decoded.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace drmpc {

/// A file's bytes. One that cannot be read, or is longer than `most`, is an InputError.
std::string read_bytes(const std::filesystem::path& path, std::int64_t most);

/// How to treat text that is not in a Unicode encoding, and whose code page is therefore unknown.
enum class CodePage : std::uint8_t { kRefused, kLatin1 };

/// Decodes UTF-8, UTF-16 or UTF-32, with any line ends and with or without a byte-order mark.
/// Returns UTF-8 whose lines end in "\n". `source` names the text in errors.
std::string decode_text(std::string bytes, const std::string& source, CodePage code_page);

}  // namespace drmpc
