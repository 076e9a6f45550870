// Includes the public error types, and adds a helper for their messages.
#pragma once

#include <cerrno>
#include <string>
#include <system_error>

#include "host/support/public/drmpc/errors.hpp"  // IWYU pragma: export

namespace drmpc {

/// Why the last system call failed.
inline std::string system_reason() { return std::generic_category().message(errno); }

}  // namespace drmpc
