// The lookup tables of a scenario, [table.NAME].
#pragma once

#include "host/document/formula_field.hpp"

namespace drmpc {

/// Lets formulas call the tables. One whose numbers are still formulas is left out.
void add_tables(const Field& root, Graph& graph, Names& names);

}  // namespace drmpc
