#pragma once

#include <string>

#include "host/backend/choose_backend.hpp"
#include "host/cluster/link.hpp"

namespace drmpc {

/// Runs what the leader grants until it grants no more. A failure goes to the leader to report.
void serve_leader(Link& link, const std::string& purpose, BackendOptions hardware,
                  Control& control);

}  // namespace drmpc
