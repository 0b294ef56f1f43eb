// Stokes flow past a cylinder in a channel, by GMRES with a block preconditioner of one's own.

#include <Eigen/SparseCholesky>
#include <iostream>
#include <stillmesh/stillmesh.hpp>

namespace sm = stillmesh;

// The inverse of [A Bᵀ; 0 S]. A gets one cycle, and the Schur complement S is close to −M / μ.
struct BlockTriangular {
  sm::BilinearForm<2> schur;
  sm::TwoLevel<2> velocity{};
  Eigen::SimplicialLDLT<sm::SparseMatrix> pressure{};
  sm::SparseMatrix gradient{};

  void update(const sm::Operator<2>& a) {
    velocity.update(a.block(0));
    gradient = sm::to_matrix(a, 0, 1);
    pressure.compute(sm::assemble(a.unknowns().only(1), schur) + sm::to_matrix(a, 1, 1));
  }
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& r) const {
    const Eigen::VectorXd p = pressure.solve(r.tail(gradient.cols()));
    Eigen::VectorXd z(r.size());
    z << velocity.solve(r.head(gradient.rows()) - gradient * p), p;
    return z;
  }
};

int main() {
  const double mu = 1;
  const auto inflow = [](sm::Point<2> x) { return sm::Point<2>{4 * x.y() * (1 - x.y()), 0}; };
  for (const double h : {0.1, 0.05, 0.025, 0.0125}) {
    const auto mesh = sm::box_mesh<2>({0, 0}, {2, 1}, h);
    const auto cut = sm::cut(mesh, ~sm::ball<2>(0.25, {0.73, 0.5}));
    const sm::TaylorHood<2, 2> spaces{cut};
    const auto& [velocity, pressure] = spaces;
    const auto exit = sm::boundary_facets(mesh, "xmax");

    const auto lhs =
        sm::stokes(spaces, cut.inside(), mu) + sm::stokes_nitsche(spaces, cut.interface(), mu) +
        sm::stokes_ghost_penalty(spaces, cut, mu) + sm::outflow(spaces, cut.boundary(exit), mu);
    const auto walls = sm::dirichlet(velocity, sm::boundary_facets(mesh) - exit, inflow);
    const auto schur = -1 / mu * sm::mass(pressure, cut.inside());

    sm::System<2> system{mesh, sm::solver<2, BlockTriangular>(sm::Gmres{1e-10}, schur)};
    const auto u = system.solve({velocity * pressure, lhs, {}, {walls}})[velocity];

    const auto outward = [&](const auto& p) { return u(p).dot(p.normal); };
    std::cout << "h " << h << ", iterations " << system.iterations() << "\n  flux "
              << sm::to_text(sm::integrate(cut.boundary(exit), outward)) << '\n';
    sm::write_picture("out/stokes/u.svg", cut, {"u", u}, "Stokes flow past a cylinder");
  }
}
