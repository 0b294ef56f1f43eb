stillmesh_require(doctest)

# The files of a group are compiled as one, since they share most instantiations.
add_library(stillmesh_test_main OBJECT main.cpp)
target_link_libraries(stillmesh_test_main PUBLIC stillmesh_threaded stillmesh_doctest)
function(stillmesh_test_group name)
  list(TRANSFORM ARGN APPEND "/*.cpp")
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  add_executable(test_${name} ${sources})
  set_target_properties(test_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(test_${name} PRIVATE .)
  target_link_libraries(test_${name} PRIVATE stillmesh_test_main)
  add_test(NAME ${name} COMMAND test_${name})
endfunction()

stillmesh_test_group(geometry element mesh quadrature cut io)
stillmesh_test_group(solvers space forms linalg time)
stillmesh_test_group(models body models)

# The programs are tested from outside, in Python. ./run test names one that has meshio.
find_program(STILLMESH_PYTHON python3)
if(NOT STILLMESH_PYTHON)
  message(WARNING "Without python3, the drivers and the package are not tested")
  return()
endif()
foreach(name layers package driver bodies output study)
  add_test(NAME ${name} COMMAND ${STILLMESH_PYTHON} -B -m unittest -v test_${name}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/programs)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "STILLMESH_BUILD=${PROJECT_BINARY_DIR}")
endforeach()
