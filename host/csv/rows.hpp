// Splits delimited text into cells, and says what a cell holds.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace drmpc::csv {

/// As a delimiter, a space stands for any run of blanks, and this for none: a line is one cell.
inline constexpr char kNoDelimiter = '\n';

struct Row {
  int line = 0;
  bool is_comment = false;         ///< It began with # or %, which is not in its first cell.
  std::vector<std::string> cells;  ///< Unquoted and trimmed, without the empty ones at the end.
};

/// Goes through the rows that are not blank. A copy goes on from the same place.
class Rows {
 public:
  Rows(std::string_view text, char delimiter, int first_line = 1)
      : rest_(text), delimiter_(delimiter), line_(first_line) {}

  bool next(Row& row);

 private:
  std::string take_cell();
  void skip_blanks();

  std::string_view rest_;
  char delimiter_;
  int line_;
};

std::string_view trimmed(std::string_view text);

/// The value of a cell that is one finite number, with a decimal point or a decimal comma.
std::optional<double> number_in(std::string_view cell);

/// Whether a cell is a number, a mistyped one or a mark for a missing one, and so no heading.
bool is_meant_as_number(std::string_view cell);

}  // namespace drmpc::csv
