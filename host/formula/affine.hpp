// Affine arithmetic on formulas themselves: bounds whose error shrinks with the square of the box.
#pragma once

#include <span>
#include <vector>

#include "host/formula/enclosure.hpp"

namespace drmpc {

/// With a deviation d_i of each source of variation, the value is within `error` of centre + sum_i
/// derivatives[i] d_i, and is in `range`. Where `error` is not finite, only the range holds.
struct AffineForm {
  Expression centre;
  std::vector<Expression> derivatives;
  Expression error;
  Enclosure range;
};

struct AffineForms {
  std::vector<AffineForm> of_roots;
  // Each is 1 or 0. The forms hold only where no root, logarithm or power has a negative argument.
  Expression may_be_undefined;
  Expression is_undefined;
};

/// Builds in `graph` the forms of `roots` of `from`, given those of its variables. Deviation i is
/// at most `reaches[i]` in size.
AffineForms affine_forms(Graph& graph, const Graph& from, std::span<const Expression> roots,
                         std::span<const AffineForm> variables,
                         std::span<const Expression> reaches);

}  // namespace drmpc
