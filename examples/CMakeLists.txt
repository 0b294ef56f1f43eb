stillmesh_require(CLI11)

# What the drivers share. The models are compiled once, here.
add_library(stillmesh_flags STATIC support/flags.cpp support/config.cpp support/bodies_file.cpp
                                   support/case.cpp support/folder.cpp)
set_target_properties(stillmesh_flags PROPERTIES UNITY_BUILD ON)
target_include_directories(stillmesh_flags PUBLIC .)
target_link_libraries(stillmesh_flags PUBLIC stillmesh_threaded stillmesh_CLI11)
add_library(stillmesh_unfitted OBJECT support/unfitted_2d.cpp support/unfitted_3d.cpp)
add_library(stillmesh_fitted OBJECT support/fitted.cpp)
add_library(stillmesh_flow OBJECT support/flow_2d.cpp support/flow_3d.cpp)
foreach(models stillmesh_unfitted stillmesh_fitted stillmesh_flow)
  target_include_directories(${models} PRIVATE .)
  target_link_libraries(${models} PRIVATE stillmesh_threaded)
endforeach()

function(stillmesh_example name)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE stillmesh_program ${ARGN})
endfunction()

# Built on demand. The tests compile them as one program, which is much quicker.
file(GLOB tutorials CONFIGURE_DEPENDS tutorials/*.cpp)
foreach(source ${tutorials})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE stillmesh_program)
  if(NOT name STREQUAL "poisson")
    set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL ON EXPORT_COMPILE_COMMANDS OFF)
  endif()
endforeach()

stillmesh_example(demo)
stillmesh_example(falling_disc)
stillmesh_example(falling_body stillmesh_flags stillmesh_unfitted)
stillmesh_example(settling stillmesh_flags stillmesh_flow)
stillmesh_example(ale_reference stillmesh_flags stillmesh_fitted)
stillmesh_example(convergence_study stillmesh_flags stillmesh_unfitted stillmesh_fitted)
target_sources(convergence_study PRIVATE support/study.cpp)
