// Says what a cell holds.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace drmpc::csv {

enum class Kind : std::uint8_t {
  kNumber,
  kGap,    ///< Empty, or a mark for "not measured".
  kStamp,  ///< A date or a time.
  kText,
};

Kind kind_of(std::string_view cell);

std::string_view trimmed(std::string_view text);

/// The value of a cell that is one finite number, with a decimal point or a decimal comma.
std::optional<double> number_in(std::string_view cell);

/// Whether text stands for a value that was measured, as "3.5 m", ">100", "inf" and "#####" do.
/// Such values are often the extreme ones, so they are never taken for a gap, a title or a legend.
bool is_damaged_number(std::string_view cell);

}  // namespace drmpc::csv
