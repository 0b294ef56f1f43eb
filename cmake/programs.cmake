# The settings of this project's own programs. None of them reaches a user of the library.
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_CXX_EXTENSIONS OFF)

# For the programs that take the headers alone.
add_library(stillmesh_headers INTERFACE)
target_link_libraries(stillmesh_headers INTERFACE stillmesh::stillmesh)
target_compile_options(stillmesh_headers INTERFACE -Wall -Wextra -Wpedantic -Wshadow)
target_compile_definitions(stillmesh_headers INTERFACE STILLMESH_DATA="${PROJECT_SOURCE_DIR}/data")

# For all others.
target_link_libraries(stillmesh_compiled PRIVATE stillmesh_headers)
add_library(stillmesh_program INTERFACE)
target_link_libraries(stillmesh_program INTERFACE stillmesh_headers stillmesh::compiled)

# For those that choose their number of threads.
add_library(stillmesh_threaded INTERFACE)
target_link_libraries(stillmesh_threaded INTERFACE stillmesh_program $<TARGET_NAME_IF_EXISTS:stillmesh::openmp>)

if(STILLMESH_NATIVE)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=native STILLMESH_HAS_MARCH_NATIVE)
  if(STILLMESH_HAS_MARCH_NATIVE)
    target_compile_options(stillmesh_headers INTERFACE -march=native)
  endif()
endif()

# g++ before 12.3 warns of its own AVX-512 intrinsics, where Eigen uses them.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12.3)
  target_compile_options(stillmesh_headers INTERFACE -Wno-maybe-uninitialized -Wno-uninitialized)
endif()
