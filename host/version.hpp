#pragma once

namespace drmpc {

extern const char* const kVersion;
/// The commit that the program was built from, with "-dirty" if it was changed; or "unknown".
extern const char* const kCommit;

}  // namespace drmpc
