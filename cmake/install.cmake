include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/stillmesh)
target_include_directories(stillmesh INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
foreach(name find_dependencies debian_depends pc_requires pc_flags)
  set(${name} "")
endforeach()

# A library that had to be fetched is installed along, in a folder of its own.
set(bundle ${CMAKE_INSTALL_INCLUDEDIR}/stillmesh-bundled)
if(stillmesh_Eigen3_fetched)
  install(DIRECTORY ${stillmesh_Eigen3_fetched}/Eigen DESTINATION ${bundle})
  file(GLOB licences ${stillmesh_Eigen3_fetched}/COPYING.*)
  install(FILES ${licences} DESTINATION ${CMAKE_INSTALL_DOCDIR}/Eigen)
else()
  target_link_libraries(stillmesh INTERFACE $<INSTALL_INTERFACE:Eigen3::Eigen>)
  string(APPEND find_dependencies "find_dependency(Eigen3 CONFIG)\nif(Eigen3_VERSION VERSION_LESS 3.4)\n"
                                  "  find_dependency(Eigen3 3.4 CONFIG)\nendif()\n")
  list(APPEND debian_depends "libeigen3-dev (>= 3.4)")
  set(pc_requires "eigen3 >= 3.4")
endif()
if(stillmesh_Boost_fetched)
  install(DIRECTORY ${stillmesh_Boost_fetched}/boost DESTINATION ${bundle})
  target_compile_definitions(stillmesh INTERFACE $<INSTALL_INTERFACE:BOOST_MATH_STANDALONE>)
  install(FILES ${stillmesh_Boost_fetched}/../LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR}/Boost OPTIONAL)
  string(APPEND pc_flags " -DBOOST_MATH_STANDALONE")
else()
  target_link_libraries(stillmesh INTERFACE $<INSTALL_INTERFACE:Boost::headers>)
  string(APPEND find_dependencies "find_dependency(Boost 1.74 CONFIG)\n")
  list(APPEND debian_depends "libboost-dev (>= 1.74)")
endif()
if(stillmesh_Eigen3_fetched OR stillmesh_Boost_fetched)
  target_include_directories(stillmesh INTERFACE $<INSTALL_INTERFACE:${bundle}>)
  string(APPEND pc_flags " -I\${includedir}/stillmesh-bundled")
endif()

install(DIRECTORY include/stillmesh TYPE INCLUDE FILES_MATCHING PATTERN *.hpp)
install(FILES LICENSE CITATION.cff TYPE DOC)
install(TARGETS stillmesh EXPORT stillmesh-targets)
install(EXPORT stillmesh-targets NAMESPACE stillmesh:: DESTINATION ${package_dir})
configure_file(cmake/stillmesh-config.cmake.in stillmesh-config.cmake @ONLY)
# A program for one release works with all later ones.
write_basic_package_version_file(stillmesh-config-version.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES ${PROJECT_BINARY_DIR}/stillmesh-config.cmake ${PROJECT_BINARY_DIR}/stillmesh-config-version.cmake
              cmake/compiled.cmake cmake/openmp.cmake cmake/petsc.cmake
        DESTINATION ${package_dir})
install(DIRECTORY src DESTINATION ${package_dir})

# The pkg-config file finds the headers from its own place, so the prefix may move.
cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX BASE_DIRECTORY ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig
           OUTPUT_VARIABLE pc_to_prefix)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_INCLUDEDIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX}
           OUTPUT_VARIABLE pc_includedir)
configure_file(cmake/stillmesh.pc.in stillmesh.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/stillmesh.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/package.cmake)
endif()
