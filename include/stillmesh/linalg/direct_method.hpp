#pragma once

#include <algorithm>
#include <span>

#include "stillmesh/direct/kept_factor.hpp"
#include "stillmesh/linalg/solver_choice.hpp"

namespace stillmesh::detail {

inline constexpr double exact_tolerance = 1e-16;

/// The default: the kept factorisation.
template <int Dim>
class DirectMethod final : public Method<Dim> {
 public:
  DirectMethod(const Mesh<Dim>& mesh, const Layout<Dim>& layout)
      : kept(mesh, layout), width_(layout.width) {}

  int update(const Operator<Dim>& a) override {
    const OperatorView<Dim>& view = view_of(a);
    return kept.update(view.state->columns, view.free, view.last);
  }
  int solve(std::span<const double> b, std::span<double> x) override {
    std::copy(b.begin(), b.end(), x.begin());
    kept->solve(x, width_, false);
    return 0;
  }
  [[nodiscard]] double tolerance() const override { return exact_tolerance; }
  [[nodiscard]] Factor* factor() const override { return &*kept; }
  [[nodiscard]] int negative_pivot() const override { return kept->negative_pivot(); }

  KeptFactor<Dim> kept;

 private:
  int width_;
};

/// Solves with the transpose, on the factor of another method.
template <int Dim>
class TransposedMethod final : public Method<Dim> {
 public:
  TransposedMethod(Factor& factor, int width) : factor_(&factor), width_(width) {}

  int update(const Operator<Dim>& /*a*/) override { return -1; }
  int solve(std::span<const double> b, std::span<double> x) override {
    std::copy(b.begin(), b.end(), x.begin());
    factor_->solve(x, width_, true);
    return 0;
  }
  [[nodiscard]] double tolerance() const override { return exact_tolerance; }

 private:
  Factor* factor_;
  int width_;
};

}  // namespace stillmesh::detail
