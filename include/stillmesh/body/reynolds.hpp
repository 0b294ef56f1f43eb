#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "stillmesh/body/planar_film.hpp"
#include "stillmesh/core/dense.hpp"

namespace stillmesh::detail {

/// Reynolds's equation for a true film and for the eased one.
template <int Dim>
class Reynolds {
 public:
  explicit Reynolds(const FilmShape<Dim>& shape) : shape_(shape) {}

  /// The film with its resistances.
  [[nodiscard]] Film<Dim> film() const {
    Film<Dim> film = shape_.film;
    const Gap<Dim>& gap = film.gap;
    const auto& [axes, k] = shape_.principal;
    const double mu = film.viscosity;
    const double eases = gap.wall_slips ? 4 : 1;
    if (film.is_planar()) {
      film.squeeze =
          3 * std::numbers::sqrt2 * std::numbers::pi * mu / (eases * std::pow(k[0], 1.5));
      film.eased_squeeze = film.squeeze / std::pow(gap.width, 1.5);
      if (gap.width >= film.reach) return film;
      Tensor<3> lost = mu * (PlanarFilm<Dim>(shape_, false).dissipation() -
                             PlanarFilm<Dim>(shape_, true).dissipation());
      film.eased_squeeze -= std::exchange(lost(2, 2), 0);
      Matrix<freedoms<Dim>, 3> motions;
      motions.col(0) = stacked<Dim>(axes[0], {});
      motions.col(1) = stacked<Dim>({}, Spin<Dim>(cross(axes[0], gap.normal)));
      motions.col(2) = stacked<Dim>(gap.normal, {});
      film.sliding = motions * lost * motions.transpose();
      return film;
    }
    const double factor =
        std::numbers::pi * mu / ((k[0] + k[Dim - 2]) * std::sqrt(k[0] * k[Dim - 2]));
    film.squeeze = 12 * factor / eases;
    film.eased_squeeze = film.squeeze / gap.width;
    if (gap.width >= film.reach) return film;
    film.eased_squeeze -= factor * lost_squeeze();
    for (int i = 0; i < Dim - 1 && !film.is_on_axis; ++i) {
      // The surfaces' motion drives the flux H (pump + β slide) along this axis.
      const auto slide = stacked<Dim>(axes[i], {});
      const auto pump = stacked<Dim>((gap.other_curvature - gap.curvature) * axes[i] / 2,
                                     Spin<Dim>(cross(axes[i], gap.normal))) /
                        k[i];
      const Tensor<2> lost = mu * (in_plane(i, false) - in_plane(i, true));
      film.sliding = film.sliding + lost(0, 0) * outer(pump, pump) +
                     lost(1, 1) * outer(slide, slide) +
                     lost(0, 1) * (outer(pump, slide) + outer(slide, pump));
    }
    return film;
  }

 private:
  /// The flux is H (mean velocity + β slide) − conductance ∇p / μ, and the shear μ slide / depth.
  struct Layer {
    double width, conductance, beta, depth;
  };

  [[nodiscard]] Layer layer(double rho, bool is_eased) const {
    return layer(rho, is_eased, shape_.film.gap.width + rho * rho / 2);
  }
  [[nodiscard]] Layer layer(double rho, bool is_eased, double h) const {
    const Film<Dim>& film = shape_.film;
    const Vector<2> shares = shape_.shares_at(rho, is_eased);
    const double leak = film.leak * film.leak * film.leak * shares.sum() / 12;
    const double own = film.slip * shares[0];
    const double other = film.slip * shares[1];
    if (film.gap.wall_slips) return {h, h * h * (h / 3 + own) + leak, 0.5, infinity};
    const double depth = h + own + other;
    return {h, h * h * (h * h + 4 * h * (own + other) + 12 * own * other) / (12 * depth) + leak,
            (other - own) / (2 * depth), depth};
  }

  /// What the eased film in space lacks. For the next order in the width, it has the true shapes,
  /// and the stretching that Reynolds's equation leaves out. That goes with the square of the flux
  /// that stays in the gap.
  [[nodiscard]] double lost_squeeze() const {
    const Gap<Dim>& gap = shape_.film.gap;
    const double curvature = shape_.principal.curvatures.sum() / (Dim - 1);
    const double tilt = gap.wall_slips ? 0 : shape_.squares[0] - shape_.squares[1];
    double lost = 0;
    shape_.visit([&](double rho, double weight, bool /*is_within*/) {
      const double h = gap.width + shape_.recesses_at(rho).sum();
      const double plain = layer(rho, false, h).conductance;
      const double kept = plain / layer(rho, true, h).conductance;
      const double q = rho * rho / h;
      const double stretch = 2.4 - 1.2 * q + (1.8 + 12 * tilt * tilt) * q * q;
      lost += weight * rho * (1 - kept) *
              (rho * rho / plain + 2 * curvature * stretch * (1 + kept) / h);
    });
    return lost;
  }

  /// The dissipation for the viscosity 1, as a form in pump and slide along an axis. By Ritz's
  /// method, with the pressure X (c₀ + c₁ s + …) / (H + d)², where s = d / (H + d). For
  /// d = 0 that is exact. The integrals diverge, but not their difference: both have the same c₀.
  [[nodiscard]] Tensor<2> in_plane(int axis, bool is_eased) const {
    constexpr int terms = 4;
    const double k = shape_.principal.curvatures[axis];
    const double across = shape_.principal.curvatures[Dim - 2 - axis];
    const double d = is_eased ? shape_.film.leak * shape_.film.share(shape_.film.gap.width) : 0;
    Matrix<terms, terms> stiffness;
    Matrix<terms, 2> load;
    Tensor<2> sum;
    shape_.visit([&](double rho, double weight, bool /*is_within*/) {
      const auto [h, conductance, beta, depth] = layer(rho, is_eased);
      Vector<terms> q, slope;  // p / X, and ρ times its derivative
      for (int m = 0; m < terms; ++m) {
        q[m] = m == 0 ? 1 / ((h + d) * (h + d)) : q[m - 1] * d / (h + d);
        slope[m] = -(m + 2) * rho * rho / (h + d) * q[m];
      }
      const Vector<terms> mean = q + slope / 2;
      stiffness = stiffness + weight * rho * conductance *
                                  (k * outer(mean, mean) + (k + across) / 8 * outer(slope, slope));
      load = load + weight * rho * std::sqrt(k) * outer(mean, Vector<2>{h, h * beta});
      sum(1, 1) += weight * rho / depth;
    });
    const Vector<2> far = -std::sqrt(k) / (3 * k + 2 * across) *
                          (shape_.film.gap.wall_slips ? Vector<2>{3, 1.5} : Vector<2>{12, 0});
    const Vector<2> first{load(0, 0), load(0, 1)};
    sum = sum + outer(far, first) + outer(first, far) - stiffness(0, 0) * outer(far, far);
    Dense rest(terms - 1, terms - 1);
    Dense left(terms - 1, 2);
    for (int m = 1; m < terms && d > 0; ++m) {
      for (int j = 1; j < terms; ++j) rest(m - 1, j - 1) = stiffness(m, j);
      for (int j = 0; j < 2; ++j) left(m - 1, j) = load(m, j) - stiffness(m, 0) * far[j];
    }
    if (d > 1e-6 * shape_.film.gap.width) {
      const Dense c = solve_dense(rest, left);
      for (int m = 0; m < terms - 1; ++m)
        sum = sum + outer(Vector<2>{c(m, 0), c(m, 1)}, Vector<2>{left(m, 0), left(m, 1)});
    }
    return sum * (2 * std::numbers::pi / std::sqrt(k * across));
  }

  FilmShape<Dim> shape_;
};

}  // namespace stillmesh::detail
