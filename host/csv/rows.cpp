#include "host/csv/rows.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/csv/cells.hpp"
#include "host/support/errors.hpp"

namespace drmpc::csv {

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
    const std::size_t length = rest_.size();
    row.line = line_;
    row.spans.clear();
    skip_blanks();
    // A spreadsheet's errors, such as #N/A, are not comments, and nor is its ##### for a wide
    // number.
    const std::string_view line = rest_.substr(0, rest_.find('\n'));
    row.is_comment = line.starts_with('#') || line.starts_with('%');
    if (row.is_comment) {
      const std::string_view word = line.substr(0, line.find_first_of(" \t,;|"));
      const bool is_cell = word.size() == line.size() || line[word.size()] != ' ';
      row.is_comment =
          kind_of(word) != Kind::kGap && !(is_cell && word.size() >= 5 && is_damaged_number(word));
    }
    if (row.is_comment) rest_.remove_prefix(1);
    for (bool more = true; more;) {
      skip_blanks();
      const std::size_t begin = length - rest_.size();
      row.cells.push_back(take_cell());
      if (delimiter_ == ' ') row.spans.push_back({begin, length - rest_.size()});
      more = !rest_.empty() && rest_.front() != '\n';
      if (!rest_.empty()) rest_.remove_prefix(1);
    }
    ++line_;
    if (line == "\"\"") row.cells = {"NaN"};  // This is how pandas writes a gap in a lone column.
    row.width = row.size();
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
    if (delimiter_ != ' ') continue;
    row.width = row.size();
    row.spans.resize(row.cells.size());
  }
  return !row.cells.empty();
}

std::string shown(std::string_view cell) {
  constexpr std::size_t kMost = 40;
  std::size_t length = std::min(kMost, cell.size());
  while (length < cell.size() && (static_cast<unsigned char>(cell[length]) & 0xC0U) == 0x80U)
    ++length;
  return fmt::format("\"{}{}\"", cell.substr(0, length), length < cell.size() ? "..." : "");
}

void refuse(const std::string& source, int line, std::string_view message) {
  throw InputError(fmt::format("{}:{}: {}", source, line, message));
}

}  // namespace drmpc::csv
