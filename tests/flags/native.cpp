// Compiled with threads, and for this machine's vector units.

#include "solve.hpp"

double solve_with_all_flags() {
  stillmesh::set_thread_count(stillmesh::detail::team != nullptr ? 3 : 1);
  return solve_for_middle([](const auto& /*x*/) { return 4.0; });
}
