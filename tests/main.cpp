#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cstdlib>

#include "stillmesh/core/parallel.hpp"

int main(int argc, char** argv) {
  stillmesh::set_thread_count(1);  // the tests of threads ask for more
  setenv("RC_PARAMS", "seed=1 max_success=25 max_discard_ratio=20 noshrink=1",
         0);  // unless it is set
  return doctest::Context(argc, argv).run();
}
