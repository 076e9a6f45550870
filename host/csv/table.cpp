#include "host/csv/table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/csv/headings.hpp"
#include "host/csv/suspects.hpp"
#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/words.hpp"

namespace drmpc::csv {
namespace {

bool is_number(const std::string& cell) { return number_in(cell).has_value(); }

bool is_name(const Column& column) { return std::holds_alternative<std::string>(column); }

/// The top of the file, down to well inside its data.
std::vector<Row> read_head(Rows rows, const Request& request) {
  constexpr int kEnough = 500;
  std::vector<Row> head;
  bool is_headed = std::ranges::none_of(request.columns, is_name);
  int run = 0;
  const int skipped = request.skip_rows.value_or(0);
  for (Row row; (run < kEnough || !is_headed) && next_row(rows, row, request);) {
    if (std::ssize(head) == limits::kRowsAboveData + kEnough) break;
    is_headed = is_headed || has_headings(row, request.columns);
    const bool is_data = row.line > skipped && std::ranges::any_of(row.cells, is_number);
    if (!row.is_comment) run = is_data ? run + 1 : 0;
    head.push_back(row);
  }
  return head;
}

/// Whether the row is 0, 1, 2 and so on, as pandas heads columns that have no names.
bool numbers_the_columns(const Row& row) {
  const int index = row[0].empty() ? 1 : 0;
  for (int i = index; i < row.size(); ++i) {
    if (row[i] != std::to_string(i - index)) return false;
  }
  return index == 1 || row.size() >= 3;
}

class TableFinder {
 public:
  TableFinder(const Rows& rows, const std::string& source, const Request& request)
      : source_(source),
        request_(request),
        delimiter_(rows.delimiter()),
        rows_(read_head(rows, request)) {
    const int skipped = request.skip_rows.value_or(0);
    while (first_ < count() && rows_[first_].line <= skipped) ++first_;
  }

  Table find() {
    const bool has_names = std::ranges::any_of(request_.columns, is_name);
    const std::vector<Column> usual(request_.usual.begin(), request_.usual.end());
    std::optional<Headed> headed;
    if (has_names || (request_.columns.empty() && !usual.empty()))
      headed = find_headed(rows_, first_, has_names ? request_.columns : usual, source_);
    const int top = headed ? begin_under(*headed) : begin_by_shape(has_names);
    table_.first_line = rows_[top].line;
    for (int i = 0; i < top; ++i) {
      table_.titles.insert(rows_[i].cells);
      if (kind_of(rows_[i][0]) == Kind::kText) table_.titles.insert({rows_[i].cells[0]});
    }
    return std::move(table_);
  }

 private:
  int count() const { return static_cast<int>(rows_.size()); }

  Fit fit(int index) const {
    Row row = rows_[index];
    table_.shape.align(row, 0);
    return table_.shape.fit(row);
  }

  /// Returns the first row of data under a header. Every row with a number there is data, or is
  /// refused.
  int begin_under(const Headed& headed) {
    is_named_ = true;
    block_ = headed.block;
    table_.shape = block_.shape;
    table_.header = headed.header;
    table_.places = headed.places;
    table_.shape.width = headed.header.width;
    return first_data_row(std::max(headed.index + 1, first_), block_.begin);
  }

  /// Passes over rows of units and the like, from `begin` up to the data at `end`.
  int first_data_row(int begin, int end) const {
    std::vector<int> labelled;
    for (int i = begin; i < end; ++i) {
      if (!rows_[i].is_comment && fit(i).verdict == Fit::kForeign && table_.has_number(rows_[i]))
        labelled.push_back(rows_[i].line);
    }
    for (int i = begin; i < end; ++i) {
      const Row& row = rows_[i];
      if (row.is_comment) continue;
      const Fit found = fit(i);
      if (found.verdict != Fit::kForeign) return i;
      if (table_.shape.kinds.size() == 1 && table_.has_damaged_number(row)) return i;
      if (!table_.has_number(row) || found.clashes > 1 || far_columns(i) > 1) continue;
      if (labelled.size() > 1 && !is_named_) continue;  // A list of settings.
      if (request_.vouches_for(row.line)) return i;
      doubt(row,
            fmt::format("this row has a number, but begins with {} unlike the rest", shown(row[0])),
            labelled.back());
    }
    return end;
  }

  int begin_by_shape(bool has_names) {
    block_ = heaviest_block(rows_, first_, count());
    if (block_.weight == 0) {
      throw InputError(
          fmt::format("{}: there is no row of numbers{}; give plain ones, with no units or "
                      "separators of thousands",
                      source_, first_ > 0 ? " after uncertainty.skip_rows" : ""));
    }
    table_.shape = block_.shape;
    if (!has_names) choose_places();
    int top = highest_data_row();
    const int header = header_above(top);
    if (header >= 0) table_.header = rows_[header];
    if (has_names) {
      refuse_missing_heading(header < 0 && top > 0 ? rows_[top - 1] : table_.header,
                             rows_[top].line, request_.columns, source_);
    }
    if (header >= 0) {
      table_.shape.width = std::max(table_.shape.width, table_.header.width);
      top = first_data_row(std::max(header + 1, first_), top);
    } else {
      top = past_numeric_titles(top);
    }
    check_row_above(top);
    check_places(rows_[top].line);
    return top;
  }

  void choose_places() {
    for (const Column& column : request_.columns) table_.places.push_back(std::get<int>(column));
    table_.took_all = table_.places.empty();
    for (int i = 0; table_.took_all && i < std::ssize(table_.shape.kinds); ++i) {
      if (table_.shape.kinds[i] == Kind::kNumber) table_.places.push_back(i);
    }
  }

  /// Whether a row has text over most numbers, and none of its own.
  bool is_header(int index) const {
    const Fit found = fit(index);
    const Row& row = rows_[index];
    return found.verdict == Fit::kForeign && found.matches == 0 && !found.has_other_width &&
           (row.spans.empty() || row.size() <= table_.shape.sample.size() + 1) &&
           !(table_.shape.kinds.size() == 1 && table_.has_damaged_number(row));
  }

  /// Text may interrupt the data, so similar rows above the text are data too. But a header may
  /// well have one row of numbers above it, or a small table of another shape.
  int highest_data_row() const {
    constexpr int kSmallTable = 50;
    int top = block_.begin;
    bool is_interrupted = false;
    bool is_above_header = false;
    int alike = 0;
    int ragged = 0;
    for (int i = top - 1; i >= first_; --i) {
      if (rows_[i].is_comment) continue;
      const Fit::Verdict verdict = fit(i).verdict;
      if (verdict == Fit::kForeign) {
        is_interrupted = true;
        is_above_header = is_above_header || (table_.shape.kinds.size() > 1 && is_header(i));
      } else if (!is_interrupted) {
        top = i;
      } else if (verdict != Fit::kFaulty && table_.has_number(rows_[i])) {
        const bool is_alike = verdict == Fit::kRegular || table_.shape.kinds[0] == Kind::kStamp;
        if (is_alike ? ++alike > (is_above_header ? 1 : 0) : ++ragged > kSmallTable) top = i;
      }
    }
    return top;
  }

  /// Of several headers in a row, the first has the names and the others the units. -1 for none.
  int header_above(int top) const {
    constexpr int kNearby = 6;
    int header = -1;
    for (int i = top - 1; i >= std::max(top - kNearby, 0); --i) {
      const bool is_taller = header < 0 || (table_.shape.kinds.size() > 1 &&
                                            rows_[i].size() >= rows_[header].size() - 1);
      if (is_header(i) && is_taller) {
        header = i;
      } else if (header >= 0 || (!rows_[i].is_comment && fit(i).has_other_width)) {
        break;
      }
    }
    return header;
  }

  /// The columns in which a row's number is far from those below, and is no code.
  int far_columns(int index) const {
    int far = 0;
    for (int place = 0; place < std::min(rows_[index].size(), table_.shape.width); ++place) {
      const std::optional<double> own = number_in(rows_[index][place]);
      if (!own || looks_like_code(*own)) continue;
      std::vector<double> rest;
      for (int i = std::max(index + 1, block_.begin); i < std::min(block_.end, block_.begin + 500);
           ++i) {
        const std::optional<double> value = number_in(rows_[i][place]);
        if (value && !rows_[i].is_comment && !looks_like_code(*value)) rest.push_back(*value);
      }
      far += is_far(*own, rest) ? 1 : 0;
    }
    return far;
  }

  /// With no header, the first rows of numbers may be titles, such as a site's position.
  int past_numeric_titles(int top) const {
    for (; top < block_.begin; ++top) {
      const Row& row = rows_[top];
      const Fit found = fit(top);
      if (row.is_comment || found.verdict == Fit::kForeign) continue;
      if (found.verdict == Fit::kRegular || table_.has_damaged_number(row)) break;
      if (!table_.has_number(row)) continue;
      if (request_.vouches_for(row.line)) break;
      const bool has_text = std::ranges::any_of(
          row.cells, [](const std::string& cell) { return kind_of(cell) == Kind::kText; });
      if (found.has_other_width && far_columns(top) >= (has_text ? 1 : 2)) continue;
      if (!found.has_other_width) break;
      doubt(row, fmt::format("this row has {} where the rest have {}, as a title might",
                             counted(row.size(), "cell"), table_.shape.sample.size()));
    }
    const Row& row = rows_[top];
    if (!request_.is_log || request_.vouches_for(row.line) || block_.end - top < 2) return top;
    if (numbers_the_columns(row)) doubt(row, "this row numbers the columns, as a header might");
    if (far_columns(top) > 1) {
      doubt(row, fmt::format("this row, with {} in column {}, is far from the rest, as a header of "
                             "numbers would be",
                             row[table_.places[0]], table_.places[0]));
    }
    return top;
  }

  void check_row_above(int top) const {
    if (top <= first_ || rows_[top - 1].is_comment) return;
    const Row& above = rows_[top - 1];
    if (table_.shape.kinds.size() == 1 && table_.has_damaged_number(above)) {
      refuse(source_, above.line,
             fmt::format("column 0 has {}, which is neither a finite number nor plainly a heading; "
                         "correct it, or {}",
                         shown(above[0]), pass_over(above.line)));
    }
    // Decimal commas that are not in quotes make each number two whole ones.
    const Row& sample = table_.shape.sample;
    const auto is_whole = [](const std::string& cell) {
      return !is_number(cell) || cell.find('.') == std::string::npos;
    };
    if (delimiter_ == ',' && above.size() > 1 && above.width < sample.size() &&
        request_.decimal != '.' && is_number(sample.cells.back()) &&
        std::ranges::none_of(above.cells, is_number) &&
        std::ranges::all_of(sample.cells, is_whole) && !request_.skip_rows) {
      refuse(source_, rows_[top].line,
             fmt::format(R"(there are {} under {}; separate them by ";" if commas mark decimals, )"
                         "or if that is a title, {}",
                         counted(sample.size(), "cell"), counted(above.size(), "heading"),
                         pass_over(above.line)));
    }
  }

  void check_places(int line) const {
    const int width = table_.shape.width;
    if (const int last = std::ranges::max(table_.places); last >= width) {
      refuse(source_, line,
             fmt::format("the table has {}, so there is no column {}; they count from 0",
                         counted(width, "column"), last));
    }
    for (const std::string& name : request_.usual) {
      // If only some of the needed names are headings, the other headings or their order may be
      // wrong.
      if (!table_.took_all || request_.width == 0 || cells_named(table_.header, name).empty())
        continue;
      refuse(source_, table_.header.line,
             fmt::format("only some of the headings are {}; give all of them, or none",
                         fmt::join(request_.usual, ", ")));
    }
  }

  std::string pass_over(int line) const {
    return request_.is_log ? fmt::format("set uncertainty.skip_rows = {}", line) : "remove the row";
  }

  [[noreturn]] void doubt(const Row& row, const std::string& why, int last_line = 0) const {
    refuse(source_, row.line,
           fmt::format("{}; {}", why,
                       request_.is_log ? skip_rows_advice(row.line, std::max(row.line, last_line))
                                       : "correct it, or remove it"));
  }

  const std::string& source_;
  const Request& request_;
  char delimiter_;
  std::vector<Row> rows_;
  int first_ = 0;          ///< The first row that `skip_rows` leaves.
  bool is_named_ = false;  ///< Whether the header was found by its headings.
  Block block_;
  Table table_;
};

}  // namespace

std::string Table::label(int place) const {
  const bool is_over_it = header.spans.empty() || header.size() == shape.sample.size();
  return is_over_it && !header[place].empty() ? shown(header[place]) : std::to_string(place);
}

bool Table::has_number(const Row& row) const {
  return std::ranges::any_of(places, [&](int place) { return number_in(row[place]).has_value(); });
}

bool Table::has_damaged_number(const Row& row) const {
  return std::ranges::any_of(places, [&](int place) { return is_damaged_number(row[place]); });
}

bool next_row(Rows& rows, Row& row, const Request& request) {
  if (!rows.next(row)) return false;
  for (const std::string& word : request.missing_words) std::ranges::replace(row.cells, word, "NA");
  return true;
}

Table find_table(Rows rows, const std::string& source, const Request& request) {
  return TableFinder(rows, source, request).find();
}

}  // namespace drmpc::csv
