# stillmesh::compiled is the library, with what does not depend on a program's lambdas instantiated once. It is built
# from the sources in stillmesh_sources, with the project's own flags, and only if a target links it.
if(NOT TARGET stillmesh::compiled)
  add_library(stillmesh_compiled STATIC EXCLUDE_FROM_ALL ${stillmesh_sources}/cuts.cpp ${stillmesh_sources}/solvers.cpp
                                        ${stillmesh_sources}/forms.cpp ${stillmesh_sources}/steps.cpp
                                        ${stillmesh_sources}/flows.cpp)
  add_library(stillmesh::compiled ALIAS stillmesh_compiled)
  target_compile_definitions(stillmesh_compiled PUBLIC STILLMESH_COMPILED)
  target_link_libraries(stillmesh_compiled PUBLIC stillmesh::stillmesh)
endif()
