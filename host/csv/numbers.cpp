#include "host/csv/numbers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <boost/algorithm/string/predicate.hpp>

#include "host/csv/dialect.hpp"
#include "host/csv/suspects.hpp"
#include "host/csv/table.hpp"
#include "host/support/limits.hpp"
#include "host/support/words.hpp"

namespace drmpc::csv {
namespace {

/// Whether a row sums up the others, as a spreadsheet's last may.
bool is_total(const Row& row) {
  return std::ranges::any_of(row.cells, [](std::string_view cell) {
    if (cell.empty() || cell.front() < 'A') return false;
    if (cell.ends_with(':')) cell.remove_suffix(1);
    return std::ranges::any_of(std::array{"total", "totals", "grand total", "subtotal", "sum",
                                          "mean", "average", "summe", "gesamt", "mittelwert"},
                               [&](const char* word) { return boost::iequals(cell, word); });
  });
}

/// Reads a table from its first row on. A row that is not regular waits until it is known whether
/// data follow it, or whether it is part of a legend.
class Reader {
 public:
  Reader(Table table, const std::string& source, const Request& request)
      : source_(source), request_(request), table_(std::move(table)), marks_(source, request) {
    numbers_.took_all = table_.took_all;
    numbers_.values.columns = static_cast<int>(table_.places.size());
    for (const int place : table_.places) numbers_.labels.push_back(table_.label(place));
  }

  Numbers read(Rows rows) {
    const int last_place = std::ranges::max(table_.places);
    for (Row row; next_row(rows, row, request_);) {
      if (row.line < table_.first_line) continue;
      if (row.is_comment || row.cells == table_.header.cells) {
        ++other_lines_;
        continue;
      }
      const bool is_aligned = table_.shape.align(row, last_place);
      const Fit fit = fit_of(row);
      if (fit.verdict != Fit::kRegular && std::ssize(waiting_) < limits::kRowsAboveData) {
        waiting_.push_back({row, fit, is_aligned});
        continue;
      }
      for (const Odd& odd : waiting_) take_odd(odd);
      waiting_.clear();
      if (fit.verdict == Fit::kRegular && is_aligned) {
        take(row);
      } else {
        take_odd({row, fit, is_aligned});
      }
    }
    take_up_to_legend();
    marks_.finish();
    // In a lone column an empty cell is a blank line, unless the file is spaced out with them.
    if (request_.is_log && table_.shape.width == 1 && blank_lines_ < rows_taken_ - 1)
      numbers_.gaps += blank_lines_;
    return std::move(numbers_);
  }

 private:
  struct Odd {
    Row row;
    Fit fit;
    bool is_aligned;
  };

  Fit fit_of(const Row& row) const {
    Fit fit = table_.shape.fit(row);
    // An empty cell in place of the time is how a total with no label looks.
    const Kind first = table_.shape.kinds.front();
    if (row[0].empty() && (first == Kind::kNumber || first == Kind::kStamp) &&
        std::ranges::count(table_.places, 0) == 0 && table_.has_number(row)) {
      fit.verdict = Fit::kForeign;
      ++fit.clashes;
    }
    return fit;
  }

  /// Takes a row that has data below it.
  void take_odd(const Odd& odd) {
    const Row& row = odd.row;
    if (odd.fit.verdict != Fit::kRegular && table_.titles.contains(row.cells)) return;
    if (odd.fit.verdict == Fit::kForeign) {
      const bool is_note = row.size() == 1 && table_.shape.width > 1 &&
                           row[0].find_first_of("0123456789") != 0 && !is_damaged_number(row[0]);
      // A header that differs from the first may have its columns in another order.
      const bool is_title = table_.titles.contains({row.cells[0]}) && row[0] != table_.header[0];
      if (is_note || is_title) return;
      if (!table_.has_number(row)) refuse_cell(row, table_.places[0]);
      has_labels_ = true;
    }
    if (!odd.is_aligned) {
      refuse(source_, row.line,
             fmt::format("there are {} where the table has {}, and the blanks do not show which is "
                         "missing; put NA in its place",
                         counted(row.size(), "cell"), table_.shape.sample.size()));
    }
    take(row);
  }

  /// Of the rows after the last regular one, those up to a blank line or text are still data.
  void take_up_to_legend() {
    bool is_legend = false;
    int second_table = 0;
    for (const Odd& odd : waiting_) {
      const auto& [row, fit, is_aligned] = odd;
      const bool has_number = table_.has_number(row);
      const bool is_next = !is_legend && row.line - last_line_ - other_lines_ <= spacing_;
      if (fit.verdict == Fit::kRagged
              ? !is_legend && (is_next || has_number)
              : is_next && (fit.verdict == Fit::kFaulty || rows_taken_ == 0)) {
        take_odd(odd);
      } else if (is_next && has_number && (fit.clashes <= 1 || is_total(row))) {
        if (!has_labels_ && !is_total(row)) {
          refuse(
              source_, row.line,
              "the first column is no longer a number or a time, so this row seems to sum up the "
              "others; remove it, fill that cell in, or put a blank line above it");
        }
        take(row);
      } else if (is_next && row.size() == 1 && table_.has_damaged_number(row)) {
        refuse_cell(row, 0);
      } else {
        is_legend = true;
        if (fit.verdict == Fit::kRagged && has_number && ++second_table == 2) {
          refuse(
              source_, row.line,
              "this row is in a second table, with other columns; put that in a file of its own");
        }
      }
    }
  }

  /// Dashes right under a header say that the columns have no unit. In a log they count as a gap.
  bool is_row_of_units(const Row& row) const {
    const auto is_dash = [&](int place) {
      const std::string_view cell = row[place];
      return (!cell.empty() && cell.find_first_not_of("-/") == std::string_view::npos) ||
             cell == "\u2013" || cell == "\u2014";
    };
    return !request_.is_log && rows_taken_ == 0 && table_.header.size() > 0 &&
           std::ranges::all_of(table_.places, is_dash);
  }

  void take(const Row& row) {
    if (is_total(row))
      refuse(source_, row.line, "this row is a total or an average, not data; remove it");
    if (is_row_of_units(row)) return;
    check_width(row);
    if (rows_taken_++ > 0) {
      spacing_ = std::max(row.line - last_line_ - other_lines_, 1);
      blank_lines_ += spacing_ - 1;
    }
    last_line_ = row.line;
    other_lines_ = 0;

    Vector& values = numbers_.values.values;
    const std::size_t before = values.size();
    for (const int place : table_.places) {
      const std::optional<double> value = number_in(row[place]);
      if (!value && (!request_.is_log || kind_of(row[place]) != Kind::kGap))
        refuse_cell(row, place);
      if (!value) continue;
      if (!request_.missing || std::ranges::count(*request_.missing, *value) == 0)
        marks_.add(row.cells[place], row.line);
      values.push_back(*value);
    }
    if (values.size() - before < table_.places.size()) {
      values.resize(before);
      ++numbers_.gaps;
      return;
    }
    numbers_.lines.push_back(row.line);
    ++numbers_.values.rows;
  }

  /// A number beyond the others is the sign of an unquoted comma, which shifts the columns.
  void check_width(const Row& row) const {
    const Shape& shape = table_.shape;
    for (int i = table_.took_all ? 0 : shape.width; i < row.size(); ++i) {
      const bool is_known =
          i < shape.width && i < std::ssize(shape.kinds) && shape.kinds[i] != Kind::kGap;
      if (is_known || !number_in(row[i])) continue;
      refuse(source_, row.line,
             i < shape.width
                 ? fmt::format("column {} has its first number here; say which columns to read",
                               table_.label(i))
                 : fmt::format(R"(there are {} where the table has {}; separate them by ";" )"
                               "if commas mark decimals",
                               counted(row.size(), "cell"), counted(shape.width, "column")));
    }
  }

  [[noreturn]] void refuse_cell(const Row& row, int place) const {
    const std::string column = table_.label(place);
    if (row[place].empty())
      refuse(source_, row.line,
             fmt::format("column {} is empty; give a number, or remove the row", column));
    std::string remedy = "or remove the row";
    if (request_.is_log) {
      remedy = R"(or list it in uncertainty.missing if it means "not measured")";
      if (table_.shape.fit(row).verdict == Fit::kForeign && rows_taken_ < 100 &&
          !is_damaged_number(row[place]))
        remedy +=
            fmt::format(", or set uncertainty.skip_rows = {} if the data begin below it", row.line);
    }
    refuse(source_, row.line,
           fmt::format("column {} has {}, which is not a finite number; give a plain one, with no "
                       "unit or separator of thousands, {}",
                       column, shown(row[place]), remedy));
  }

  const std::string& source_;
  const Request& request_;
  Table table_;
  DecimalMarks marks_;
  Numbers numbers_;
  std::vector<Odd> waiting_;
  bool has_labels_ = false;  ///< Whether rows amid the data begin with text.
  int rows_taken_ = 0;       ///< Including those with gaps.
  int last_line_ = table_.first_line;
  int other_lines_ = 0;  ///< Comments and headers since `last_line_`.
  int spacing_ = 1;      ///< The distance in lines between the last two rows.
  int blank_lines_ = 0;
};

/// Makes MATLAB's row vector a column.
void transpose_row(Numbers& numbers, const Table& table) {
  Matrix& values = numbers.values;
  std::swap(values.rows, values.columns);
  numbers.lines.resize(values.rows, numbers.lines.front());
  numbers.labels.resize(1);
  for (const std::string& cell : table.shape.sample.cells)
    numbers.gaps += kind_of(cell) == Kind::kGap ? 1 : 0;
}

void drop_codes(Numbers& numbers, const Vector& codes, int first_column) {
  Matrix& values = numbers.values;
  int kept = 0;
  for (int i = 0; i < values.rows; ++i) {
    const std::span row(values[i], values.columns);
    if (std::find_first_of(row.begin() + first_column, row.end(), codes.begin(), codes.end()) !=
        row.end())
      continue;
    if (kept != i) std::ranges::copy(row, values[kept]);
    numbers.lines[kept++] = numbers.lines[i];
  }
  numbers.gaps += values.rows - kept;
  numbers.lines.resize(kept);
  values.rows = kept;
  values.values.resize(static_cast<std::size_t>(kept) * values.columns);
}

}  // namespace

Numbers read_numbers(std::string_view text, const std::string& source, const Request& request) {
  const Rows rows = rows_of(text, source, request);
  const Table table = find_table(rows, source, request);
  Numbers numbers = Reader(table, source, request).read(rows);
  const Matrix& values = numbers.values;
  if (numbers.took_all && values.rows == 1 && numbers.gaps == 0 && request.width <= 1)
    transpose_row(numbers, table);
  if (request.width > 0 && values.columns != request.width) {
    refuse(
        source, table.first_line,
        fmt::format(
            "the file has {} of numbers ({}); give {}, or give the right columns the headings {}",
            counted(values.columns, "column"), fmt::join(numbers.labels, ", "), request.width,
            fmt::join(request.usual, ", ")));
  }
  if (request.arrange) numbers.first_measured = request.arrange(numbers);
  if (request.missing) drop_codes(numbers, *request.missing, numbers.first_measured);
  if (values.rows == 0) {
    refuse(source, table.first_line,
           fmt::format("there is no row of numbers in column {}, only {}",
                       fmt::join(numbers.labels, ", "), counted(numbers.gaps, "gap")));
  }
  if (request.is_log) refuse_suspects(numbers, source, request);
  return numbers;
}

}  // namespace drmpc::csv
