include(CMakePackageConfigHelpers)

install(TARGETS drmpc)
install(TARGETS drmpc_library EXPORT drmpc FILE_SET HEADERS)
if(DRMPC_MODULES)
  install(TARGETS ${DRMPC_MODULES} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/drmpc)
endif()
install(DIRECTORY data/ DESTINATION ${CMAKE_INSTALL_DATADIR}/drmpc/examples)
install(FILES README.md LICENSE CITATION.cff CONTRIBUTING.md TYPE DOC)
install(DIRECTORY docs TYPE DOC PATTERN conf.py EXCLUDE PATTERN __pycache__ EXCLUDE)

# A program that was written against one release works with every later one.
set(config ${CMAKE_INSTALL_LIBDIR}/cmake/drmpc)
write_basic_package_version_file(drmpcConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT drmpc NAMESPACE drmpc:: FILE drmpcConfig.cmake DESTINATION ${config})
install(FILES ${PROJECT_BINARY_DIR}/drmpcConfigVersion.cmake DESTINATION ${config})
