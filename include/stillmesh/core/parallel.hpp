#pragma once

#include <exception>

#include "stillmesh/core/error.hpp"

#ifdef STILLMESH_OPENMP
#include <omp.h>

#include <mutex>
#include <system_error>
#include <thread>
#include <vector>
#endif

namespace stillmesh {
namespace detail {

/// The threads of a program. Only some of its files may be compiled with OpenMP, and all of them
/// must agree on the number. So those install a team, and all others find it at run time.
struct Team {
  using Task = void (*)(const void* body, int i, int thread);

  int (*size)();
  void (*resize)(int threads);
  void (*run)(int n, Task task, const void* body);
};

inline const Team* team = nullptr;

#ifdef STILLMESH_OPENMP

/// OpenMP ends the program if it cannot start a thread.
inline void require_threads(int threads) {
  std::vector<std::thread> started;
  started.reserve(threads);
  std::mutex gate;
  try {
    const std::scoped_lock closed(gate);
    while (std::ssize(started) + 1 < threads)
      started.emplace_back([&gate] { const std::scoped_lock passed(gate); });
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): their number tells
  }
  for (std::thread& thread : started) thread.join();
  if (std::ssize(started) + 1 < threads) {
    fail("only ", started.size() + 1, " of ", threads,
         " threads can start within the limits on memory and processes: choose fewer");
  }
}

inline void run_with_openmp(int n, Team::Task task, const void* body) {
  std::exception_ptr error;
  int failed = n;
#pragma omp parallel for schedule(dynamic, 1 + n / 256)
  for (int i = 0; i < n; ++i) {
    try {
      task(body, i, omp_get_thread_num());
    } catch (...) {
#pragma omp critical(stillmesh_parallel_for)
      if (i < failed) {
        failed = i;
        error = std::current_exception();
      }
    }
  }
  if (error) std::rethrow_exception(error);
}

inline void resize_openmp(int threads) {
  require_threads(threads);
  omp_set_num_threads(threads);
  run_with_openmp(1, [](const void*, int, int) {}, nullptr);  // starts them while there is room
}

inline int openmp_size() { return omp_in_parallel() != 0 ? 1 : omp_get_max_threads(); }

inline constexpr Team openmp_team{openmp_size, resize_openmp, run_with_openmp};
[[gnu::used]] inline const Team* const installed_team = team = &openmp_team;

#endif

}  // namespace detail

/// How many threads the library's loops use: OpenMP's number if a file of the program has the CMake
/// target `stillmesh::openmp`, and 1 otherwise. Results do not depend on it.
inline int thread_count() { return detail::team != nullptr ? detail::team->size() : 1; }

/// Sets that number. With more than one thread, level sets and integrands are called from several
/// threads at once. It throws `InputError` if the system cannot start so many.
inline void set_thread_count(int threads) {
  detail::require_between("the number of threads", threads, 1, 4096);
  if (detail::team != nullptr) return detail::team->resize(threads);
  if (threads > 1)
    detail::fail(threads, " threads need OpenMP: link the CMake target stillmesh::openmp");
}

namespace detail {

/// Calls `body(i, thread)` for i = 0 … n − 1, with thread < `thread_count()`. If calls throw, the
/// exception of the lowest i is passed on.
template <class Body>
void parallel_for(int n, const Body& body) {
  if (n > 1 && thread_count() > 1) {
    const auto task = [](const void* any, int i, int thread) {
      (*static_cast<const Body*>(any))(i, thread);
    };
    return team->run(n, task, &body);
  }
  for (int i = 0; i < n; ++i) body(i, 0);
}

/// Splits 0 … n − 1 into runs of a length, and calls `body(first, last)` for each first … last − 1.
template <class Body>
void parallel_runs(int n, int run, const Body& body) {
  parallel_for((n + run - 1) / run, [&](int i, int /*thread*/) {
    body(i * run, n - i * run > run ? (i + 1) * run : n);
  });
}

}  // namespace detail
}  // namespace stillmesh
