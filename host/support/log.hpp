// A log: measurements of w that serve as its true distribution.
#pragma once

#include <memory>

#include "host/support/matrix.hpp"

namespace drmpc {

/// One row for each measurement, sorted by bin; or null. The cases of a sweep share the matrix.
using Log = std::shared_ptr<const Matrix>;

}  // namespace drmpc
