#include "host/csv/rows.hpp"

#include <algorithm>
#include <array>
#include <boost/algorithm/string/predicate.hpp>
#include <charconv>
#include <cmath>

namespace drmpc::csv {
namespace {

/// With the no-break space, and the byte-order mark that joining files leaves inside.
constexpr std::array<std::string_view, 4> kBlanks{" ", "\t", "\xC2\xA0", "\xEF\xBB\xBF"};

}  // namespace

std::string_view trimmed(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

void Rows::skip_blanks() {
  const char* blanks = delimiter_ == '\t' ? " " : " \t";
  rest_.remove_prefix(std::min(rest_.find_first_not_of(blanks), rest_.size()));
}

std::string Rows::take_cell() {
  const auto ends_cell = [&](char letter) {
    return letter == '\n' || letter == delimiter_ || (delimiter_ == ' ' && letter == '\t');
  };
  std::string cell;
  std::size_t from = 0;
  if (rest_.starts_with('"')) {
    std::size_t close = rest_.find('"', 1);
    while (close != std::string_view::npos && rest_.substr(close).starts_with("\"\""))
      close = rest_.find('"', close + 2);
    // A quote that is not closed at the end of a cell is text, or it would swallow later rows.
    const std::size_t after = rest_.find_first_not_of(delimiter_ == ' ' ? "" : " ", close + 1);
    if (close != std::string_view::npos && (after >= rest_.size() || ends_cell(rest_[after]))) {
      for (std::size_t i = 1; i < close; i += rest_[i] == '"' ? 2 : 1) cell += rest_[i];
      line_ += static_cast<int>(std::ranges::count(cell, '\n'));
      from = close + 1;
    }
  }
  rest_.remove_prefix(from);
  const std::size_t length = std::ranges::find_if(rest_, ends_cell) - rest_.begin();
  cell += rest_.substr(0, length);
  rest_.remove_prefix(length);
  return std::string(trimmed(cell));
}

bool Rows::next(Row& row) {
  row.cells.clear();
  while (row.cells.empty() && !rest_.empty()) {
    row.line = line_;
    skip_blanks();
    // A spreadsheet's errors, such as #N/A, are no comments.
    const std::string_view word = rest_.substr(0, rest_.find_first_of(" \t\n,;"));
    row.is_comment = (word.starts_with('#') || word.starts_with('%')) && !is_meant_as_number(word);
    if (row.is_comment) rest_.remove_prefix(1);
    // This is how pandas tells a lone missing value from a blank line.
    const bool is_missing = rest_.substr(0, rest_.find('\n')) == "\"\"";
    for (bool more = true; more;) {
      skip_blanks();
      row.cells.push_back(take_cell());
      more = !rest_.empty() && rest_.front() != '\n';
      if (!rest_.empty()) rest_.remove_prefix(1);
    }
    ++line_;
    if (is_missing) row.cells = {"NaN"};
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
  }
  return !row.cells.empty();
}

std::optional<double> number_in(std::string_view cell) {
  constexpr std::string_view kMinus = "\xE2\x88\x92";
  if (cell.size() > 400 || cell.ends_with(',')) return {};
  std::string text(cell);
  if (text.starts_with(kMinus)) text.replace(0, kMinus.size(), "-");
  if (text.starts_with('+') && !text.starts_with("+-")) text.erase(0, 1);
  std::ranges::replace(text, ',', '.');
  double value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc{} || stop != end || !std::isfinite(value)) return {};
  return value + 0.0;  // A negative zero is the same measurement as 0.
}

bool is_meant_as_number(std::string_view cell) {
  if (cell.starts_with('#')) {
    return cell == "#N/A" || cell == "#NV" || cell.starts_with("#####") ||
           (cell.size() > 2 && (cell.ends_with('!') || cell.ends_with('?')));
  }
  if (number_in(cell)) return true;
  const auto is_digit = [](char letter) { return letter >= '0' && letter <= '9'; };
  for (std::size_t i = 0; i + 2 < cell.size(); ++i) {
    const bool has_decimals =
        is_digit(cell[i]) && is_digit(cell[i + 2]) && (cell[i + 1] == '.' || cell[i + 1] == ',');
    const std::string_view letter = cell.substr(i, 3);
    if (has_decimals || (letter >= "\uFF10" && letter <= "\uFF19")) return true;  // Wide digits.
  }
  const std::string_view bare = cell.substr(std::min(cell.find_first_not_of("+-.("), cell.size()));
  const auto is = [&](const char* mark) { return boost::iequals(bare, mark); };
  return (!cell.empty() && bare.empty()) || bare.find_first_of("0123456789") == 0 ||
         std::ranges::any_of(std::array{"nan", "na", "n/a", "inf", "null", "none", "?"}, is);
}

}  // namespace drmpc::csv
