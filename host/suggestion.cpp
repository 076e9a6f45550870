#include "host/suggestion.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <numeric>
#include <utility>
#include <vector>

namespace drmpc {
namespace {

/// Levenshtein's distance, blind to letter case.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto lower = [](unsigned char letter) { return std::tolower(letter); };
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (lower(letter) == lower(b[j - 1]) ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replaced, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::string suggestion(std::string_view word, std::span<const std::string_view> known) {
  const std::string_view nearest = std::ranges::min(
      known, {}, [&](std::string_view option) { return edit_distance(word, option); });
  std::string guess = fmt::format("did you mean \"{}\"?", nearest);
  if (edit_distance(word, nearest) <= std::max<std::size_t>(2, word.size() / 3)) return guess;
  return fmt::format("{} The choices are: {}", guess, fmt::join(known, ", "));
}

}  // namespace drmpc
