# Installs the kit: the program and its CUDA module, with every library but glibc and cuBLAS in lib/.

# An RPATH, unlike a RUNPATH, also serves the libraries' own needs and comes before LD_LIBRARY_PATH,
# where a cluster's modules may have put an older C++ runtime.
foreach(target drmpc ${DRMPC_MODULES})
  set_target_properties(${target} PROPERTIES INSTALL_RPATH "$ORIGIN/lib" INSTALL_RPATH_USE_LINK_PATH OFF)
  target_link_options(${target} PRIVATE LINKER:--disable-new-dtags LINKER:--as-needed)
endforeach()

# FindHDF5 leaves out of its target what the static library needs.
target_link_libraries(hdf5::hdf5 INTERFACE ${HDF5_C_LIBRARY_sz} ${HDF5_C_LIBRARY_z})
target_link_libraries(hdf5::hdf5_hl INTERFACE hdf5::hdf5)

install(TARGETS drmpc ${DRMPC_MODULES} RUNTIME_DEPENDENCY_SET libraries
  RUNTIME DESTINATION . LIBRARY DESTINATION .)
install(RUNTIME_DEPENDENCY_SET libraries DESTINATION lib
  PRE_EXCLUDE_REGEXES "^ld-linux" "^lib(c|m|dl|rt|pthread)\\.so" "^libcublas")
install(FILES LICENSE DESTINATION .)
install(DIRECTORY docs DESTINATION . FILES_MATCHING PATTERN "*.md" PATTERN pictures EXCLUDE)
