#pragma once

#include <algorithm>
#include <cmath>

#include "stillmesh/body/film.hpp"
#include "stillmesh/element/gauss.hpp"

namespace stillmesh::detail {

/// The two surfaces of a film. With the coordinates scaled by the roots of the curvatures, the
/// width is H = ε + ρ² / 2, and terms in ρ³ and ρ⁴.
template <int Dim>
struct FilmShape {
  /// `recesses(offset)` is `Gaps::recesses`.
  template <class Recesses>
  FilmShape(const Film<Dim>& given, const Recesses& recesses) : film(given), principal(film.gap) {
    const double rho = std::sqrt(film.reach / 2);
    for (int i = 0; i < Dim - 1; ++i) {
      const Point<Dim> offset = rho / std::sqrt(principal.curvatures[i]) * principal.axes[i];
      const Vector<2> parabolas{offset.dot(film.gap.curvature * offset) / 2,
                                offset.dot(film.gap.other_curvature * offset) / 2};
      const Vector<2> ahead = recesses(offset);
      const Vector<2> behind = recesses(-offset);
      squares += parabolas / ((Dim - 1) * rho * rho);
      if (film.is_planar()) cubes = (ahead - behind) / (2 * rho * rho * rho);
      fourths += ((ahead + behind) / 2 - parabolas) / ((Dim - 1) * rho * rho * rho * rho);
    }
  }

  /// Beyond the easing they only need to be alike for the true and the eased film.
  [[nodiscard]] Vector<2> recesses_at(double rho) const {
    const double rim = 1.01 * std::sqrt(2 * film.reach);
    const double near = std::clamp(rho, -rim, rim);
    const Vector<2> more = near * (cubes + near * fourths);
    return rho * rho * (squares + 0.25 / std::max(0.25, -more.sum()) * more);
  }

  /// How much of `Film::slip` and of the leak each surface has.
  [[nodiscard]] Vector<2> shares_at(double rho, bool is_eased) const {
    const double share = is_eased ? film.share(film.gap.width + rho * rho / 2) : 0;
    return film.gap.other < 0 ? Vector<2>{share, 0} : Vector<2>::Constant(share / 2);
  }

  /// Calls `take(ρ, weight, is_within)` for a rule from 0 to ∞. It is graded towards the middle,
  /// and has a break where the easing ends.
  template <class Take>
  void visit(const Take& take) const {
    const double core = std::sqrt(2 * film.gap.width);
    const double rim = std::sqrt(2 * std::max(0.0, film.reach - film.gap.width));
    const double end = std::asinh(rim / core);
    for (const auto& [at, weight] : gauss_rule<1>(39)) {
      const double rho = core * std::sinh(end * at[1]);
      take(rho, weight * end * std::sqrt(core * core + rho * rho), true);
    }
    const double scale = std::sqrt(core * core + rim * rim);
    for (const auto& [at, weight] : gauss_rule<1>(19))
      take(rim + scale * at[1] / at[0], weight * scale / (at[0] * at[0]), false);
  }

  Film<Dim> film;
  Principal<Dim> principal;
  Vector<2> squares, cubes, fourths;  ///< The factors of the powers of ρ, for body and other.
};

}  // namespace stillmesh::detail
