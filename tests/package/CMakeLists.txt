# A user's project. ./run check package copies it out of the checkout, and builds it in each way.
cmake_minimum_required(VERSION 3.25)
project(falling_disc LANGUAGES CXX)

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(stillmesh GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(stillmesh)
elseif(SUBDIRECTORY)
  add_subdirectory(${SUBDIRECTORY})
elseif(COMPILED)
  find_package(stillmesh 1.0 REQUIRED COMPONENTS compiled)
else()
  find_package(stillmesh 1.0 REQUIRED)
endif()

add_executable(falling_disc falling_disc.cpp)
target_link_libraries(falling_disc PRIVATE stillmesh::$<IF:$<BOOL:${COMPILED}>,compiled,stillmesh>)
