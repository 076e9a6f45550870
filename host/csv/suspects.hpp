// Numbers in a log that may be no measurements: codes for "not measured", and numeric headers.
// Nothing here drops one. It is the user who must say, because a real extreme looks the same.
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
