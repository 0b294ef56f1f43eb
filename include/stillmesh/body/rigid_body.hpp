#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "stillmesh/body/body_state.hpp"
#include "stillmesh/cut/cut.hpp"
#include "stillmesh/forms/integral.hpp"
#include "stillmesh/mesh/axisymmetric.hpp"
#include "stillmesh/mesh/box_mesh.hpp"

namespace stillmesh {

/// A moment of inertia in 2D, and a tensor in the body's own axes in 3D.
template <int Dim>
using Inertia = std::conditional_t<Dim == 2, double, Tensor<3>>;

/// The velocity of a degree of freedom that is not free, as a function of time.
using Prescribed = std::function<double(double time)>;

/// Holds a degree of freedom still.
inline double held_still(double /*time*/) { return 0; }

/// What a body is, and how it starts.
template <int Dim>
struct RigidBody {
  Shape<Dim> shape;  ///< With its centre of mass at the origin, and with known bounds.
  double mass = 1;   ///< The whole mass, not a density; above 0.
  std::optional<Inertia<Dim>> inertia{};  ///< Without it, the body does not turn freely.
  BodyState<Dim> start{};  ///< Its place and velocities at `MotionOptions::start_time`.
  /// Acts besides gravity and the bulk. It is evaluated at the end of each step, so it may be
  /// stiff.
  std::function<Wrench<Dim>(const BodyState<Dim>& state, double time)> applied{};
  /// For each of the `freedoms`; an empty entry is free.
  std::array<Prescribed, freedoms<Dim>> prescribed{};
  /// The velocity of its surface against the rest of it, as of a swimmer, at a point `y`. Both are
  /// in the body's own axes, and only the tangential part counts. It acts on a fluid.
  std::function<Point<Dim>(const Point<Dim>& y)> slip{};

  /// Whether it has an inertia, or a rotation that is prescribed.
  [[nodiscard]] bool turns() const {
    return inertia || std::any_of(prescribed.begin() + Dim, prescribed.end(),
                                  [](const Prescribed& rate) { return rate != nullptr; });
  }
};

/// Lets a structured binding name the members up to `prescribed`.
template <std::size_t I, detail::IsA<RigidBody> Given>
auto&& get(Given&& given) {
  return detail::member<I, Given>(given.shape, given.mass, given.inertia, given.start,
                                  given.applied, given.prescribed);
}

namespace detail {

/// Whether each freedom that could move it is `held_still`.
template <int Dim>
bool stands_still(const RigidBody<Dim>& body) {
  for (int i = 0; i < freedoms<Dim>; ++i) {
    const auto* rate = body.prescribed[i].template target<double (*)(double)>();
    const bool cannot_turn =
        i >= Dim && !body.prescribed[i] && !body.inertia && body.start.omega.isZero();
    if (!cannot_turn && (rate == nullptr || *rate != held_still)) return false;
  }
  return true;
}

template <int Dim>
Bounds<Dim> bounds_of_body(const Shape<Dim>& shape) {
  const auto box = shape.bounds();
  if (!box) fail("a body's shape has no known bounds: give them with shape.bounded(box)");
  return *box;
}

/// A shape, cut out of a small mesh around it.
template <int Dim>
Cut<Dim> cut_alone(const Shape<Dim>& shape, int cells, int order) {
  const Bounds<Dim> box = bounds_of_body(shape);
  std::array<std::vector<double>, Dim> lines;
  for (int axis = 0; axis < Dim; ++axis) {
    for (int i = 0; i <= cells; ++i) {
      lines[axis].push_back(std::lerp(box.lower[axis], box.upper[axis], 1.1 * i / cells - 0.047));
    }
  }
  Cut<Dim> result(grid_mesh<Dim>(lines), shape, {.order = order});
  if (result.cut_cells().empty()) {
    fail("a body's shape has no surface within its bounds: make its level set negative inside it");
  }
  return result;
}

template <int Dim>
std::vector<RulePoint<Dim>> sample_surface(const Shape<Dim>& shape) {
  const Measure<Dim> surface = cut_alone(shape, Dim == 2 ? 24 : 10, 1).interface();
  std::vector<RulePoint<Dim>> samples;
  for (const Piece<Dim>& piece : surface.region()->pieces) {
    Point<Dim> moment;
    double area = 0;
    for (const auto& point : piece.points) {
      moment += point.weight * point.x;
      area += point.weight;
    }
    const auto offset = [&](const RulePoint<Dim>& point) {
      return (area * point.x - moment).squaredNorm();
    };
    samples.push_back(
        *std::min_element(piece.points.begin(), piece.points.end(),
                          [&](const auto& a, const auto& b) { return offset(a) < offset(b); }));
    samples.back().weight = area;
  }
  return samples;
}

template <int Dim>
using Samples = std::shared_ptr<const std::vector<RulePoint<Dim>>>;

/// Points of a shape's surface, each with the area that it stands for.
template <int Dim>
Samples<Dim> surface_samples(const Shape<Dim>& shape) {
  return shape.remembered({"samples", 0}, [&] { return sample_surface(shape); });
}

template <int Dim>
struct Moments {
  double mass;
  Point<Dim> centre;
  Inertia<Dim> inertia;
};

template <int Dim, class Density>
Moments<Dim> moments_of(const Shape<Dim>& shape, const Density& density) {
  const Measure<Dim> volume = cut_alone(shape, Dim == 2 ? 24 : 8, Dim == 2 ? 4 : 3).inside();
  const auto moment = [&](const auto& f) {
    return integrate(volume, [&](const QuadraturePoint<Dim>& p) {
      if constexpr (std::is_arithmetic_v<Density>) {
        return density * f(p.x);
      } else {
        return density(p.x) * f(p.x);
      }
    });
  };
  const double mass = moment([](const Point<Dim>& /*x*/) { return 1.0; });
  require_positive("a body's mass", mass);
  const Point<Dim> centre = moment([](const Point<Dim>& x) { return x; }) / mass;
  Inertia<Dim> inertia{};
  if constexpr (Dim == 2) {
    inertia = moment([&](const Point<2>& x) { return (x - centre).squaredNorm(); });
  } else {
    for (int j = 0; j < 3; ++j) {
      inertia.col(j) = moment([&](const Point<3>& x) {
        return cross(x - centre, cross(Point<3>::Unit(j), x - centre));
      });
    }
  }
  return {mass, centre, inertia};
}

}  // namespace detail

/// The body at rest that fills a shape, with a density that is a number or a function of x. It has
/// its mass, centre and inertia from them, and starts where the shape is.
template <int Dim, class Density>
RigidBody<Dim> body_of(const Shape<Dim>& shape, const Density& density) {
  const auto [mass, centre, inertia] = [&] {
    const auto moments = [&] { return detail::moments_of(shape, density); };
    if constexpr (std::is_arithmetic_v<Density>) {
      if (detail::is_finite(static_cast<double>(density)))
        return *shape.remembered({"moments", density}, moments);
    }
    return moments();
  }();
  return {.shape = shape.shifted(-centre),
          .mass = mass,
          .inertia = inertia,
          .start = {.centre = centre}};
}

/// The same on an `axisymmetric` mesh, for the solid that the shape's part in x ≥ 0 sweeps around
/// the axis: a ball for a disc on the axis, a ring for one beside it. It moves along the axis only.
[[gnu::cold]] inline RigidBody<2> body_of_revolution(const Shape<2>& shape, double density) {
  Bounds<2> box = detail::bounds_of_body(shape);
  box = box.widened(0.047 * box.extent().minCoeff());
  box.lower[0] = std::max(box.lower[0], 0.0);
  require_positive("the outer radius of a body of revolution", box.upper[0]);
  const Mesh<2> mesh =
      axisymmetric(box_mesh<2>(box.lower, box.upper, box.extent().maxCoeff() / 24));
  const Measure<2> solid = Cut<2>(mesh, shape, {.order = 4}).inside();
  const double volume = size_of(solid);
  require_positive("a body's mass", density * volume);
  const Point<2> centre{
      0, integrate(solid, [](const QuadraturePoint<2>& p) { return p.x[1]; }) / volume};
  return {.shape = shape.shifted(-centre),
          .mass = density * volume,
          .start = {.centre = centre},
          .prescribed = {held_still}};
}

}  // namespace stillmesh

template <int Dim>
struct std::tuple_size<stillmesh::RigidBody<Dim>> : std::integral_constant<std::size_t, 6> {};
template <std::size_t I, int Dim>
struct std::tuple_element<I, stillmesh::RigidBody<Dim>>
    : stillmesh::detail::MemberType<I, stillmesh::RigidBody<Dim>> {};
