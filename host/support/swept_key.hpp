// A key that a sweep varies, with its value in each case.
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

namespace drmpc {

/// The names of [[case]] tables are held as the values of this key.
inline constexpr const char* kCaseName = "case.name";

struct SweptKey {
  std::string key;  ///< Such as "risk.radius".
  /// One for each case. Values that are not all numbers are held as text.
  std::variant<std::vector<std::int64_t>, std::vector<double>, std::vector<std::string>> values;

  std::string text(std::size_t index) const {
    return std::visit([&](const auto& list) { return fmt::format("{}", list[index]); }, values);
  }

  /// Its name as a variable or column, such as "risk_radius".
  std::string name() const {
    std::string result = key;
    for (char& letter : result) letter = letter == '.' ? '_' : letter;
    return result;
  }
};

inline bool has_named_cases(const std::vector<SweptKey>& sweep) {
  return !sweep.empty() && sweep.front().key == kCaseName;
}

}  // namespace drmpc
