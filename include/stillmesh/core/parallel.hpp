#pragma once

#include <exception>

#include "stillmesh/core/error.hpp"

#ifdef STILLMESH_OPENMP
#include <omp.h>
#endif

namespace stillmesh {

/// How many threads the library's loops use: OpenMP's number with the CMake target
/// `stillmesh::openmp`, and 1 otherwise. Results do not depend on it.
inline int thread_count() {
#ifdef STILLMESH_OPENMP
  return omp_in_parallel() != 0 ? 1 : omp_get_max_threads();
#else
  return 1;
#endif
}

/// Sets that number. With more than one thread, level sets and integrands are called from several
/// threads at once.
inline void set_thread_count(int threads) {
  detail::require_between("the number of threads", threads, 1, 4096);
#ifdef STILLMESH_OPENMP
  omp_set_num_threads(threads);
#else
  if (threads > 1) {
    detail::fail(threads, " threads need OpenMP: link the CMake target stillmesh::openmp");
  }
#endif
}

namespace detail {

/// Calls `body(i, thread)` for i = 0 … n − 1, with thread < `thread_count()`. If calls throw, the
/// exception of the lowest i is passed on.
template <class Body>
void parallel_for(int n, const Body& body) {
#ifdef STILLMESH_OPENMP
  if (n > 1 && thread_count() > 1) {
    std::exception_ptr error;
    int failed = n;
#pragma omp parallel for schedule(dynamic, 1 + n / 256)
    for (int i = 0; i < n; ++i) {
      try {
        body(i, omp_get_thread_num());
      } catch (...) {
#pragma omp critical(stillmesh_parallel_for)
        if (i < failed) {
          failed = i;
          error = std::current_exception();
        }
      }
    }
    if (error) std::rethrow_exception(error);
    return;
  }
#endif
  for (int i = 0; i < n; ++i) body(i, 0);
}

}  // namespace detail
}  // namespace stillmesh
