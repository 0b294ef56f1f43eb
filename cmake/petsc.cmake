# stillmesh::petsc is the library with distributed meshes. It exists where pkg-config knows PETSc and MPI.
find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND AND NOT TARGET stillmesh::petsc)
  pkg_check_modules(stillmesh_petsc QUIET IMPORTED_TARGET GLOBAL PETSc>=3.18 mpi-c)
  if(TARGET PkgConfig::stillmesh_petsc)
    # PETSc's own compiler options are none of a user's business.
    set_target_properties(PkgConfig::stillmesh_petsc PROPERTIES INTERFACE_COMPILE_OPTIONS "")
    add_library(stillmesh::petsc INTERFACE IMPORTED GLOBAL)
    target_link_libraries(stillmesh::petsc INTERFACE stillmesh::stillmesh PkgConfig::stillmesh_petsc)
  endif()
endif()
