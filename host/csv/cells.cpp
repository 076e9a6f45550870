#include "host/csv/cells.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <initializer_list>
#include <string>

namespace drmpc::csv {
namespace {

constexpr std::string_view kDigits = "0123456789";
constexpr auto kNowhere = std::string_view::npos;

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
bool is_small(char letter) { return letter >= 'a' && letter <= 'z'; }
char as_small(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}
bool is_letter(char letter) { return is_small(as_small(letter)); }

/// Whether the cell is one of the lower-case `words`, ignoring the case of the letters A to Z.
bool is_among(std::string_view cell, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(
      words, [&](std::string_view word) { return std::ranges::equal(cell, word, {}, as_small); });
}

/// Such as #DIV/0! and #N/A, in any of the languages that spreadsheets speak.
bool is_spreadsheet_error(std::string_view cell) {
  if (cell.size() == 7 && (cell.starts_with("Err:5") || cell.starts_with("Err:7"))) return true;
  if (!cell.starts_with('#') || cell.size() < 3 || cell.size() > 24 || cell.find(' ') != kNowhere ||
      std::ranges::any_of(cell, is_small))
    return false;
  return cell.ends_with('!') || cell.ends_with('?') ||
         (cell.size() <= 6 && cell.find('/') != kNowhere) ||
         is_among(cell, {"#nv", "#nb", "#nd", "#na", "#yok", "#brak", "#saknas", "#puuttuu",
                         "#hiÁnyzik", "#nenÍ_k_dispozici", "#nedostupnÝ"});
}

bool is_gap(std::string_view cell) {
  if (cell.empty() || cell == "M" || cell == "MM" || is_spreadsheet_error(cell)) return true;
  if (cell.find_first_not_of("/?") == kNowhere) return true;
  if (cell.size() <= 4 && cell.find_first_not_of("-._") == kNowhere) return true;
  if (is_among(cell, {"*", "\\n", "\u2013", "\u2014", "\u2026", "\u2212", "н/д", "Н/Д"}))
    return true;
  if (cell.starts_with('-') || cell.starts_with('+')) cell.remove_prefix(1);
  if (cell.starts_with("1.#IND") || cell.starts_with("1.#QNAN")) return true;  // Microsoft's NaN
  return is_among(cell,
                  {"na",   "n/a",  "n.a.", "n.a",    "<na>",      "nan",       "nan(ind)", "nat",
                   "null", "none", "nil",  "nd",     "n/d",       "n.d.",      "n.v.",     "n/v",
                   "k.a.", "n.b.", "s/d",  "s.d.",   "missing",   "no data",   "nodata",   "ka",
                   "mq",   "n/m",  "n/r",  "(null)", "undefined", "<missing>", "k. a."});
}

/// Whether a cell is a date or a time: it begins with a digit, and a later digit follows a date's
/// separator or the name of a month.
bool is_stamp(std::string_view cell) {
  if (!is_digit(cell.front())) return false;
  const std::size_t end = cell.find_first_not_of(kDigits);
  const std::size_t next = cell.find_first_of(kDigits, end);
  if (next == kNowhere) return false;
  const std::string_view between = cell.substr(end, next - end);
  if (between == ".") return cell.substr(next + 1, 2).find('.') != kNowhere;
  const auto letters = std::ranges::count_if(between, is_letter);
  if (letters == 0) return between.find_first_of("-/:") == 0 && between.size() <= 2;
  return between == "T" || (letters == 3 && between.size() <= 6);
}

}  // namespace

Kind kind_of(std::string_view cell) {
  if (number_in(cell)) return Kind::kNumber;
  if (is_gap(cell)) return Kind::kGap;
  return is_stamp(cell) ? Kind::kStamp : Kind::kText;
}

std::string_view trimmed(std::string_view text) {
  // Blanks include the no-break space, and the byte-order mark that joining files leaves inside.
  constexpr std::array<std::string_view, 4> kBlanks{" ", "\t", "\xC2\xA0", "\xEF\xBB\xBF"};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::optional<double> number_in(std::string_view cell) {
  constexpr std::string_view kMinus = "\xE2\x88\x92";
  if (cell.size() > 400 || cell.ends_with(',')) return {};
  if (cell.starts_with('+') && !cell.starts_with("+-")) cell.remove_prefix(1);
  std::string plain;
  if (cell.starts_with(kMinus) || cell.find(',') != kNowhere) {
    plain = cell;
    if (cell.starts_with(kMinus)) plain.replace(0, kMinus.size(), "-");
    std::ranges::replace(plain, ',', '.');
    cell = plain;
  }
  double value = 0;
  const auto [stop, error] = std::from_chars(cell.begin(), cell.end(), value);
  if (error != std::errc{} || stop != cell.end() || !std::isfinite(value)) return {};
  return value + 0.0;  // A negative zero is the same measurement as 0.
}

bool is_damaged_number(std::string_view cell) {
  if (kind_of(cell) != Kind::kText) return false;
  if (cell.size() <= 16 && (cell.find_first_not_of('#') == kNowhere)) return true;
  for (const std::string_view hedge : {"about ", "approx. ", "approx ", "ca. ", "$", "€", "£"}) {
    if (cell.starts_with(hedge)) cell.remove_prefix(hedge.size());
  }
  cell.remove_prefix(std::min(cell.find_first_not_of("+-.(<>=~ "), cell.size()));
  if (is_among(cell, {"inf", "infinity", "∞", "over", "overflow", "overload", "overrange", "ol"}))
    return true;
  if (cell.substr(0, 3) >= "\uFF10" && cell.substr(0, 3) <= "\uFF19") return true;  // Wide digits.
  if (cell.empty() || !is_digit(cell.front())) return false;
  // What follows the figures is a unit, and not the rest of a title.
  const std::size_t end = std::min(cell.find_first_not_of("0123456789.,'eE+- "), cell.size());
  const std::string_view unit = cell.substr(end);
  const bool has_decimals = cell.substr(0, end).find_first_of(".,") != kNowhere;
  return unit.find(' ') == kNowhere && (has_decimals || unit.size() <= 3 || unit == "km/h");
}

}  // namespace drmpc::csv
