// Measurements of w that are a true distribution.
#pragma once

#include <memory>

#include "host/support/matrix.hpp"

namespace drmpc {

/// A row for each, bin by bin; or null. The cases of a sweep share them.
using Log = std::shared_ptr<const Matrix>;

}  // namespace drmpc
