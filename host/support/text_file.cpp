#include "host/support/text_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/locale/utf.hpp>
#include <fstream>
#include <iterator>
#include <optional>
#include <string_view>
#include <system_error>
#include <vector>

#include "host/support/errors.hpp"

namespace drmpc {
namespace {

namespace utf = boost::locale::utf;
using namespace std::string_view_literals;

[[noreturn]] void refuse_file(const std::string& source, std::string_view why) {
  throw InputError(fmt::format("{}: cannot read the file: {}", source, why));
}

bool is_character(utf::code_point point) {
  return point != utf::illegal && point != utf::incomplete;
}

void refuse_other_formats(std::string_view bytes, const std::string& source) {
  for (const auto& [start, why] : {
           std::pair{"\x89HDF"sv, "it is a study or other HDF5 file, and text is needed here"},
           {"PK\x03\x04"sv, "it is a workbook or zip archive; save it as text, such as CSV"},
           {"\xD0\xCF\x11\xE0"sv, "it is an Excel workbook; save it as text, such as CSV"},
           {"MATLAB 5.0 MAT"sv, "it is a MAT-file; write it as text with writematrix"},
           {"MATLAB 7.3 MAT"sv, "it is a MAT-file; write it as text with writematrix"},
           {"\x1F\x8B"sv, "it is compressed; unpack it first"},
           {"{\\rtf"sv, "it is rich text; save it as plain text"},
       }) {
    if (bytes.starts_with(start)) refuse_file(source, why);
  }
}

struct WideEncoding {
  std::size_t width;
  bool big_endian;
};

/// Detects UTF-16 or UTF-32 from the byte-order mark, or from the zero bytes of a Latin first
/// character.
std::optional<WideEncoding> wide_encoding(std::string_view bytes) {
  if (bytes.size() >= 4 && bytes.substr(0, 2) == "\0\0"sv) return {{4, true}};
  if (bytes.size() >= 4 && bytes.substr(2, 2) == "\0\0"sv) return {{4, false}};
  if (bytes.size() < 2) return {};
  if (bytes.starts_with("\xFE\xFF") || bytes[0] == '\0') return {{2, true}};
  if (bytes.starts_with("\xFF\xFE") || bytes[1] == '\0') return {{2, false}};
  return {};
}

template <class Unit>
std::string narrowed(std::string_view bytes, bool big_endian, const std::string& source) {
  std::vector<Unit> units(bytes.size() / sizeof(Unit));
  for (std::size_t i = 0; i < units.size() * sizeof(Unit); ++i) {
    const std::size_t place = big_endian ? sizeof(Unit) - 1 - i % sizeof(Unit) : i % sizeof(Unit);
    units[i / sizeof(Unit)] |= std::uint32_t{static_cast<unsigned char>(bytes[i])} << (8 * place);
  }
  std::string text;
  bool whole = bytes.size() % sizeof(Unit) == 0;
  for (auto unit = units.begin(); whole && unit != units.end();) {
    const utf::code_point point = utf::utf_traits<Unit>::decode(unit, units.end());
    whole = is_character(point);
    if (whole) utf::utf_traits<char>::encode(point, std::back_inserter(text));
  }
  if (!whole) refuse_file(source, "it is binary, or damaged UTF-16; save it as UTF-8 text");
  return text;
}

void unify_line_ends(std::string& text) {
  std::size_t length = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && i + 1 < text.size() && text[i + 1] == '\n') continue;
    text[length++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(length);
}

std::string::const_iterator end_of_utf8(const std::string& text) {
  for (auto next = text.begin(); next != text.end();) {
    const auto start = next;
    if (!is_character(utf::utf_traits<char>::decode(next, text.end()))) return start;
  }
  return text.end();
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path, std::int64_t most) {
  std::error_code unknown;
  if (std::filesystem::is_directory(path, unknown)) refuse_file(path, "it is a folder");
  std::ifstream file(path, std::ios::binary);
  if (!file) refuse_file(path, system_reason());
  const auto check_size = [&](std::uintmax_t size) {
    if (std::cmp_greater(size, most))
      refuse_file(path, fmt::format("it is over the limit of {} MiB", most >> 20));
  };
  if (const std::uintmax_t size = std::filesystem::file_size(path, unknown); !unknown)
    check_size(size);
  std::string bytes;
  std::string block(std::size_t{1} << 16U, '\0');
  while (file.read(block.data(), std::ssize(block)) || file.gcount() > 0) {
    bytes.append(block, 0, file.gcount());
    check_size(bytes.size());  // A pipe does not know its size.
  }
  if (file.bad()) refuse_file(path, system_reason());
  return bytes;
}

std::string decode_text(std::string bytes, const std::string& source, CodePage code_page) {
  refuse_other_formats(bytes, source);
  std::string text = std::move(bytes);
  if (const std::optional<WideEncoding> wide = wide_encoding(text)) {
    text = wide->width == 2 ? narrowed<char16_t>(text, wide->big_endian, source)
                            : narrowed<char32_t>(text, wide->big_endian, source);
  }
  if (text.find('\0') != std::string::npos)
    refuse_file(source, "it is binary; save it as UTF-8 text");
  constexpr std::string_view kMark = "\xEF\xBB\xBF";
  std::size_t marks = 0;
  while (std::string_view(text).substr(marks).starts_with(kMark)) marks += kMark.size();
  text.erase(0, marks);
  if (text.ends_with('\x1A')) text.pop_back();  // DOS's end of file.
  unify_line_ends(text);

  const auto fault = end_of_utf8(text);
  if (fault == text.end()) return text;
  if (code_page == CodePage::kRefused) {
    throw InputError(fmt::format(
        "{}:{}: the byte 0x{:02X} is not UTF-8, and its code page is unknown; save the file as "
        "UTF-8",
        source, 1 + std::count(text.cbegin(), fault, '\n'), static_cast<unsigned char>(*fault)));
  }
  std::string recoded;
  for (const unsigned char byte : text)
    utf::utf_traits<char>::encode(byte, std::back_inserter(recoded));
  return recoded;
}

}  // namespace drmpc
