#pragma once

namespace drmpc {

extern const char* const kVersion;
/// The commit that the program was built from, with "-dirty" if it was changed; or "unknown".
extern const char* const kCommit;

/// The start of every loaded module's table. It tells whether the module comes from this build, and
/// so whether the rest of the table can be used.
struct ModuleBuild {
  const char* version;
  const char* commit;
};

}  // namespace drmpc
