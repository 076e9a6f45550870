// Compiles the scenario of each draw of [vary].
//
// A search for an initial trajectory takes seconds, and adapting a similar task's takes far less.
// So a draw starts from the trajectories of the nearest *anchors*, which are a few fixed draws that
// start from the nominal one in turn. An anchor is solved when it is first needed. The result thus
// depends on the values alone, and not on which sequences ran before.
#pragma once

#include <string>

#include "host/task/compiled.hpp"

namespace drmpc {

/// Sets `with_values` of a scenario that has [vary]. `text` is its `Case::text`.
void allow_variation(const std::string& text, CompiledScenario& nominal);

}  // namespace drmpc
