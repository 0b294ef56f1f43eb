#pragma once

#include <benchmark/benchmark.h>

#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;

/// A ball in the unit square or cube, at one of two places that are a fifth of a cell apart.
template <int Dim, int Order>
struct Scene {
  static constexpr double h = Dim == 2 ? 0.0125 : 0.1;

  sm::Mesh<Dim> mesh = sm::box_mesh<Dim>({}, sm::Point<Dim>::Constant(1), h);

  static sm::Shape<Dim> domain(long turn = 0) {
    return ~sm::ball<Dim>(0.2, sm::Point<Dim>::Constant(0.47 + (turn % 2 == 0 ? 0 : h / 5)));
  }
  [[nodiscard]] sm::Cut<Dim> cut(long turn = 0,
                                 sm::Geometry geometry = sm::Geometry::curved) const {
    return sm::cut(mesh, domain(turn), {.order = Order, .strip = h / 2, .geometry = geometry});
  }
};

/// Registers a benchmark for each dimension and order.
#define EACH_ELEMENT(name, ...)                                     \
  BENCHMARK(name<2, 1>)->Unit(benchmark::kMillisecond) __VA_ARGS__; \
  BENCHMARK(name<2, 2>)->Unit(benchmark::kMillisecond) __VA_ARGS__; \
  BENCHMARK(name<2, 4>)->Unit(benchmark::kMillisecond) __VA_ARGS__; \
  BENCHMARK(name<3, 1>)->Unit(benchmark::kMillisecond) __VA_ARGS__; \
  BENCHMARK(name<3, 2>)->Unit(benchmark::kMillisecond) __VA_ARGS__; \
  BENCHMARK(name<3, 3>)->Unit(benchmark::kMillisecond) __VA_ARGS__
