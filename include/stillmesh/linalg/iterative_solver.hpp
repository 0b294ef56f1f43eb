#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/linalg/coarse_space.hpp"
#include "stillmesh/linalg/half_matrix.hpp"
#include "stillmesh/linalg/system.hpp"

namespace stillmesh {

/// When `iterative_solver` stops.
struct IterativeOptions {
  /// For the error, relative to the solution; in the energy norm if there is one.
  double tolerance = 1e-8;
  int max_iterations = 300;  ///< For one right-hand side; then it throws `ConvergenceError`.
};

namespace detail {

/// Conjugate gradients, or truncated GCR for a matrix that is not symmetric, with a two-level
/// preconditioner. The band, with its cut cells, ghost penalties and multipliers, is solved
/// exactly, so the iteration sees a definite matrix and nothing of the cut.
class TwoLevel final : public Backend {
 public:
  template <int Dim>
  TwoLevel(const Mesh<Dim>& mesh, const Layout<Dim>& layout, const IterativeOptions& options)
      : options_(options),
        coarse_(mesh, layout),
        band_solver_(make_band_solver(mesh, layout)),
        band_(layout.rows),
        builder_(layout.rows),
        diagonal_(layout.rows) {}

  void factorise(const ColumnMatrix& matrix) override {
    matrix_ = &matrix;
    for (const int j : matrix.changed) diagonal_[j] = matrix.at(j, j);
    Bits constrained(matrix.size());
    for (const int j : matrix.free) {
      if (diagonal_[j] > 0) continue;
      constrained.insert(j);
      for (const auto& entry : matrix.column(j)) constrained.insert(entry.row);
    }
    const Bits band = (matrix.band | constrained) & matrix.free;
    for (const int j : (band - band_.free) | (band & matrix.changed)) {
      for (const auto& [row, value] : matrix.column(j)) builder_.add(row, value);
      builder_.store(band_, j);
    }
    band_.set_free(band);
    band_.symmetric = matrix.symmetric;
    band_solver_->factorise(band_);
    band_.changed.clear();
    band_.reshaped.clear();
    try {
      coarse_.update(matrix, matrix.free - constrained);
    } catch (const SingularPivot&) {
      fail<SolveError>("the matrix is singular: add boundary conditions, or pin(space, cells)");
    }
    lower_.assign(matrix, true);
    upper_.assign(matrix, false);
    far_.clear();
    for (const int j : matrix.free - band) far_.push_back(j);
  }

  void begin(std::span<double> x, int width) override {
    if (width == 1) solve<1>(x);
    if (width == 2) solve<2>(x);
    if (width == 3) solve<3>(x);
  }

  [[nodiscard]] int iterations() const override { return iterations_; }
  [[nodiscard]] double tolerance() const override { return std::max(options_.tolerance, 1e-13); }
  [[nodiscard]] int negative_pivot() const override { return band_solver_->negative_pivot(); }

 private:
  using Values = std::vector<double>;
  struct Direction {
    Values step, image;
    double scale;
  };

  static double dot(const Values& a, const Values& b) {
    std::array<double, 4> sum{};
    for (std::size_t i = 0; i < a.size(); i += 4) {
      for (std::size_t k = 0; k < 4; ++k) sum[k] += a[i + k] * b[i + k];
    }
    return sum[0] + sum[1] + sum[2] + sum[3];
  }
  static void subtract(Values& a, double factor, const Values& b) {
    subtract_row(a.data(), b.data(), factor, count(a));
  }

  template <int Width>
  void solve(std::span<double> given) {
    const bool symmetric = matrix_->symmetric;
    Values residual(round_up(count(given) + 1, 4));
    std::copy(given.begin(), given.end(), residual.begin());
    Values x(residual.size());
    solve_band<Width>(x, residual);
    std::deque<Direction> directions;
    Direction next;
    double first = 0;
    for (iterations_ = 0; dot(residual, residual) > 0;) {
      precondition<Width>(residual, next);
      const double before = dot(residual, symmetric ? next.step : residual);
      for (const Direction& old : directions) {
        const double along = dot(symmetric ? next.step : next.image, old.image) / old.scale;
        subtract(next.step, along, old.step);
        subtract(next.image, along, old.image);
      }
      const Values& test = symmetric ? next.step : next.image;
      next.scale = dot(test, next.image);
      if (next.scale == 0) break;
      const double length = dot(test, residual) / next.scale;
      subtract(x, -length, next.step);
      subtract(residual, length, next.image);
      if (++iterations_ == 1) first = before;
      if (std::abs(before) <= std::pow(options_.tolerance, 2) * first) break;
      if (iterations_ == options_.max_iterations || !detail::is_finite(length)) {
        fail<ConvergenceError>("the iterative solver has reduced the error only to ",
                               std::sqrt(std::abs(before / first)), " in ", iterations_,
                               " iterations: use the default solver, which suits more matrices");
      }
      directions.push_back(std::exchange(next, {}));
      if (count(directions) > (symmetric ? 1 : 15)) {
        next = std::move(directions.front());  // for its memory
        directions.pop_front();
      }
    }
    std::copy_n(x.begin(), given.size(), given.begin());
  }

  template <int Width>
  [[nodiscard, gnu::always_inline]] Vector<Width> row_times(int j, const Values& x) const {
    return lower_.times<Width>(j, x) + diagonal_[j] * read<Width>(x, j) + upper_.times<Width>(j, x);
  }

  /// Smooths, corrects from the coarse space, smooths backward, and solves the band. A sweep leaves
  /// a residual that half the matrix yields, and the last residual gives the product with the
  /// matrix.
  template <int Width>
  void precondition(const Values& residual, Direction& result) {
    Values& x = result.step;
    Values& rest = result.image;
    x.assign(residual.size(), 0);
    rest.resize(residual.size());
    const auto defect = [&](int j) __attribute__((always_inline)) {
      return read<Width>(residual, j) - row_times<Width>(j, x);
    };
    for (const int j : far_)
      write(x, j, (read<Width>(residual, j) - lower_.times<Width>(j, x)) / diagonal_[j]);
    for (const int j : far_) write(rest, j, -upper_.times<Width>(j, x));
    for (const int j : band_.free) write(rest, j, defect(j));
    coarse_.correct<Width>(rest, x);

    change_.assign(residual.size(), 0);
    for (auto j = far_.rbegin(); j != far_.rend(); ++j) {
      const Vector<Width> change = defect(*j) / diagonal_[*j];
      write(change_, *j, change);
      write(x, *j, read<Width>(x, *j) + change);
    }
    for (const int j : far_) write(rest, j, -lower_.times<Width>(j, change_));
    for (const int j : band_.free) write(rest, j, defect(j));
    solve_band<Width>(x, rest);
    for (int i = 0; i < count(rest); ++i) rest[i] = residual[i] - rest[i];
  }

  /// Changes the band's unknowns so that their residual vanishes, and the residual with them.
  template <int Width>
  void solve_band(Values& x, Values& residual) {
    correction_.resize(residual.size());
    for (const int j : band_.free) write(correction_, j, read<Width>(residual, j));
    band_solver_->solve(correction_, Width);
    for (const int j : band_.free) {
      write(x, j, read<Width>(x, j) + read<Width>(correction_, j));
      subtract_column(*matrix_, j, correction_, residual, Width);
    }
    clear_rows(residual, band_.free, Width);
    clear_fixed_rows(*matrix_, residual, Width);
  }

  template <int Width>
  static Vector<Width> read(std::span<const double> x, std::size_t row) {
    Vector<Width> result;
#pragma GCC unroll 3
    for (int c = 0; c < Width; ++c) result[c] = x[row * Width + c];
    return result;
  }
  template <int Width>
  static void write(Values& x, std::size_t row, const Vector<Width>& value) {
#pragma GCC unroll 3
    for (int c = 0; c < Width; ++c) x[row * Width + c] = value[c];
  }

  IterativeOptions options_;
  CoarseSpace coarse_;
  std::unique_ptr<Backend> band_solver_;
  ColumnMatrix band_;
  ColumnBuilder builder_;
  const ColumnMatrix* matrix_ = nullptr;
  HalfMatrix lower_, upper_;
  std::vector<int> far_;
  Values diagonal_, change_, correction_;
  int iterations_ = 0;
};

}  // namespace detail

/// Makes a `System` iterate, which is faster than the default for large problems of order 2 or more
/// in 3D. It suits diffusion, with multipliers on the interface or without. A pressure constrains
/// all unknowns, so for a flow it gains nothing.
template <int Dim>
SolverChoice<Dim> iterative_solver(const IterativeOptions& options = {}) {
  require_positive("the solver's tolerance", options.tolerance);
  detail::require_between("the solver's number of iterations", options.max_iterations, 1,
                          1'000'000);
  return {[options](const Mesh<Dim>& mesh, const detail::Layout<Dim>& layout) {
    return std::make_unique<detail::TwoLevel>(mesh, layout, options);
  }};
}

}  // namespace stillmesh
