#pragma once

#include "host/backend/backend.hpp"

namespace drmpc {

/// Returns the `Control` of the process's one study, and installs the signal handlers. The first
/// Ctrl-C, SIGTERM or SIGHUP then stops the study cleanly, and a second ends the program at once.
Control& stop_on_signals();

}  // namespace drmpc
