// Reads columns of numbers from delimited text, as loggers, spreadsheets and MATLAB save it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "host/csv/request.hpp"
#include "host/support/matrix.hpp"

namespace drmpc::csv {

struct Numbers {
  Matrix values;
  std::vector<int> lines;           ///< The line number of each row.
  std::vector<std::string> labels;  ///< Each column's heading, or its position.
  bool took_all = false;            ///< Whether no column was picked out.
  int gaps = 0;                     ///< Rows that were skipped because a value was missing.
  int first_measured = 0;           ///< The columns before it hold labels or times.
};

/// No measured value is skipped: whatever is faulty or ambiguous throws an InputError, in which
/// `source` names the text.
Numbers read_numbers(std::string_view text, const std::string& source, const Request& request);

}  // namespace drmpc::csv
