#pragma once

#include <string>

#include "host/cases/cases.hpp"

namespace drmpc {

/// What was found or assumed about the task, as indented lines; empty if there is nothing to say.
std::string task_text(const Case& one);

}  // namespace drmpc
