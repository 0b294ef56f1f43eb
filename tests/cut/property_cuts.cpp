#include "property.hpp"

namespace {

/// A plane or a ball that passes through, or by a hair misses, corners, edges or faces of a cell.
template <int Dim>
sm::Shape<Dim> awkward_shape(const sm::Simplex<Dim>& corners) {
  sm::Barycentric<Dim> at;
  for (int i = 0; i <= Dim; ++i) at[i] = pick(2) == 0 ? 0 : uniform(0.01, 1);
  at[pick(Dim + 1)] += 1;
  const sm::Point<Dim> through = corners * (at / at.sum());
  sm::Point<Dim> normal = random_turn<Dim>().col(0);
  if (const int kind = pick(3); kind == 0) {
    normal = sm::detail::barycentric_slopes<Dim>(corners).col(pick(Dim + 1)).normalized();
  } else if (kind == 1) {
    const sm::Point<Dim> edge = (corners.col(1 + pick(Dim)) - corners.col(0)).normalized();
    normal =
        (normal - normal.dot(edge) * edge + 1e-9 * edge * (1 - normal.dot(edge) > 1e-6 ? 0 : 1))
            .normalized();
  }
  const double miss = std::array{0.0, 1.0, -1.0}[pick(3)] * log_uniform(1e-18, 1e-2);
  const double radius = log_uniform(0.05, 20);
  const sm::Shape<Dim> ball = sm::ball<Dim>(radius, through + (radius + miss) * normal);
  const sm::Shape<Dim> plane = sm::half_space<Dim>(through + miss * normal, normal);
  const double scale = log_uniform(1e-16, 1e16);
  const sm::Shape<Dim> scaled = [=](const sm::Point<Dim>& x) {
    return scale * ball(x) * (ball(x) + 2 * radius);
  };
  const sm::Shape<Dim> shape = std::vector{
      ball, plane, scaled, ball & sm::half_space<Dim>(through, random_turn<Dim>().col(0))}[pick(4)];
  return pick(2) == 0 ? shape : ~shape;
}

template <int Dim>
bool has_sound_points(const sm::Measure<Dim>& measure) {
  bool sound = true;
  sm::visit_points(measure, 2, [&](sm::QuadraturePoints<Dim> points) {
    for (const auto& p : points)
      sound = sound && p.weight >= 0 && std::isfinite(p.weight) && p.x.allFinite() &&
              p.normal.allFinite();
  });
  return sound;
}

}  // namespace

TEST_CASE_TEMPLATE("property: degenerate cuts have no NaN and no negative weight", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  for (const auto geometry : geometries) {
    check_property([&] {
      std::vector<sm::Point<dim>> vertices(dim + 1);
      const double skew = 0.2 * pick(2);
      const double stretch = pick(4) == 0 ? 0.02 : 1;
      typename sm::Mesh<dim>::Cell cell{};
      for (int i = 1; i <= dim; ++i) {
        vertices[i] = sm::Point<dim>::Unit(i - 1) + random_point<dim>(-skew, skew);
        vertices[i][0] *= stretch;
        cell[i] = i;
      }
      const sm::Mesh<dim> mesh(vertices, {cell});
      const auto shape = awkward_shape<dim>(mesh.corners(0));
      try {
        const auto cut = sm::cut(mesh, shape, {.order = 2, .geometry = geometry});
        for (const auto& measure :
             {cut.inside(), cut.outside(), cut.interface(), cut.interface_band(),
              cut.boundary(sm::boundary_facets(mesh))}) {
          RC_ASSERT(has_sound_points(measure));
        }
        RC_ASSERT(std::abs((sm::size_of(cut.inside()) + sm::size_of(cut.outside())) /
                               mesh.geometry(0).volume -
                           1) < 1e-2);
      } catch (const sm::InputError& error) {
        RC_ASSERT(geometry != sm::Geometry::curved);
        RC_ASSERT(std::string(error.what()).find("between the vertices") != std::string::npos);
        RC_DISCARD("refused");
      }
    });
  }
}

TEST_CASE_TEMPLATE("property: the two sides add up, and obey the divergence theorem", D, Int<2>,
                   Int<3>) {
  constexpr int dim = D::value;
  check_property([] {
    const auto mesh = random_mesh<dim>(dim == 2 ? 5 + pick(8) : 3);
    const auto cut = sm::cut(mesh, random_shape<dim>(0.3), {.order = dim == 2 ? 3 : 2});
    const auto field = [](const auto& p) { return p.x.cwiseProduct(p.x); };
    const auto divergence = [](const auto& p) { return 2 * p.x.sum(); };
    const double inside = sm::integrate(cut.inside(), divergence);
    RC_ASSERT(std::abs(inside + sm::integrate(cut.outside(), divergence) - dim) < 1e-11);
    const double flux =
        sm::integrate(cut.interface(), [&](const auto& p) { return field(p).dot(p.normal); });
    RC_ASSERT(std::abs(flux - inside) < (dim == 2 ? 1e-7 : 1e-5));
  });
}
