#pragma once

#include "host/backend/backend.hpp"

namespace drmpc {

/// The control of the process's one study. From now on, the first Ctrl-C, SIGTERM or SIGHUP stops
/// it in good order, and a second ends the program at once.
Control& stop_on_signals();

}  // namespace drmpc
