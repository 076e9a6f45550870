# The flags that all of the project's code is compiled with.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_COMPILE_WARNING_AS_ERROR ${DRMPC_WERROR})

# Adds the sources of one folder to `target`, as one unity file, because most of the compile time
# goes into the libraries' headers. Folders that are added under one DRMPC_UNIT share a file.
function(drmpc_add_folder target folder)
  list(TRANSFORM ARGN PREPEND ${folder}/ OUTPUT_VARIABLE sources)
  target_sources(${target} PRIVATE ${sources})
  string(MAKE_C_IDENTIFIER ${folder} group)
  if(DRMPC_UNIT)
    set(group ${DRMPC_UNIT})
  endif()
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${DRMPC_UNITY} UNITY_BUILD_MODE GROUP)
endfunction()

# Keeps a shared library's static dependencies out of its exported symbols, where they could clash
# with a user's.
function(drmpc_hide_dependencies target)
  target_link_options(${target} PRIVATE LINKER:--exclude-libs,ALL)
endfunction()

add_library(drmpc_options INTERFACE)
target_include_directories(drmpc_options INTERFACE ${PROJECT_SOURCE_DIR})
# A multiply-add is fused only where the source says so. Otherwise instruction sets would give
# different bits.
target_compile_options(drmpc_options INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wshadow;-ffp-contract=off;-fno-math-errno>"
  "$<$<COMPILE_LANGUAGE:CUDA>:-fmad=false>")

# A sanitized build spends most of its time compiling, so it optimises only the targets that link
# drmpc_hot.
add_library(drmpc_hot INTERFACE)
target_compile_options(drmpc_hot INTERFACE $<$<CONFIG:Sanitize>:-O1>)

if(DRMPC_SANITIZE)
  target_compile_options(drmpc_options INTERFACE
    "$<$<COMPILE_LANGUAGE:CXX>:-fsanitize=${DRMPC_SANITIZE};-fno-sanitize-recover=all;-fno-omit-frame-pointer>"
    $<$<COMPILE_LANG_AND_ID:CXX,Clang>:-fsanitize-ignorelist=${CMAKE_CURRENT_LIST_DIR}/sanitizer_ignores.txt>)
  target_link_options(drmpc_options INTERFACE -fsanitize=${DRMPC_SANITIZE})
  target_compile_definitions(drmpc_options INTERFACE _GLIBCXX_ASSERTIONS)
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  # libstdc++ 12's stable_sort uses a deprecated function.
  add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-Wno-deprecated-declarations>)
endif()
