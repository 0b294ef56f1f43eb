#pragma once

#include <cmath>

#include "stillmesh/body/film_shape.hpp"

namespace stillmesh::detail {

/// The dissipation in a film between two cylinders, for the viscosity 1. It takes the flow that
/// Reynolds's equation gives, but the full rate of strain. Since Stokes flow dissipates least, that
/// is right to the next order in the width.
template <int Dim>
class PlanarFilm {
 public:
  PlanarFilm(const FilmShape<Dim>& shape, bool is_eased)
      : shape_(&shape), is_eased_(is_eased), root_(std::sqrt(shape.principal.curvatures[0])) {}

  /// As a quadratic form in the body's sliding, turning and parting. The pressure is the same at
  /// both ends, which decides the flux through the gap.
  [[nodiscard]] Tensor<3> dissipation() const {
    Form sum;
    shape_->visit([&](double rho, double weight, bool is_within) {
      sum =
          sum + weight / root_ * (across(-rho / root_, is_within) + across(rho / root_, is_within));
    });
    Tensor<3> result;
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) result(i, j) = sum(i, j) - sum(i, 3) * sum(3, j) / sum(3, 3);
    }
    return result;
  }

 private:
  using Linear = Vector<4>;  ///< In those three velocities, and the flux.
  using Form = Matrix<4, 4>;

  /// The flow at one x, along the height z.
  struct Section {
    Vector<2> ends;          ///< The heights of the body and of the other surface.
    Vector<2> slips, leaks;  ///< Their slip lengths, and what they conduct.
    Linear speed, shear;     ///< u and ∂u/∂z at the other surface.
    Linear pressure_slope;

    [[nodiscard]] Linear u_z(double z) const { return shear + (z - ends[1]) * pressure_slope; }
    [[nodiscard]] Linear u(double z) const { return speed + (z - ends[1]) * (shear + u_z(z)) / 2; }
    [[nodiscard]] Linear stream(double z) const {
      const double y = z - ends[1];
      return y * (speed + y * (shear / 2 + y * pressure_slope / 6)) - leaks[1] * pressure_slope;
    }
  };

  /// Far out, both films are as Reynolds has them between parabolas.
  [[nodiscard]] Section section(double x, bool is_near) const {
    const Film<Dim>& film = shape_->film;
    const Vector<2> recesses = shape_->recesses_at(x * root_);
    const Vector<2> shares = shape_->shares_at(x * root_, is_eased_);
    Section at{{film.gap.width / 2 + recesses[0], -film.gap.width / 2 - recesses[1]},
               film.slip * shares,
               film.leak * film.leak * film.leak / 12 * shares,
               {},
               {},
               {}};
    const double top = at.ends[0];
    const double h = top - at.ends[1];
    const double lever = is_near ? top : 0;
    const Linear lid{1, -lever, 0, 0};
    const Linear flux{top, -(lever * lever + x * x) / 2, -x, 1};
    // The speed and the shear at the other surface are multiples of one number.
    const double a = film.gap.wall_slips ? 1 : at.slips[1];
    const double b = film.gap.wall_slips ? 0 : 1;
    const Vector<2> for_lid{a + b * (h + at.slips[0]), h * (h / 2 + at.slips[0])};
    const Vector<2> for_flux{h * (a + b * h / 2), h * h * h / 6 - at.leaks.sum()};
    const double det = for_lid[0] * for_flux[1] - for_lid[1] * for_flux[0];
    const Linear number = (for_flux[1] * lid - for_lid[1] * flux) / det;
    at.speed = a * number;
    at.shear = b * number;
    at.pressure_slope = (for_lid[0] * flux - for_flux[0] * lid) / det;
    return at;
  }

  [[nodiscard]] Form across(double x, bool is_near) const {
    const Section here = section(x, is_near);
    const double h = here.ends[0] - here.ends[1];
    const double dx = 1e-3 * std::sqrt(h) / root_;
    const Section left = section(x - dx, is_near);
    const Section right = section(x + dx, is_near);
    Form sum;
    for (const auto& [at, weight] : gauss_rule<1>(5)) {
      const double z = here.ends[1] + at[1] * h;
      const Linear u_z = here.u_z(z);
      sum = sum + weight * h * outer(u_z, u_z);
      if (!is_near) continue;
      const Linear u_x = (right.u(z) - left.u(z)) / (2 * dx);
      const Linear v_x = (2 * here.stream(z) - left.stream(z) - right.stream(z)) / (dx * dx);
      sum = sum + weight * h * (4 * outer(u_x, u_x) + outer(u_z, v_x) + outer(v_x, u_z));
    }
    for (int side = 0; side < 2; ++side) {
      if (here.slips[side] == 0) continue;
      const double z = here.ends[side];
      const double slope = (right.ends[side] - left.ends[side]) / (2 * dx);
      const double arc = std::sqrt(1 + slope * slope);
      const Linear v = (left.stream(z) - right.stream(z)) / (2 * dx);
      Linear slip = here.u(z) + slope * v;
      if (side == 0) slip -= Linear{1, slope * x - z, slope, 0};
      sum = sum + outer(slip, slip) / (arc * here.slips[side]) +
            arc * here.leaks[side] * outer(here.pressure_slope, here.pressure_slope);
    }
    return sum;
  }

  const FilmShape<Dim>* shape_;
  bool is_eased_;
  double root_;  ///< Of the curvature.
};

}  // namespace stillmesh::detail
