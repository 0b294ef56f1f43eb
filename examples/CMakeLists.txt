stillmesh_require(CLI11)

# What the drivers share. The models are compiled once, here.
add_library(stillmesh_flags STATIC support/flags.cpp support/bodies_file.cpp)
target_include_directories(stillmesh_flags PUBLIC .)
target_link_libraries(stillmesh_flags PUBLIC stillmesh_threaded stillmesh_CLI11)
add_library(stillmesh_unfitted OBJECT support/unfitted_2d.cpp support/unfitted_3d.cpp)
add_library(stillmesh_fitted OBJECT support/fitted.cpp)
foreach(models stillmesh_unfitted stillmesh_fitted)
  target_include_directories(${models} PRIVATE .)
  target_link_libraries(${models} PRIVATE stillmesh_threaded)
endforeach()

function(stillmesh_example name)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE stillmesh_program ${ARGN})
endfunction()

stillmesh_example(demo)
stillmesh_example(falling_disc)
stillmesh_example(falling_body stillmesh_flags stillmesh_unfitted)
stillmesh_example(ale_reference stillmesh_flags stillmesh_fitted)
stillmesh_example(convergence_study stillmesh_flags stillmesh_unfitted stillmesh_fitted)
target_sources(convergence_study PRIVATE support/study.cpp)
