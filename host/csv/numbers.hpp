// Reads columns of numbers from delimited text, as loggers, spreadsheets and MATLAB save it.
#pragma once

#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "host/scenario/matrix.hpp"

namespace drmpc::csv {

/// A heading, in any letter case, or a position from 0.
using Column = std::variant<std::string, int>;

struct Request {
  /// If there are none, the columns headed `usual` are read, or failing that all of them.
  std::vector<Column> columns;
  std::vector<std::string> usual;
  int width = 0;            ///< How many columns are needed; 0 if any number will do.
  char decimal = '\0';      ///< '.' or ',', if the user has said which.
  std::string decimal_key;  ///< Where they can say it; empty if they cannot.
};

struct Numbers {
  Matrix values;
  std::vector<int> lines;           ///< Of each row.
  std::vector<std::string> labels;  ///< Of each column: its heading, or its position.
  bool took_all = false;            ///< Whether no column was picked out.
};

/// No row of data is ever passed over: whatever is faulty or ambiguous is an InputError, in which
/// `source` names the text.
Numbers read_numbers(std::string_view text, const std::string& source, const Request& request);

}  // namespace drmpc::csv
