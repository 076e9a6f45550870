// Verdicts and changes, for people and for CI servers.
#pragma once

#include <string>

#include "host/analysis/verdicts/changes.hpp"

namespace drmpc {

/// A table of the verdicts, with what each requirement says. It leaves out the warnings.
std::string verdicts_text(const Verdicts& verdicts);
/// One line, which counts the verdicts.
std::string tally_of_verdicts(const Verdicts& verdicts);
/// A test case for each verdict. One that is undecided is an error, so that it never looks green.
std::string as_junit(const Verdicts& verdicts);

std::string changes_text(const Changes& changes);

}  // namespace drmpc
