// Rewrites "a formula is above a level" as simpler conditions, so that a thin band can be seen.
#pragma once

#include <vector>

#include "host/formula/graph.hpp"

namespace drmpc {

/// Expressions that are all positive exactly where `root` is above `level`. A band, such as |u| <
/// 1, gives one for each of its faces, at an even place and the next. The variables from
/// `first_uncertain` on are those that vary.
std::vector<Expression> conditions_for_exceeding(Graph& graph, Expression root, double level,
                                                 int first_uncertain);

}  // namespace drmpc
