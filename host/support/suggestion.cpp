#include "host/support/suggestion.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

namespace drmpc {
namespace {

/// The fewest letters to add, remove, change or swap with the next, blind to letter case.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto same = [](unsigned char x, unsigned char y) {
    return std::tolower(x) == std::tolower(y);
  };
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> above = row;
  for (std::size_t i = 0; i < a.size(); ++i) {
    const std::vector<std::size_t> twice_above = std::exchange(above, row);
    ++row[0];
    for (std::size_t j = 0; j < b.size(); ++j) {
      row[j + 1] = std::min({above[j] + (same(a[i], b[j]) ? 0 : 1), above[j + 1] + 1, row[j] + 1});
      if (i > 0 && j > 0 && same(a[i], b[j - 1]) && same(a[i - 1], b[j]))
        row[j + 1] = std::min(row[j + 1], twice_above[j - 1] + 1);
    }
  }
  return row.back();
}

/// Whether `word` differs from `option` in up to a third of its letters, or is its beginning.
bool is_near(std::string_view word, std::string_view option, std::size_t distance) {
  const std::size_t longer = std::max(word.size(), option.size());
  const bool is_start = word.size() >= 3 && edit_distance(word, option.substr(0, word.size())) == 0;
  return is_start || (distance < longer && distance <= std::clamp<std::size_t>(longer / 3, 1, 3));
}

}  // namespace

std::string suggestion(std::string_view word, std::span<const std::string_view> known) {
  constexpr std::size_t kLongest = 200;
  std::optional<std::pair<std::size_t, std::string_view>> best;
  for (const std::string_view option : known) {
    if (word.size() > kLongest || option.size() > kLongest) continue;
    const std::size_t distance = edit_distance(word, option);
    if (is_near(word, option, distance) && (!best || distance < best->first))
      best = {distance, option};
  }
  if (best) return fmt::format("did you mean \"{}\"?", best->second);
  constexpr std::size_t kMostListed = 40;
  return fmt::format("the choices are: {}{}",
                     fmt::join(known.first(std::min(known.size(), kMostListed)), ", "),
                     known.size() > kMostListed ? ", ..." : "");
}

}  // namespace drmpc
