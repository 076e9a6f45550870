// Finds numbers in a log that may not be measurements: codes for "not measured", and numeric
// headers. A real extreme looks the same, so nothing here drops a value. These are refused until
// the user decides, with `uncertainty.missing` or `uncertainty.skip_rows`:
//
// - A common code: all nines (99, -999.9), a limit of a number type (32767), a fill value (1e20),
//   or another that loggers use. It is suspect if its nearest neighbour is over a quarter of its
//   size away and that gap is large beside the spread, or if it is the only negative value. Values
//   just under a code, such as 997 and 998 under 999, are judged together with it.
// - A code that is also a plain value, such as -1, -9, -100 or 255. It is suspect only among five
//   or more other values, and well apart from them.
// - A first row that lies several ranges from the rest, or that counts the rows.
//
// A last row that is the sum of the others is always refused. Any other value, or group of a few,
// that is ten ranges from the rest is read, with a warning. A code that lies among the real values
// cannot be detected.
#pragma once

#include <span>
#include <string>

#include "host/csv/numbers.hpp"

namespace drmpc::csv {

/// Such as 99, -999.9 and 32767.
bool looks_like_code(double value);

/// Whether `value` is many times further from `rest` than they are from each other.
bool is_far(double value, std::span<const double> rest);

/// How to settle whether the rows from `first_line` to `last_line` are data.
std::string skip_rows_advice(int first_line, int last_line);

/// Such as "has 4000 on line 7, far from the rest of ...", of a value that is no known code; or
/// empty.
std::string outlier_in(const Numbers& numbers);

/// Throws InputError for a code, a first row or a total that the request does not settle.
void refuse_suspects(const Numbers& numbers, const std::string& source, const Request& request);

}  // namespace drmpc::csv
