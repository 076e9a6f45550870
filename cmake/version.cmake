# Run at each build with SOURCE_DIR, VERSION and OUTPUT. It rewrites OUTPUT only if the text
# changes.
set(COMMIT "")
if(EXISTS ${SOURCE_DIR}/.git)
  execute_process(COMMAND git describe --always --dirty --abbrev=12 --exclude=*
    WORKING_DIRECTORY ${SOURCE_DIR} OUTPUT_VARIABLE COMMIT
    OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()
if(NOT COMMIT)
  set(COMMIT unknown)
endif()
file(CONFIGURE OUTPUT ${OUTPUT} CONTENT [[
#include "host/support/version.hpp"
const char* const drmpc::kVersion = "@VERSION@";
const char* const drmpc::kCommit = "@COMMIT@";
]])
