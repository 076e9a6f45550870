// Finds columns by their headings.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/csv/request.hpp"
#include "host/csv/shape.hpp"

namespace drmpc::csv {

struct Headed {
  int index;  ///< The header's position among the rows.
  Row header;
  std::vector<int> places;
  Block block;
};

/// The cells that equal `name` exactly, or if none does, ignoring letter case.
std::vector<int> cells_named(const Row& row, std::string_view name);

bool has_headings(const Row& row, const std::vector<Column>& columns);

/// Finds the header: of the rows that have all the headings in `columns`, the one with the most
/// data under it. Data begin no earlier than the row `first`.
std::optional<Headed> find_headed(std::span<const Row> rows, int first,
                                  const std::vector<Column>& columns, const std::string& source);

/// Says which of `columns` the `header` lacks. With no header, the data begin on `first_line`.
[[noreturn]] void refuse_missing_heading(const Row& header, int first_line,
                                         const std::vector<Column>& columns,
                                         const std::string& source);

}  // namespace drmpc::csv
