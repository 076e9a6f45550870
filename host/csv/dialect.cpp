#include "host/csv/dialect.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/csv/cells.hpp"

namespace drmpc::csv {
namespace {

std::string remedy(const Request& request) {
  return request.is_log
             ? R"(set uncertainty.decimal to "," if it is a decimal mark, or to "." if not)"
             : "save the file with decimal points";
}

[[noreturn]] void refuse_comma(const Row& line, const std::string& source, const Request& request) {
  refuse(source, line.line,
         fmt::format("the comma in {} could separate columns or mark decimals; {}", shown(line[0]),
                     remedy(request)));
}

Row split(std::string_view line, char delimiter) {
  Row row;
  Rows(line, delimiter).next(row);
  return row;
}

/// How many cells have a comma, if the line is numbers between blanks, as in "1,5 2,5"; or 0.
int commas_between_blanks(std::string_view line) {
  const Row row = split(line, ' ');
  int commas = 0;
  for (const std::string& cell : row.cells) {
    const bool has_comma = cell.find(',') != std::string::npos;
    if (has_comma ? !number_in(cell) : kind_of(cell) == Kind::kText) return 0;
    commas += has_comma ? 1 : 0;
  }
  return row.size() > 1 ? commas : 0;
}

/// Whether the part after the comma, or before it, is written as no whole number would be.
bool must_be_fraction(std::string_view number) {
  const std::size_t comma = number.find(',');
  return number.starts_with("-0,") ||
         (comma != std::string_view::npos && comma + 2 < number.size() && number[comma + 1] == '0');
}

/// In a file whose every line is like 3,25, the commas may separate two columns or mark decimals.
char comma_or_none(std::string_view text, const std::string& source, const Request& request) {
  Rows whole_lines(text, kNoDelimiter);
  Row above;
  Row first;
  bool is_decimal = request.decimal == ',';
  for (Row row; whole_lines.next(row);) {
    const std::string& line = row.cells.front();
    if (row.is_comment || row.line <= request.skip_rows.value_or(0) || !number_in(line)) {
      if (first.cells.empty() && kind_of(line) != Kind::kGap) above = row;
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
  refuse_comma(first, source, request);
}

/// In a file of lines like 7 3,25, the commas may separate columns, or mark decimals between
/// blanks.
char comma_or_blank(std::string_view text, const std::string& source, const Request& request) {
  if (request.decimal != '\0') return request.decimal == ',' ? ' ' : ',';
  Rows whole_lines(text, kNoDelimiter);
  Row above;
  for (Row row; whole_lines.next(row); above = row) {
    const int commas = row.is_comment ? 0 : commas_between_blanks(row[0]);
    if (commas == 0) continue;
    if (commas > 1) break;
    if (split(above[0], ',').size() == 2) return ',';
    if (split(above[0], ' ').size() == split(row[0], ' ').size()) break;
    refuse_comma(row, source, request);
  }
  return ' ';
}

/// Blanks come last, as any text has them. The 0 stands for blanks with decimal commas.
constexpr std::array kDelimiters{kNoDelimiter, '\t', ';', '|', '\0', ',', ' '};

/// How strongly a line suggests a delimiter. It counts only if splitting leaves a number or a gap,
/// and counts less if the line begins with text, as titles and legends do.
double vote(std::string_view line, char delimiter, const Request& request) {
  if (delimiter == '\0') return commas_between_blanks(line) > 0 ? 1 : 0;
  const Row row = split(line, delimiter);
  if (row.is_comment || row.cells.empty()) return 0;
  if (delimiter == kNoDelimiter) {
    const bool wants_first = request.columns == std::vector<Column>{0};
    return number_in(row[0]) && (wants_first || !line.starts_with('\t')) ? 1 : 0;
  }
  const auto is_value = [](const std::string& cell) {
    return number_in(cell) || (!cell.empty() && kind_of(cell) == Kind::kGap);
  };
  const bool ends_in_gap = row.width > row.size() && kind_of(row[0]) == Kind::kStamp;
  if (row.width < 2 || !(ends_in_gap || std::ranges::any_of(row.cells, is_value))) return 0;
  if (kind_of(row[0]) != Kind::kText) return 1;
  return delimiter == ' ' ? 0.05 : 0.3;
}

/// Each line votes for the first delimiter that fits it.
char delimiter_of(std::string_view text, const std::string& source, const Request& request) {
  // The end of a file is data, whatever notes are at its top.
  constexpr std::size_t kSampleBytes = 1U << 17U;
  std::string_view sample = text;
  for (int line = 0; line < request.skip_rows.value_or(0) && !sample.empty(); ++line)
    sample.remove_prefix(std::min(sample.find('\n'), sample.size() - 1) + 1);
  sample = sample.substr(0, sample.find_last_not_of(" \t\n,;") + 1);
  if (sample.size() > kSampleBytes)
    sample.remove_prefix(sample.rfind('\n', sample.size() - kSampleBytes) + 1);

  std::array<double, kDelimiters.size()> votes{};
  bool has_bare_comma = false;
  while (!sample.empty()) {
    const std::string_view line = sample.substr(0, sample.find('\n'));
    sample.remove_prefix(std::min(line.size() + 1, sample.size()));
    for (std::size_t i = 0; i < votes.size(); ++i) {
      const double weight = vote(line, kDelimiters.at(i), request);
      votes.at(i) += weight;
      if (weight == 0) continue;
      has_bare_comma = has_bare_comma || (i == 0 && split(line, ',').size() > 1);
      break;
    }
  }
  // Rows whose later cells are gaps look like a lone column.
  const bool needs_columns = std::ranges::any_of(request.columns, [](const Column& column) {
    return std::holds_alternative<int>(column) && std::get<int>(column) > 0;
  });
  if (needs_columns && !has_bare_comma) votes[0] = 0.01;
  const char best = kDelimiters.at(std::ranges::max_element(votes) - votes.begin());
  if (best == '\0') return comma_or_blank(text, source, request);
  return best == kNoDelimiter && has_bare_comma ? comma_or_none(text, source, request) : best;
}

/// Whether a number, such as 1,234, would be a whole number in another country.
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
  if (place == std::string::npos) {
    has_hundreds_ = has_hundreds_ || number.size() - (number.starts_with('-') ? 1 : 0) == 3;
    return;
  }
  if (mark_ == '\0') {
    mark_ = number[place];
    first_ = number;
    first_line_ = line;
  }
  if (number[place] != mark_) {
    refuse(source_, line,
           fmt::format(
               R"("{}" has a "{}", but the decimal mark is "{}" {}; use one mark throughout, and )"
               "no separators of thousands",
               number, number[place], mark_,
               first_.empty() ? "by uncertainty.decimal" : fmt::format("on line {}", first_line_)));
  }
  proven_ = proven_ || !may_group_thousands(number, place);
}

void DecimalMarks::finish() const {
  if (proven_ || first_.empty()) return;
  if (mark_ == '.') {
    if (!has_hundreds_) return;
    refuse(source_, first_line_,
           fmt::format(
               R"(the point in "{}" could mark thousands, since other values are whole numbers of )"
               "three digits; save the file without separators of thousands{}",
               first_, request_.is_log ? R"(, or set uncertainty.decimal to ".")" : ""));
  }
  refuse(source_, first_line_,
         fmt::format(R"(the comma in "{}" could mark decimals or thousands; {})", first_,
                     remedy(request_)));
}

}  // namespace drmpc::csv
