#include "host/reading/world/track_columns.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <boost/algorithm/string.hpp>
#include <cmath>
#include <map>

namespace drmpc {
namespace {

/// The place that a column with this heading should have; or -1 if the heading does not say.
int place_of_heading(const std::string& heading) {
  // "frame_id" is a time, and "x_velocity" is no position.
  static const std::vector<std::pair<int, std::vector<std::string>>> kWords{
      {-1, {"v", "vel", "velocity", "speed", "acc", "acceleration", "size"}},
      {0, {"t", "time", "timestamp", "frame", "seconds"}},
      {2, {"x", "px"}},
      {3, {"y", "py"}},
      {4, {"z", "pz"}},
      {1, {"id", "track", "person", "ped", "pedestrian", "agent", "object", "number"}}};
  std::vector<std::string> words;
  boost::split(words, boost::to_lower_copy(heading), !boost::is_alpha());
  for (const auto& [place, known] : kWords) {
    if (std::ranges::find_first_of(words, known) != words.end()) return place;
  }
  return -1;
}

/// Empty if the second column could well hold the tracks' numbers.
std::string doubt_about_numbers(const Matrix& rows) {
  constexpr std::ptrdiff_t kFew = 20;
  std::map<double, int> lengths;
  for (int i = 0; i < rows.rows; ++i) {
    if (rows[i][1] != std::floor(rows[i][1]))
      return fmt::format("a track would have the number {}", rows[i][1]);
    ++lengths[rows[i][1]];
  }
  const auto single =
      std::ranges::count_if(lengths, [](const auto& one) { return one.second == 1; });
  return single > kFew && 2 * single > std::ssize(lengths) ? "most tracks would have one row" : "";
}

csv::Numbers some_columns(const csv::Numbers& numbers, const std::vector<int>& places) {
  csv::Numbers some = numbers;
  some.values = Matrix(numbers.values.rows, static_cast<int>(places.size()));
  some.labels.clear();
  for (int c = 0; c < some.values.columns; ++c) {
    some.labels.push_back(numbers.labels[places[c]]);
    for (int i = 0; i < some.values.rows; ++i) some.values[i][c] = numbers.values[i][places[c]];
  }
  return some;
}

}  // namespace

csv::Numbers in_track_order(const csv::Numbers& numbers, const Field& table, const Field& file) {
  const int columns = numbers.values.columns;
  const bool has_right_width = columns == 4 || columns == 5;
  if (table["columns"]) {
    table["columns"].require(has_right_width,
                             "has {} entries; name the time, the track's number and each axis",
                             columns);
    return numbers;
  }
  std::vector<int> meant(numbers.labels.size());
  std::ranges::transform(numbers.labels, meant.begin(), place_of_heading);
  std::vector<int> places;
  for (int place = 0; std::ranges::count(meant, place) == 1; ++place)
    places.push_back(static_cast<int>(std::ranges::find(meant, place) - meant.begin()));
  if (places.size() >= 4) return some_columns(numbers, places);

  std::string doubt = has_right_width ? doubt_about_numbers(numbers.values)
                                      : "they are not a time, a number and a position";
  for (int c = 0; has_right_width && c < std::ssize(meant); ++c) {
    if (meant[c] >= 0 && meant[c] != c)
      doubt = fmt::format("{} would be out of place", numbers.labels[c]);
  }
  file.require(
      doubt.empty(),
      "has numbers in the columns {} of {}, but in that order {}. In {}.columns, name those of "
      "the time, the track's number and each axis. All must hold plain numbers, and not "
      "names or times of day",
      fmt::join(numbers.labels, ", "), file.text(), doubt, table.key().name());
  return numbers;
}

}  // namespace drmpc
