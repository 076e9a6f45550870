# Writes `output`, a source file that holds every scenario in data/.
function(drmpc_embed_examples output)
  file(GLOB scenarios CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/data/*.toml)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scenarios})
  set(entries "")
  foreach(scenario IN LISTS scenarios)
    cmake_path(GET scenario STEM name)
    file(READ ${scenario} text)
    string(APPEND entries "    {\"${name}\", R\"toml(${text})toml\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT ${output} @ONLY CONTENT [[
#include "host/document/examples.hpp"
std::span<const drmpc::Example> drmpc::examples() {
  static constexpr Example kExamples[] = {
@entries@  };
  return kExamples;
}
]])
endfunction()
