#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>

#include "stillmesh/direct/kept_factor.hpp"
#include "stillmesh/linalg/solver_choice.hpp"

namespace stillmesh::detail {

inline constexpr double exact_tolerance = 1e-16;

/// The default: the kept factorisation.
template <int Dim>
class DirectMethod final : public Method<Dim>, Steps {
 public:
  DirectMethod(const Mesh<Dim>& mesh, const Layout<Dim>& layout)
      : kept(mesh, layout), width_(layout.width) {}

  int update(const Operator<Dim>& a) override {
    const OperatorView<Dim>& view = view_of(a_ = a);
    is_decided_ = false;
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

  [[nodiscard]] Steps* steps() override { return this; }

  KeptFactor<Dim> kept;

 private:
  void precondition(std::span<const double> r, std::span<double> z,
                    std::span<double> product) override {
    solve(r, z);
    std::copy(r.begin(), r.end(), product.begin());
  }
  /// A second factorisation, made when it is first needed. The whole factor serves where the band
  /// is nearly all, or where a pressure leaves the band's matrix singular.
  void solve_band(std::span<double> x) override {
    const OperatorView<Dim>& a = view_of(a_);
    const Bits rows = a.columns().band & a.free;
    if (!std::exchange(is_decided_, true)) {
      if (rows.size() > 0.8 * a.free.size()) {
        band_.reset();
      } else {
        if (!band_) band_ = std::make_unique<KeptFactor<Dim>>(a.unknowns.mesh(), a.layout());
        if (band_->update(a.state->columns, rows) >= 0) band_.reset();
      }
    }
    clear_rows(x, Bits(a.layout().rows, true) - rows, width_);
    (band_ ? *band_ : kept)->solve(x, width_, false);
  }
  /// Those take only partial substitutions.
  [[nodiscard]] int few_bodies() const override { return 32; }
  [[nodiscard]] int max_iterations() const override { return 300; }

  int width_;
  Operator<Dim> a_;
  std::unique_ptr<KeptFactor<Dim>> band_;
  bool is_decided_ = false;  ///< Whether `band_` is that of the present matrix.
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
