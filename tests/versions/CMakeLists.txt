# A user's project, which ./run check versions builds against the newest of all that stillmesh needs.
cmake_minimum_required(VERSION 3.24)
project(versions CXX)
find_package(stillmesh REQUIRED COMPONENTS petsc)
add_compile_options(-O1 -Wall -Wextra -Werror)

add_executable(serial serial.cpp)
target_link_libraries(serial PRIVATE stillmesh::stillmesh)
add_executable(parallel parallel.cpp)
target_link_libraries(parallel PRIVATE stillmesh::petsc)
