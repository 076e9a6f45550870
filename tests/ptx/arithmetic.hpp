#pragma once

#include <string>

#include "tests/ptx/program.hpp"

namespace ptx {

struct Operation {
  Compute compute;
  int sources;
};

/// For an opcode with all its modifiers, as in "fma.rn.f64". Null if it is not known.
const Operation* find_operation(const std::string& opcode);

}  // namespace ptx
