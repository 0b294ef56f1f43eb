#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include "stillmesh/core/parallel.hpp"

int main(int argc, char** argv) {
  stillmesh::set_thread_count(1);  // the tests of threads ask for more
  return doctest::Context(argc, argv).run();
}
