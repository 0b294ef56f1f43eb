function(stillmesh_example name)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE stillmesh_program ${ARGN})
endfunction()

# Built on demand. The tests compile them as one program, which is much quicker. One shows that the headers
# alone will do.
file(GLOB tutorials CONFIGURE_DEPENDS tutorials/*.cpp)
foreach(source ${tutorials})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  if(name STREQUAL "poisson")
    target_link_libraries(${name} PRIVATE stillmesh_headers)
  else()
    target_link_libraries(${name} PRIVATE stillmesh_program)
    set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL ON EXPORT_COMPILE_COMMANDS OFF)
  endif()
endforeach()

stillmesh_example(falling_disc)
if(TARGET stillmesh::petsc)
  stillmesh_example(parallel_poisson stillmesh::petsc)
endif()

add_subdirectory(drivers)
