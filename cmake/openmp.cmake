# stillmesh::openmp is the library with threads. It exists where the compiler has OpenMP.
find_package(OpenMP QUIET COMPONENTS CXX)
if(TARGET OpenMP::OpenMP_CXX AND NOT TARGET stillmesh::openmp)
  add_library(stillmesh::openmp INTERFACE IMPORTED GLOBAL)
  target_compile_definitions(stillmesh::openmp INTERFACE STILLMESH_OPENMP)
  target_link_libraries(stillmesh::openmp INTERFACE stillmesh::stillmesh OpenMP::OpenMP_CXX)
endif()
