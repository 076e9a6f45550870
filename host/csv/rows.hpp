// Splits delimited text into cells.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace drmpc::csv {

/// The delimiter that makes each line one cell. A space as the delimiter stands for any run of
/// blanks.
inline constexpr char kNoDelimiter = '\n';

struct Row {
  /// Where a cell stands on its line.
  struct Span {
    std::size_t begin;
    std::size_t end;
  };

  int line = 0;
  /// The line began with # or %, which is left out of its first cell.
  bool is_comment = false;
  std::vector<std::string> cells;  ///< Unquoted and trimmed, without the empty ones at the end.
  int width = 0;                   ///< The number of cells, including the empty ones at the end.
  std::vector<Span> spans;         ///< Where each cell stands, if blanks are the delimiter.

  int size() const { return static_cast<int>(cells.size()); }
  /// Empty past the end.
  std::string_view operator[](int place) const {
    return place < size() ? std::string_view(cells[place]) : std::string_view();
  }
};

/// Goes through the rows that are not blank. A copy goes on from the same place.
class Rows {
 public:
  Rows(std::string_view text, char delimiter) : rest_(text), delimiter_(delimiter) {}

  bool next(Row& row);
  char delimiter() const { return delimiter_; }

 private:
  std::string take_cell();
  void skip_blanks();

  std::string_view rest_;
  char delimiter_;
  int line_ = 1;
};

/// A cell in quotes, short enough for a message.
std::string shown(std::string_view cell);

/// Throws an InputError that reads "source:line: message".
[[noreturn]] void refuse(const std::string& source, int line, std::string_view message);

}  // namespace drmpc::csv
