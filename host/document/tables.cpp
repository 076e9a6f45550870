#include "host/document/tables.hpp"

#include <algorithm>

#include "host/document/keys.hpp"
#include "host/support/limits.hpp"

namespace drmpc {
namespace {

Knots read_knots(const Field& table) {
  const Field x = table["x"].required("the table's arguments in rising order, or its file");
  const Field y = table["y"].required("the table's value at each x");
  x.require(x.is_list(), "is not a list; give the table's arguments in rising order");
  const auto count = static_cast<int>(x.node()->as_array()->size());
  x.require(count >= 1 && count <= limits::kTablePoints, "has {} entries; give from 1 to {}", count,
            limits::kTablePoints);
  const Vector xs = x.vector({count, "point"});
  const Vector ys = y.vector({count, "entry of x"});
  const bool is_linear = table["interpolation"].choice({"linear", "previous"}) == 0;
  Knots knots{{xs[0], ys[0], 0, 0}};
  for (int i = 1; i < count; ++i) {
    x.require(xs[i] > xs[i - 1], "has {} after {}; give each x once, in rising order", xs[i],
              xs[i - 1]);
    if (is_linear) knots.back().slope = (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1]);
    knots.push_back({xs[i], ys[i], 0, 0});
  }
  return knots;
}

}  // namespace

void add_tables(const Field& root, Graph& graph, Names& names) {
  for (const auto& [name, table] : root["table"].members()) {
    table.require(is_free_name(name) && std::ranges::count(function_names(), name) == 0,
                  "is not a name that a formula can call; use letters, digits and _, and not the "
                  "name of a function");
    table.require(table.node()->is_table(), "is not a table; write [table.NAME], and then x and y");
    table.with_keys(keys_of("table"));
    const auto waits = [](const Field& list) { return list && has_formula(*list.node()); };
    if (!waits(table["x"]) && !waits(table["y"]) && !names.contains(table_name(name)))
      names[table_name(name)] = graph.table(read_knots(table));
  }
}

}  // namespace drmpc
