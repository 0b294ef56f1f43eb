# Keeps the cache of a project that includes this one as it was, but for advanced entries.
# stillmesh_cache_before holds the names that the cache had before project().
get_cmake_property(added CACHE_VARIABLES)
list(REMOVE_ITEM added ${stillmesh_cache_before})
foreach(name IN LISTS added)
  if(name MATCHES "^CMAKE_PROJECT_VERSION")
    # project() lends its version to a parent that has none.
    unset(${name} CACHE)
  else()
    mark_as_advanced(${name})
  endif()
endforeach()
