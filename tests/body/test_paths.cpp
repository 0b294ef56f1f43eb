#include "testing.hpp"

namespace {

/// One step of bodies in a vacuum, and the paths back to its start.
template <int Dim>
struct PathStep {
  PathStep(const sm::Mesh<Dim>& mesh, const std::vector<sm::RigidBody<Dim>>& bodies,
           const std::optional<sm::Vessel<Dim>>& vessel = {})
      : motion(bodies, {}),
        states(motion.attempt(step).states),
        before(cut_at(mesh, motion.states(), 0, vessel)),
        after(cut_at(mesh, states, 1, vessel)),
        shift(sm::BodyPaths<Dim>(mesh, motion, vessel)(motion, states, after, sm::Bdf{1, 0.0}, step)
                  .at(0)) {}

  [[nodiscard]] sm::Cut<Dim> cut_at(const sm::Mesh<Dim>& mesh,
                                    const std::vector<sm::BodyState<Dim>>& at, double time,
                                    const std::optional<sm::Vessel<Dim>>& vessel) const {
    return sm::cut_around(mesh, motion, at, time, {},
                          vessel ? std::optional(vessel->shape(time)) : std::nullopt);
  }

  /// The root mean square of the earlier level set, where the paths from the interface end.
  [[nodiscard]] double surface_miss() const {
    const auto square = [&](const auto& p) { return std::pow(before.domain()(p.x + shift(p)), 2); };
    return std::sqrt(sm::integrate(after.interface(), square) / sm::size_of(after.interface()));
  }

  /// The least determinant of the map, which folds at 0.
  [[nodiscard]] double least_stretch() const {
    double least = 1;
    sm::visit_points(after.inside(), 0, [&](sm::QuadraturePoints<Dim> points) {
      for (const auto& p : points) {
        const sm::Tensor<Dim> map = sm::Tensor<Dim>::Identity() + shift.gradient(p);
        least = std::min(least, sm::detail::determinant<Dim>(map));
      }
    });
    return least;
  }

  sm::Step step{1, 1};
  sm::Motion<Dim> motion;
  std::vector<sm::BodyState<Dim>> states;
  sm::Cut<Dim> before, after;
  sm::Field<Dim, 1, Dim> shift;
};

template <int Dim>
sm::RigidBody<Dim> thrown(const sm::Shape<Dim>& shape, sm::Point<Dim> centre,
                          sm::Point<Dim> velocity, double spin = 0) {
  sm::RigidBody<Dim> body = sm::body_of(shape, 1.0);
  body.start = {.centre = centre, .velocity = velocity};
  body.start.omega[0] = spin;
  return body;
}

}  // namespace

TEST_CASE_TEMPLATE("paths follow a turning body of any shape, and slide along a box", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  using Point = sm::Point<dim>;
  const Point axes = Point::Constant(0.13) + 0.07 * Point::Unit(1);
  const auto mesh = cube<dim>(dim == 2 ? 40 : 14);
  for (const auto& shape : {sm::ellipsoid<dim>(axes), sm::box<dim>(-axes, axes)}) {
    const PathStep<dim> way(
        mesh, {thrown<dim>(shape, Point::Constant(0.45), Point::Constant(0.07), 0.3)});
    CHECK(way.surface_miss() < 0.03 * 0.1);
    CHECK(way.least_stretch() > 0.2);
    const auto through = [&](const auto& p) { return std::abs(way.shift(p).dot(p.normal)); };
    CHECK(sm::integrate(sm::on_boundary(sm::boundary_facets(mesh)), through) < 1e-12);
  }
}

TEST_CASE("paths do not fold in a gap that closes to a third, between bodies or at a wall") {
  const auto disc = sm::ball<2>(0.15);
  const PathStep<2> way(cube<2>(80), {thrown<2>(disc, {0.3, 0.27}, {0.04, -0.08}),
                                      thrown<2>(disc, {0.72, 0.27}, {-0.04, -0.08})});
  CHECK(way.surface_miss() < 0.03 * 0.09);
  CHECK(way.least_stretch() > 0.2);
}

TEST_CASE("paths stand still on a wall that is no side of the mesh's bounds") {
  const auto square = cube<2>(20, -1, 1);
  std::vector<sm::Point<2>> vertices;
  std::vector<sm::Mesh<2>::Cell> cells;
  for (int i = 0; i < square.vertex_count(); ++i)
    vertices.push_back(sm::rotation(0.4) * square.vertex(i));
  for (int i = 0; i < square.cell_count(); ++i) cells.push_back(square.cell(i));
  const sm::Mesh<2> mesh(vertices, cells);
  const PathStep<2> way(mesh, {thrown<2>(sm::ball<2>(0.3), {0.2, 0}, {0.2, 0.1})});
  CHECK(way.surface_miss() < 0.03 * 0.2);
  CHECK(sm::l2_norm(sm::on_boundary(sm::boundary_facets(mesh)), way.shift) < 1e-12);
}

TEST_CASE("paths follow a vessel that moves and grows, around a body that stands") {
  const sm::Vessel<2> vessel{
      [](double t) { return sm::ball<2>(0.3 + 0.04 * t, {0.45 + 0.08 * t, 0.5}); }, 0.12};
  const PathStep<2> way(cube<2>(60), {thrown<2>(sm::ball<2>(0.08), {0.5, 0.5}, {})}, vessel);
  CHECK(way.surface_miss() < 0.03 * 0.1);
  CHECK(way.least_stretch() > 0.1);
}
