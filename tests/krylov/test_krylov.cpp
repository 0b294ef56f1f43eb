#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCholesky>

#include "poisson.hpp"

namespace {

/// Richardson's iteration, as a user might write it.
struct Richardson {
  template <class A, class M>
  sm::SolveReport solve(const A& a, M& m, const Eigen::VectorXd& b, Eigen::VectorXd& x) const {
    sm::SolveReport report{0, 1, false};
    while (!report.converged && report.iterations++ < 200) {
      x += m.solve(b - a * x);
      report.residual = (b - a * x).norm() / b.norm();
      report.converged = report.residual < 1e-10;
    }
    return report;
  }
};

sm::Problem<2> around_disc(const sm::Cut<2>& cut) {
  return poisson<2, 2>(
      sm::Lagrange<2, 2>{cut.active_cells()}, cut, [](auto) { return -4.0; },
      [](const sm::Point<2>& x) { return x.squaredNorm(); });
}

}  // namespace

TEST_CASE_TEMPLATE("a Krylov method needs one iteration for each distinct eigenvalue", Method,
                   sm::Cg, sm::Gmres) {
  const Eigen::VectorXd entries = Eigen::Vector4d(1, 2, 5, 9).replicate(10, 1);
  const Eigen::MatrixXd a = entries.asDiagonal();
  const Eigen::VectorXd b = Eigen::VectorXd::LinSpaced(40, 1, 2);
  Eigen::VectorXd x;
  const sm::SolveReport report = Method{}.solve(a, sm::NoPreconditioner(), b, x);
  CHECK((report.converged && report.iterations >= 4 && report.iterations <= 5));
  CHECK((x - b.cwiseQuotient(entries)).norm() < 1e-12);
  CHECK(Method{}.solve(a, sm::NoPreconditioner(), b, x).iterations == 0);
  CHECK((Method{}.solve(a, sm::NoPreconditioner(), 0 * b, x).converged && x.isZero(0)));

  const sm::SolveReport early = Method{.max_iterations = 2}.solve(a, sm::NoPreconditioner(), b, x);
  CHECK((!early.converged && early.iterations == 2 && early.residual > 0.01));
  x.resize(0);
  CHECK(!Method{}.solve(Eigen::MatrixXd(0 * a), sm::NoPreconditioner(), b, x).converged);
  CHECK(!Method{}.solve(Eigen::MatrixXd(NAN * a), sm::NoPreconditioner(), b, x).converged);
  check_refused("tolerance", [&] { (void)Method{0}.solve(a, sm::NoPreconditioner(), b, x); });
}

TEST_CASE("GMRES reports its true residual across restarts, with a preconditioner that varies") {
  Eigen::MatrixXd a = 3 * Eigen::MatrixXd::Identity(50, 50);
  a.diagonal(1).setConstant(-2);
  a.diagonal(-1).setConstant(0.3);
  struct {
    int calls = 0;
    Eigen::VectorXd solve(const Eigen::VectorXd& r) { return (1 + ++calls % 3) * r; }
  } changing;
  const Eigen::VectorXd b = Eigen::VectorXd::Ones(50);
  Eigen::VectorXd x;
  const sm::SolveReport report =
      sm::Gmres{.tolerance = 1e-6, .restart = 4}.solve(a, changing, b, x);
  CHECK((report.converged && report.iterations > 8));
  CHECK(std::abs((b - a * x).norm() / b.norm() / report.residual - 1) < 1e-6);
}

TEST_CASE("each Krylov method goes with each preconditioner, and takes a first guess") {
  using Cholesky = Eigen::IncompleteCholesky<double>;
  using Lu = Eigen::IncompleteLUT<double>;
  using EigenCg = Eigen::ConjugateGradient<sm::SparseMatrix>;
  const auto cut = sm::cut(cube<2>(16), ~sm::ball<2>(0.2, {0.47, 0.52}));
  const sm::Problem<2> problem = around_disc(cut);
  const sm::Solution<2> direct = sm::System<2>(cut.mesh()).solve(problem);
  const sm::Field<2, 2> known(direct.fields()[0]);
  int number = 0;
  for (const auto& choice :
       {sm::iterative_solver<2>({1e-10}), sm::solver<2, sm::TwoLevel<2>>(sm::Cg{1e-10}),
        sm::solver<2, Cholesky>(sm::Cg{1e-10}),
        sm::solver<2, sm::NoPreconditioner>(sm::Cg{1e-10, 5000}),
        sm::solver<2, Lu>(sm::Gmres{1e-10}, [](Lu& lu) { lu.setDroptol(1e-2); }),
        sm::solver<2, sm::TwoLevel<2>>(sm::EigenKrylov<EigenCg>{1e-10}),
        sm::solver<2, sm::TwoLevel<2>>(sm::EigenKrylov<Eigen::BiCGSTAB<sm::SparseMatrix>>{1e-10}),
        sm::solver<2, sm::TwoLevel<2>>(Richardson()),
        sm::solver<2, EigenCg>([](EigenCg& cg) { cg.setTolerance(1e-10); })}) {
    INFO("solver ", number);
    sm::System<2> system(cut.mesh(), choice);
    const sm::Field<2, 2> u(system.solve(problem).fields()[0]);
    const sm::SolveReport cold = system.solver().report();
    CHECK(sm::l2_norm(cut.inside(), u - known) < 1e-7);
    CHECK((cold.iterations > 2 && cold.residual > 0 && cold.residual < 1e-8));
    const sm::Field<2, 2> warm(
        system.solve(problem, sm::Solution<2>({(1 + 1e-6) * known})).fields()[0]);
    CHECK(sm::l2_norm(cut.inside(), warm - known) < 1e-7);
    CHECK(system.iterations() < 0.7 * cold.iterations);
    ++number;
  }
  check_refused<sm::ConvergenceError>("in 3 iterations", [&] {
    sm::System<2>(cut.mesh(), sm::solver<2, Cholesky>(sm::Cg{.max_iterations = 3})).solve(problem);
  });
}

TEST_CASE("the two-level preconditioner is symmetric, and as good for any cut and h") {
  std::vector<int> counts;
  for (const int n : {16, 32, 64}) {
    for (const double hair : {0.02, 1e-12}) {
      const auto problem = around_disc(sm::cut(cube<2>(n), ~sm::ball<2>(0.25 - hair, {0.5, 0.5})));
      const sm::Operator<2> a(sm::Unknowns<2>(problem.spaces, problem.fixed), problem.lhs);
      sm::TwoLevel<2> m;
      m.update(a);
      const Eigen::VectorXd b = sm::assemble(a, problem.rhs);
      const Eigen::VectorXd c = Eigen::VectorXd::LinSpaced(a.size(), 0, 1);
      CHECK(std::abs(b.dot(m.solve(c)) / c.dot(m.solve(b)) - 1) < 1e-9);
      Eigen::VectorXd x;
      counts.push_back(sm::Cg{}.solve(a, m, b, x).iterations);
    }
  }
  const auto [least, most] = std::minmax_element(counts.begin(), counts.end());
  CHECK((*most <= 1.3 * *least && *most < 15));
}
