#include "host/csv/dialect.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/errors.hpp"

namespace drmpc::csv {
namespace {

std::string remedy(const Request& request) {
  if (request.decimal_key.empty()) return "save the file with decimal points";
  return fmt::format(R"(set {} to "," if it is a decimal mark, or to "." if not)",
                     request.decimal_key);
}

/// How well a delimiter fits: the rows in which it leaves a cell that is a number.
int rows_split_by(char delimiter, std::string_view text) {
  Rows rows(text, delimiter);
  int count = 0;
  for (Row row; rows.next(row);) {
    const bool has_number = std::ranges::any_of(
        row.cells, [](const std::string& cell) { return number_in(cell).has_value(); });
    count += !row.is_comment && has_number ? 1 : 0;
  }
  return count;
}

/// Whether the part after the comma, or before it, is written as no whole number would be.
bool must_be_fraction(std::string_view number) {
  const std::size_t comma = number.find(',');
  return number.starts_with("-0,") ||
         (comma != std::string_view::npos && comma + 2 < number.size() && number[comma + 1] == '0');
}

/// In a file whose every line is like 3,25, the commas may part two columns or mark decimals.
char comma_or_none(std::string_view text, const std::string& source, const Request& request) {
  Rows whole_lines(text, kNoDelimiter);
  Row above;
  Row first;
  bool is_decimal = request.decimal == ',';
  for (Row row; whole_lines.next(row);) {
    const std::string& line = row.cells.front();
    if (row.is_comment || !number_in(line)) {
      if (first.cells.empty()) above = row;
      continue;
    }
    if (first.cells.empty() || first.cells.front().find(',') == std::string::npos) first = row;
    is_decimal = is_decimal || line.find(',') == std::string::npos || must_be_fraction(line);
  }
  if (request.decimal == '.' || request.width > 1) return ',';
  if (is_decimal) return kNoDelimiter;
  if (!above.cells.empty() && above.cells.front().find(',') != std::string::npos) return ',';
  const bool is_headed = !above.cells.empty() && !above.is_comment &&
                         std::ranges::none_of(request.columns, [](const Column& column) {
                           return std::holds_alternative<int>(column);
                         });
  if (is_headed || (request.width == 1 && request.columns.empty())) return kNoDelimiter;
  if (first.cells.empty()) return ',';
  throw InputError(
      fmt::format(R"({}:{}: the comma in "{}" could separate columns or mark decimals; {})", source,
                  first.line, first.cells.front(), remedy(request)));
}

char delimiter_of(std::string_view text, const std::string& source, const Request& request) {
  // The end of a file is data, whatever notes are at its top.
  constexpr std::size_t kSampleBytes = 1U << 16U;
  std::string_view sample = text.substr(0, text.find_last_not_of(" \t\n,;") + 1);
  const std::size_t skipped = sample.size() - std::min(sample.size() / 2, kSampleBytes);
  sample.remove_prefix(sample.rfind('\n', skipped) + 1);
  char best = kNoDelimiter;
  int most = rows_split_by(best, sample);
  const int single_numbers = most;
  for (const char delimiter : {'\t', ';', '|', ',', ' '}) {
    if (const int count = rows_split_by(delimiter, sample); count > most) {
      best = delimiter;
      most = count;
    }
  }
  if (best != kNoDelimiter || single_numbers == 0) return best;
  Rows rows(sample, kNoDelimiter);
  Rows split(sample, ',');
  for (Row row, parts; rows.next(row) && split.next(parts);) {
    if (number_in(row.cells.front()) && parts.cells.size() > 1)
      return comma_or_none(text, source, request);
  }
  return kNoDelimiter;
}

/// Such as 1,234: in another country, a whole number.
bool may_group_thousands(std::string_view number, std::size_t mark) {
  const std::size_t start = number.find_first_of("0123456789");
  return start < mark && mark - start <= 3 && number[start] != '0' && number.size() - mark == 4 &&
         number.find_first_of("eE") == std::string_view::npos;
}

}  // namespace

Rows rows_of(std::string_view text, const std::string& source, const Request& request) {
  // Excel's own way to name the delimiter.
  const std::string_view first = trimmed(text.substr(0, text.find('\n')));
  for (const std::string_view opening : {"sep=", "\"sep="}) {
    if (!text.starts_with(opening) || text.size() <= opening.size() || first.size() > 8) continue;
    return {text.substr(std::min(text.find('\n'), text.size())), text[opening.size()]};
  }
  return {text, delimiter_of(text, source, request)};
}

void DecimalMarks::add(const std::string& number, int line) {
  const std::size_t place = number.find_first_of(".,");
  if (place == std::string::npos) return;
  if (mark_ == '\0') {
    mark_ = number[place];
    first_ = number;
    first_line_ = line;
  }
  if (number[place] != mark_) {
    throw InputError(fmt::format(
        R"({}:{}: "{}" has a "{}", but the decimal mark is "{}" {}; use one mark throughout, and )"
        "no separators of thousands",
        source_, line, number, number[place], mark_,
        first_.empty() ? "by " + request_.decimal_key : fmt::format("on line {}", first_line_)));
  }
  proven_ = proven_ || !may_group_thousands(number, place);
}

void DecimalMarks::finish() const {
  if (proven_ || mark_ != ',' || first_.empty()) return;
  throw InputError(fmt::format(R"({}:{}: the comma in "{}" could mark decimals or thousands; {})",
                               source_, first_line_, first_, remedy(request_)));
}

}  // namespace drmpc::csv
