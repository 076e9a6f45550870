// Finds the table in a file: its header, the columns that are wanted, and where its data begin.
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
  /// The rows above it, and their labels alone. They come again where logs were joined.
  std::set<std::vector<std::string>> titles;

  /// Its heading, or its position.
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
