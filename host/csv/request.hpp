// What is wanted of a delimited file, and what the user has said about it.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace drmpc::csv {

/// A heading, in any letter case, or a position from 0.
using Column = std::variant<std::string, int>;

struct Numbers;

struct Request {
  /// If there are none, the columns headed `usual` are read, or failing that all of them.
  std::vector<Column> columns;
  std::vector<std::string> usual;
  int width = 0;  ///< How many columns are needed; 0 if any number will do.

  /// A log's gaps are skipped, and its values are screened for codes. Any other file must have no
  /// gaps. Each member below is the key of [uncertainty] with the same name.
  bool is_log = false;
  char decimal = '\0';  ///< '.' or ',', if the user has said which.
  std::optional<int> skip_rows = {};
  std::optional<std::vector<double>> missing = {};
  std::vector<std::string> missing_words = {};  ///< The entries of `missing` that are text.

  std::string table = "uncertainty";  ///< The table that has those keys, for messages.
  /// If it is set, it rearranges the columns, and returns how many of the first hold labels or
  /// times. No number in those is a code for a gap.
  std::function<int(Numbers&)> arrange = {};

  /// Whether the user has said that a table which begins on this line begins with data.
  bool vouches_for(int line) const { return skip_rows == 0 || skip_rows == line - 1; }
};

}  // namespace drmpc::csv
