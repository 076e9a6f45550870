#include "host/csv/numbers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <boost/algorithm/string/case_conv.hpp>
#include <boost/algorithm/string/predicate.hpp>
#include <optional>

#include "host/csv/dialect.hpp"
#include "host/errors.hpp"
#include "host/scenario/limits.hpp"
#include "host/suggestion.hpp"
#include "host/words.hpp"

namespace drmpc::csv {
namespace {

/// Short enough for a message.
std::string shown(std::string_view cell) {
  constexpr std::size_t kMost = 40;
  std::size_t length = std::min(kMost, cell.size());
  while (length < cell.size() && (static_cast<unsigned char>(cell[length]) & 0xC0U) == 0x80U)
    ++length;
  return fmt::format("\"{}{}\"", cell.substr(0, length), length < cell.size() ? "..." : "");
}

bool is_number(const std::string& cell) { return number_in(cell).has_value(); }

/// The cells that are `name`: to the letter, or if none is, in another case.
std::vector<int> cells_named(const Row& row, std::string_view name) {
  std::vector<int> exact;
  std::vector<int> alike;
  for (int i = 0; i < std::ssize(row.cells); ++i) {
    if (row.cells[i] == trimmed(name)) exact.push_back(i);
    if (boost::iequals(row.cells[i], trimmed(name))) alike.push_back(i);
  }
  return exact.empty() ? alike : exact;
}

/// Whether a row sums up the others, as a spreadsheet's last may.
bool is_total(const Row& row) {
  return std::ranges::any_of(row.cells, [](std::string_view cell) {
    if (cell.ends_with(':')) cell.remove_suffix(1);
    return std::ranges::any_of(std::array{"total", "totals", "grand total", "subtotal", "sum",
                                          "mean", "average", "summe", "gesamt", "mittelwert"},
                               [&](const char* word) { return boost::iequals(cell, word); });
  });
}

/// Finds last rows that have a label, or nothing, where all the others begin with a number or a
/// time.
class Footer {
 public:
  void add(const Row& row) {
    if (is_meant_as_number(row.cells.front())) {
      is_regular_ = is_regular_ && line_ == 0;
      has_data_ = true;
    } else if (line_ == 0) {
      line_ = row.line;
    }
  }
  /// Where they begin; 0 if there are none.
  int line() const { return has_data_ && is_regular_ ? line_ : 0; }

 private:
  int line_ = 0;
  bool has_data_ = false;
  bool is_regular_ = true;
};

class Reader {
 public:
  Reader(std::string_view text, const std::string& source, const Request& request)
      : source_(source), request_(request), rows_(rows_of(text, source, request)) {}

  Numbers read() {
    if (std::ranges::any_of(request_.columns, is_name)) {
      if (!find_header(request_.columns)) refuse_missing_heading();
    } else if (!request_.columns.empty() || request_.usual.empty() ||
               !find_header({request_.usual.begin(), request_.usual.end()})) {
      find_first_numbers();
    }
    for (const int place : places_) {
      const bool is_headed = place < std::ssize(header_.cells) && !header_.cells[place].empty();
      numbers_.labels.push_back(is_headed ? shown(header_.cells[place]) : std::to_string(place));
    }
    read_data();
    return std::move(numbers_);
  }

 private:
  static bool is_name(const Column& column) { return std::holds_alternative<std::string>(column); }

  [[noreturn]] void fail(int line, std::string_view message) const {
    throw InputError(fmt::format("{}:{}: {}", source_, line, message));
  }

  /// Moves past the row that has all the headings among `columns`, if one has.
  bool find_header(const std::vector<Column>& columns) {
    Rows rows = rows_;
    Row row;
    const auto is_there = [&](const Column& column) {
      return !is_name(column) || !cells_named(row, std::get<std::string>(column)).empty();
    };
    for (int tried = 0; tried < limits::kRowsAboveData && rows.next(row); ++tried) {
      if (!std::ranges::all_of(columns, is_there)) continue;
      for (const Column& column : columns) {
        const std::vector<int> found = is_name(column)
                                           ? cells_named(row, std::get<std::string>(column))
                                           : std::vector{std::get<int>(column)};
        if (found.size() > 1) {
          fail(row.line, fmt::format("{} heads columns {} and {}; rename one",
                                     shown(row.cells[found[0]]), found[0], found[1]));
        }
        places_.push_back(found[0]);
      }
      rows_ = rows;
      header_ = row;
      return true;
    }
    return false;
  }

  /// Moves to the first row that has a number, and returns it. The row above is the header.
  Row skip_text() {
    Row row;
    for (Rows rows = rows_; rows.next(row); rows_ = rows) {
      if (!row.is_comment && std::ranges::any_of(row.cells, is_number)) return row;
      header_ = row;
    }
    throw InputError(fmt::format(
        "{}: there is no row of numbers; give plain ones, with no units or separators of thousands",
        source_));
  }

  [[noreturn]] void refuse_missing_heading() {
    const Row first = skip_text();
    const auto missing = std::ranges::find_if(request_.columns, [&](const Column& column) {
      return is_name(column) && cells_named(header_, std::get<std::string>(column)).empty();
    });
    const std::string name =
        missing == request_.columns.end() ? "" : std::get<std::string>(*missing);
    if (header_.cells.empty()) {
      fail(first.line, fmt::format("there is no header, so no column is {}; give columns by their "
                                   "numbers from 0",
                                   shown(name)));
    }
    std::vector<std::string_view> headings;
    for (const std::string_view cell : header_.cells) {
      if (headings.size() < 100 && cell.size() < 100) headings.push_back(cell);
    }
    fail(header_.line,
         fmt::format("no column is headed {}; {}", shown(name),
                     headings.empty() ? "check the file" : suggestion(name, headings)));
  }

  /// All but those of remarks, and the empty ones to the left of a sheet's table.
  std::vector<int> numeric_columns(const Row& first) const {
    std::vector<bool> is_numeric(first.cells.size());
    Rows rows = rows_;
    for (Row row; rows.next(row) && std::ranges::count(is_numeric, false) > 0;) {
      for (std::size_t i = 0; i < std::min(row.cells.size(), is_numeric.size()); ++i)
        is_numeric[i] = is_numeric[i] || (!row.is_comment && is_number(row.cells[i]));
    }
    std::vector<int> places;
    for (int i = 0; i < std::ssize(is_numeric); ++i) {
      if (is_numeric[i]) places.push_back(i);
    }
    return places;
  }

  void find_first_numbers() {
    const Row first = skip_text();
    for (const Column& column : request_.columns) places_.push_back(std::get<int>(column));
    numbers_.took_all = places_.empty();
    if (numbers_.took_all) places_ = numeric_columns(first);
    if (header_.is_comment || header_.cells.size() != first.cells.size()) return;
    for (const int place : places_) {
      if (!is_empty(header_, place) && is_meant_as_number(header_.cells[place])) {
        fail(header_.line,
             fmt::format("column {} has {}, which is neither a finite number nor plainly a "
                         "heading; correct it, or remove the row",
                         place, shown(header_.cells[place])));
      }
    }
    for (const std::string& name : request_.usual) {
      // Some headings are names that are needed, so the others are wrong, or the order may be.
      if (!numbers_.took_all || request_.width == 0 || cells_named(header_, name).empty()) continue;
      fail(header_.line, fmt::format("only some of the headings are {}; give all of them, or none",
                                     fmt::join(request_.usual, ", ")));
    }
  }

  static bool is_empty(const Row& row, int place) {
    return place >= std::ssize(row.cells) || row.cells[place].empty();
  }

  [[noreturn]] void refuse_cell(const Row& row, int place) const {
    const std::string column =
        is_empty(header_, place) ? std::to_string(place) : shown(header_.cells[place]);
    if (is_empty(row, place))
      fail(row.line, fmt::format("column {} is empty; give a number, or remove the row", column));
    fail(row.line, fmt::format("column {} has {}, which is not a finite number; give a plain one, "
                               "with no unit or separator of thousands, or remove the row",
                               column, shown(row.cells[place])));
  }

  void read_data() {
    DecimalMarks marks(source_, request_);
    Footer footer;
    Matrix& values = numbers_.values;
    values.columns = static_cast<int>(places_.size());
    // A cell beyond the others is the sign of an unquoted comma, which shifts the columns.
    std::size_t width = numbers_.took_all ? places_.back() + 1 : header_.cells.size();
    for (Row row; rows_.next(row);) {
      if (row.is_comment || row.cells == header_.cells) continue;  // Logs that were joined.
      if (values.rows == 0 && std::ranges::none_of(request_.columns, is_name) && !is_headed())
        width = row.cells.size();
      if (is_total(row)) fail(row.line, "this row is a total or an average, not data; remove it");
      if (row.cells.size() > width &&
          std::any_of(row.cells.begin() + static_cast<int>(width), row.cells.end(), is_number)) {
        fail(row.line, fmt::format("there are {} where the table has {}; separate them by \";\" "
                                   "if commas mark decimals",
                                   counted(std::ssize(row.cells), "cell"),
                                   counted(static_cast<int>(width), "column")));
      }
      for (const int place : places_) {
        const std::optional<double> value =
            is_empty(row, place) ? std::nullopt : number_in(row.cells[place]);
        if (!value) refuse_cell(row, place);
        marks.add(row.cells[place], row.line);
        values.values.push_back(*value);
      }
      footer.add(row);
      numbers_.lines.push_back(row.line);
      ++values.rows;
    }
    if (values.rows == 0) fail(header_.line, "there is no row of numbers under this header");
    if (footer.line() > 0) {
      fail(footer.line(),
           "the first column is no longer a number or a time, so this row seems to sum up the "
           "others; remove it, or fill that cell in");
    }
    marks.finish();
  }

  /// A lone cell or a comment above the numbers may be a title.
  bool is_headed() const { return header_.cells.size() > 1 && !header_.is_comment; }

  const std::string& source_;
  const Request& request_;
  Rows rows_;
  Row header_;
  std::vector<int> places_;
  Numbers numbers_;
};

}  // namespace

Numbers read_numbers(std::string_view text, const std::string& source, const Request& request) {
  Numbers numbers = Reader(text, source, request).read();
  Matrix& values = numbers.values;
  if (numbers.took_all && values.rows == 1 && request.width <= 1) {  // MATLAB's row vector.
    std::swap(values.rows, values.columns);
    numbers.lines.resize(values.rows, numbers.lines.front());
    numbers.labels.resize(1);
  }
  if (request.width > 0 && values.columns != request.width) {
    throw InputError(fmt::format(
        "{}:{}: it has {} of numbers ({}); give {}, or head the right ones {}", source,
        numbers.lines.front(), counted(values.columns, "column"), fmt::join(numbers.labels, ", "),
        request.width, fmt::join(request.usual, ", ")));
  }
  return numbers;
}

}  // namespace drmpc::csv
