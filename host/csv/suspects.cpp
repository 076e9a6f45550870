#include "host/csv/suspects.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>

#include "host/csv/rows.hpp"
#include "host/support/words.hpp"

namespace drmpc::csv {
namespace {

/// A value never counts as far from another that is within this fraction of its size. So 99 among
/// 90s is data.
constexpr double kNearFraction = 0.25;

/// Codes that are also plain values, and so need more evidence.
bool is_weak_code(double value) {
  constexpr std::array kCodes{-1.0, -9.0, -100.0, -127.0, -128.0, -200.0, -273.15, -1000.0, 255.0};
  return std::ranges::count(kCodes, value) > 0;
}

Vector column_of(const Matrix& values, int column) {
  Vector result(values.rows);
  for (int i = 0; i < values.rows; ++i) result[i] = values[i][column];
  return result;
}

/// Whether `code` stands apart from `rest`, which is sorted.
bool stands_apart(double code, const Vector& rest) {
  const auto above = std::ranges::lower_bound(rest, code);
  const double gap = std::min(above == rest.end() ? HUGE_VAL : *above - code,
                              above == rest.begin() ? HUGE_VAL : code - *(above - 1));
  // The outer tenths are left out of the spread, so that a few spikes cannot hide a code.
  const std::size_t tenth = rest.size() / 10;
  const double spread = rest[rest.size() - 1 - tenth] - rest[tenth];
  const double spreads =
      is_weak_code(code) ? 3 : std::max(0.25, 4.0 / static_cast<double>(rest.size()));
  return gap > kNearFraction * std::abs(code) && gap > spreads * spread;
}

/// The values that are in a family with a code, as 997 and 998 are with 999. Loggers number their
/// reasons down from the largest, and the members of a family would each make the others look real.
Vector relatives_of_codes(const Vector& column, const Vector& known_codes) {
  constexpr double kFamilyFraction = 0.035;  // 96 is the furthest from 99.
  constexpr std::size_t kLargestFamily = 6;
  std::set<double> codes(known_codes.begin(), known_codes.end());
  std::ranges::copy_if(column, std::inserter(codes, codes.end()), looks_like_code);
  Vector relatives;
  for (const double code : codes) {
    if (!looks_like_code(code)) continue;
    const auto is_relative = [&](double value) {
      return value / code <= 1 && value / code >= 1 - kFamilyFraction;
    };
    std::set<double> family;
    for (const double value : column) {
      if (is_relative(value) && family.size() <= kLargestFamily) family.insert(value);
    }
    if (family.size() <= kLargestFamily && !std::ranges::all_of(column, is_relative))
      relatives.insert(relatives.end(), family.begin(), family.end());
    if (relatives.size() > kLargestFamily * kLargestFamily) break;
  }
  return relatives;
}

/// The values of a column that seem to be codes, in order. `rest` gets the others, sorted.
std::set<double> find_codes(const Vector& column, const Vector& known_codes, Vector& rest) {
  const Vector relatives = relatives_of_codes(column, known_codes);
  const auto is_relative = [&](double value) { return std::ranges::count(relatives, value) > 0; };
  const auto is_candidate = [&](double value) {
    return looks_like_code(value) || is_weak_code(value) || is_relative(value);
  };
  if (std::ranges::none_of(column, is_candidate)) return {};
  std::ranges::remove_copy_if(column, std::back_inserter(rest), is_candidate);
  std::ranges::sort(rest);
  double distinct = 0;
  for (std::size_t i = 0; i < rest.size(); ++i)
    distinct += i == 0 || rest[i] != rest[i - 1] ? 1 : 0;
  const auto is_code = [&](double value) {
    if (!is_candidate(value)) return false;
    // A negative value in a quantity that is otherwise never negative, and far below the rest
    // compared with their spacing.
    if (value < 0 && distinct >= 5 && rest.front() >= 0 &&
        rest.front() - value > 1.5 * (rest.back() - rest.front()) / distinct)
      return true;
    if (looks_like_code(value) || is_relative(value))
      return rest.empty() || (value < 0 && rest.front() >= 0) || stands_apart(value, rest);
    return distinct >= 8 && std::abs(value) > 10 && stands_apart(value, rest);
  };
  std::set<double> codes;
  std::ranges::copy_if(column, std::inserter(codes, codes.end()), is_code);
  return codes;
}

std::string range_text(std::span<const double> values) {
  const auto [low, high] = std::ranges::minmax(values);
  return low == high ? fmt::format("{:.6g}", low) : fmt::format("{:.6g} to {:.6g}", low, high);
}

void refuse_codes(const Numbers& numbers, int place, const Vector& column,
                  const std::string& source, const Request& request) {
  if (request.missing && request.missing->empty() && request.missing_words.empty()) return;
  Vector rest;
  Vector missing = request.missing.value_or(Vector());
  const std::set<double> codes = find_codes(column, missing, rest);
  if (codes.empty()) return;
  constexpr std::size_t kMostNamed = 8;
  Vector named(codes.begin(), codes.end());
  named.resize(std::min(named.size(), kMostNamed));
  missing.insert(missing.end(), named.begin(), named.end());
  const auto is_named = [&](double value) { return std::ranges::count(named, value) > 0; };
  const bool is_one = named.size() == 1;
  refuse(
      source, numbers.lines[std::ranges::find_if(column, is_named) - column.begin()],
      fmt::format(
          R"(column {} has {} in {}, which {} for "not measured"{}; set )"
          "uncertainty.missing = [{}] if {}, or {}uncertainty.missing = [] if every number is real",
          numbers.labels[place], fmt::join(named, ", "),
          counted(std::ranges::count_if(column, is_named), "row"),
          is_one ? "looks like a code" : "look like codes",
          rest.empty() ? ""
                       : fmt::format(" and {} far from the rest ({})", is_one ? "lies" : "lie",
                                     range_text(rest)),
          fmt::join(missing, ", "), is_one ? "it is one" : "they are",
          request.missing ? "empty the other gaps and set " : ""));
}

void refuse_far_start(const Numbers& numbers, int place, std::span<const double> column,
                      const std::string& source) {
  constexpr std::size_t kMostRows = 3;
  for (std::size_t count = 1; count <= kMostRows && (count == 1 || column.size() >= 5 * count);
       ++count) {
    const std::span rest = column.subspan(count);
    if (!std::ranges::all_of(column.first(count), [&](double one) { return is_far(one, rest); }))
      continue;
    refuse(source, numbers.lines.front(),
           fmt::format("column {} begins with {}, far from the rest ({}), as a header of numbers "
                       "would; {}",
                       numbers.labels[place], fmt::join(column.first(count), " and "),
                       range_text(rest),
                       skip_rows_advice(numbers.lines.front(), numbers.lines[count - 1])));
  }
}

/// A file may begin by saying how many values follow.
void refuse_count(const Numbers& numbers, std::span<const double> column,
                  const std::string& source) {
  const std::span rest = column.subspan(1);
  if (numbers.values.columns > 1 || column[0] != static_cast<double>(rest.size()) ||
      column[0] <= std::ranges::max(rest) ||
      std::ranges::all_of(rest, [](double value) { return value == std::round(value); }))
    return;
  refuse(source, numbers.lines[0],
         fmt::format("{} is the number of values that follow; {}", column[0],
                     skip_rows_advice(numbers.lines[0], numbers.lines[0])));
}

/// Refuses a last row that is the sum of the others. Small whole numbers are exempt, since they may
/// add up by coincidence.
void refuse_total(const Numbers& numbers, int place, std::span<const double> column,
                  const std::string& source) {
  const std::span rest = column.first(column.size() - 1);
  const double sum = std::accumulate(rest.begin(), rest.end(), 0.0);
  const bool is_small_count = sum == std::round(sum) && std::abs(sum) < 100;
  const auto terms = std::ranges::count_if(rest, [](double value) { return value != 0; });
  if (terms < 4 || is_small_count || !(std::abs(column.back() - sum) <= 1e-9 * std::abs(sum)))
    return;
  const auto [low, high] = std::ranges::minmax(rest);
  if (sum >= 2 * std::min(low, 0.0) && sum <= 2 * std::max(high, 0.0)) return;
  refuse(
      source, numbers.lines.back(),
      fmt::format("column {} ends with {}, the sum of the rest, so this row is a total; remove it",
                  numbers.labels[place], column.back()));
}

}  // namespace

bool looks_like_code(double value) {
  const double size = std::abs(value);
  if (size < 9.5) return false;
  if (size >= 1e20) return true;  // The fill values of netCDF and of instruments.
  constexpr std::array kCodes{555.0,  666.0,   777.0,   888.0,  990.0,  999.25, 5555.0,
                              6666.0, 6999.0,  7777.0,  7999.0, 8888.0, 9900.0, 9990.0,
                              9998.0, 88888.0, 99990.0, 1e6,    1e9,    1e10};
  if (std::ranges::count(kCodes, size) > 0) return true;
  for (const double limit :
       {32766.0, 32767.0, 32768.0, 65535.0, 2147483647.0, 2147483648.0, 4294967295.0}) {
    for (const double scale : {1.0, 10.0, 100.0, 1000.0}) {
      if (std::abs(size * scale - limit) < 0.01) return true;
    }
  }
  // All nines, as a single-precision number may have rounded them.
  const double power = std::pow(10, std::ceil(std::log10(size)));
  const double digits = std::round(std::log10(power / (power - size)));
  const double last = power / std::pow(10, digits);
  return digits >= 2 && digits <= 15 && last <= 1.5 && (value != 9.9) &&
         std::abs(power - last - size) <= std::min(1e-7 * size, 0.1 * last);
}

bool is_far(double value, std::span<const double> rest) {
  if (rest.size() < 2) return false;
  const auto [low, high] = std::ranges::minmax(rest);
  const double gap = std::max(value - high, low - value);
  if (!(gap > kNearFraction * std::max({std::abs(value), std::abs(low), std::abs(high)})))
    return false;
  if (low == high) return gap >= 100;  // Rare events among zeros have no spread to go by.
  // The range of a few values can be small by coincidence.
  const double ranges =
      rest.size() == 2 ? 100 : std::max(3.0, 30.0 / static_cast<double>(rest.size()));
  return gap > ranges * (high - low);
}

std::string skip_rows_advice(int first_line, int last_line) {
  return fmt::format("set uncertainty.skip_rows = {} to skip it, or = {} if it is data", last_line,
                     first_line - 1);
}

std::string outlier_in(const Numbers& numbers) {
  constexpr double kRanges = 10;
  constexpr int kMostAtAnEnd = 4;  // Several far values would each hide the others.
  for (int place = numbers.first_measured;
       place < numbers.values.columns && numbers.values.rows >= 8; ++place) {
    const Vector column = column_of(numbers.values, place);
    Vector sorted = column;
    std::ranges::sort(sorted);
    auto first = sorted.begin();
    for (int lows = 0; lows <= kMostAtAnEnd && first != sorted.end(); ++lows) {
      auto end = sorted.end();
      for (int highs = 0; highs <= kMostAtAnEnd && end - first >= 4 && *first < end[-1]; ++highs) {
        const double far = kRanges * (end[-1] - *first);
        const bool is_apart =
            (lows == 0 || *first - first[-1] > far) && (highs == 0 || *end - end[-1] > far);
        const bool is_few =
            lows + highs == 1 || (lows + highs > 1 && 2 * (end - first) > std::ssize(sorted));
        if (is_apart && is_few) {
          const double extreme = highs > 0 ? sorted.back() : sorted.front();
          return fmt::format(
              "has {} on line {}, far from the rest of column {} ({}){}", extreme,
              numbers.lines[std::ranges::find(column, extreme) - column.begin()],
              numbers.labels[place], range_text({first, end}),
              lows + highs == 1
                  ? ""
                  : fmt::format(", and {} as far", counted(lows + highs - 1, "other value")));
        }
        end = std::lower_bound(first, end, end[-1]);
      }
      first = std::upper_bound(first, sorted.end(), *first);
    }
  }
  return "";
}

void refuse_suspects(const Numbers& numbers, const std::string& source, const Request& request) {
  for (int place = numbers.first_measured; place < numbers.values.columns; ++place) {
    const Vector column = column_of(numbers.values, place);
    refuse_codes(numbers, place, column, source, request);
    const bool is_one_line = numbers.lines.front() == numbers.lines.back();
    if (is_one_line) continue;
    if (!request.vouches_for(numbers.lines.front())) {
      refuse_far_start(numbers, place, column, source);
      refuse_count(numbers, column, source);
    }
    refuse_total(numbers, place, column, source);
  }
}

}  // namespace drmpc::csv
