#pragma once

namespace drmpc {

extern const char* const kVersion;
/// The commit that the program was built from, with "-dirty" if it was changed; or "unknown".
extern const char* const kCommit;

/// What the table of a loaded module begins with. It tells whether the rest may be relied on.
struct ModuleBuild {
  const char* version;
  const char* commit;
};

}  // namespace drmpc
