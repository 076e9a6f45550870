// Works out the delimiter and the decimal mark of delimited text, which the text does not state.
#pragma once

#include <string>
#include <string_view>

#include "host/csv/request.hpp"
#include "host/csv/rows.hpp"

namespace drmpc::csv {

/// The rows of `text`, split at its delimiter.
Rows rows_of(std::string_view text, const std::string& source, const Request& request);

/// Checks that the numbers of a file agree on a decimal mark, and that it cannot be grouping
/// thousands instead.
class DecimalMarks {
 public:
  DecimalMarks(const std::string& source, const Request& request)
      : source_(source), request_(request), mark_(request.decimal) {}

  void add(const std::string& number, int line);
  void finish() const;

 private:
  const std::string& source_;
  const Request& request_;
  char mark_;
  bool proven_ = false;
  bool has_hundreds_ = false;  ///< Whether a number has three digits and no mark.
  std::string first_;          ///< The first number that has a mark.
  int first_line_ = 0;
};

}  // namespace drmpc::csv
