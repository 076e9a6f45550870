#pragma once

namespace drmpc {

/// The command line: arguments in, and an exit status out.
int run_program(int argc, const char* const* argv);

}  // namespace drmpc
