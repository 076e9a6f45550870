// Finds the table in a file: its header, the columns that are wanted, and where its data begin.
//
// If the wanted columns have names, the table is under the row with those headings; see
// headings.hpp. Otherwise it is the block of like rows that has the most numbers; see shape.hpp.
// Titles, rows of units, legends below the table, one-cell notes, blank rows and comments are
// skipped. No measured value is dropped or guessed at: a row that might be either data or a title
// is refused, with its line. A header of numbers that look like the data cannot be detected.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "host/csv/request.hpp"
#include "host/csv/shape.hpp"

namespace drmpc::csv {

struct Table {
  Shape shape;
  Row header;  ///< It may have no cells.
  std::vector<int> places;
  bool took_all = false;
  int first_line = 0;
  /// The rows above the table, and their first cells alone. They recur where logs were joined.
  std::set<std::vector<std::string>> titles;

  /// A column's heading, or its position.
  std::string label(int place) const;
  /// Whether any cell that is wanted is a number.
  bool has_number(const Row& row) const;
  bool has_damaged_number(const Row& row) const;
};

/// The next row, with the user's own marks for a gap replaced by a usual one.
bool next_row(Rows& rows, Row& row, const Request& request);

/// Throws InputError if there is none, or if it is unclear where it begins.
Table find_table(Rows rows, const std::string& source, const Request& request);

}  // namespace drmpc::csv
