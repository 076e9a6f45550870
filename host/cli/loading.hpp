#pragma once

#include "host/cli/commands.hpp"
#include "host/compile/cases.hpp"

namespace drmpc {

/// A watch that says on standard error what a load is doing, once that has taken a second. On a
/// terminal it keeps to one line, which it clears when its last copy goes.
Watch show_loading();

inline Cases load(const ScenarioArguments& arguments, bool quiet = false) {
  return load_cases(arguments.file, arguments.overrides, {quiet ? Watch() : show_loading()});
}

}  // namespace drmpc
