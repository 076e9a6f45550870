// Numbers as messages give them.
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace drmpc {

/// "1 case", "4 cases".
inline std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

/// Appends to a warning the case that it is about, and the number of other cases that have it too.
inline std::string in_cases(const std::string& text, int first, int others) {
  return fmt::format("{} (Case {}{}.)", text, first,
                     others == 0 ? "" : fmt::format(", and {} too", counted(others, "other")));
}

/// "640 kB", "1.5 GB".
inline std::string in_bytes(double bytes) {
  for (const char* unit : {"kB", "MB", "GB", "TB"}) {
    bytes /= 1000;
    if (bytes < 999.5) return fmt::format("{:.{}f} {}", bytes, bytes < 9.95 ? 1 : 0, unit);
  }
  return fmt::format("{:.3g} PB", bytes / 1000);
}

}  // namespace drmpc
