#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "stillmesh/petsc/shared_inverse.hpp"
#include "stillmesh/preconditioners/aggregation.hpp"
#include "stillmesh/preconditioners/scalar_cycle.hpp"
#include "stillmesh/preconditioners/sweeps.hpp"

namespace stillmesh::detail {

/// The cycle of `MultigridCycle` on a distributed mesh. Each rank sweeps the rows that it alone
/// adds to. The others, on the seams between the parts, get damped Jacobi steps. BoomerAMG takes
/// the linear elements, and MUMPS the band.
template <int Dim, int Components>
class SharedCycle final : public ScalarCycle<Dim, Components> {
 public:
  using Values = std::vector<Packed<Components>>;

  SharedCycle(const Mesh<Dim>& mesh, const Nodes<Dim>& nodes, const std::string& prefix)
      : nodes_(&nodes),
        overlap_(node_overlap(mesh, nodes.order())),
        nodal_(std::size_t{Components} * nodes.size()),
        coarse_(mesh, nodes, prefix + "coarse_", false),
        band_(mesh, nodes, prefix + "band_", true) {}

  int update(const SparseRows<>& a, const NodeOrder<Dim>& order, const Band& band, bool symmetric,
             bool coarsens) override {
    std::optional<Upwinding> upwinding;
    const SparseRows<> stabilised =
        symmetric ? SparseRows<>() : upwinding.emplace(a).stabilised(Upwinding::finest_share);
    const SparseRows<>& smoothed = symmetric ? a : stabilised;
    split(smoothed, order, upwinding ? upwinding->least_diagonal() : std::vector<double>());
    passes_ = symmetric && nodes_->order() <= 2 ? 1 : 2;
    update_band(smoothed, order, band.nodes, symmetric);
    if (coarsens_ = coarsens; !coarsens) return -1;

    std::vector<int> members = order.nodes();
    interpolation_from(1, *nodes_, members, prolongation_);
    restriction_.assign_transpose(prolongation_);
    SparseRows<> product;
    SparseRows<> linear;
    multiply(restriction_, a, product);
    multiply(product, prolongation_, linear);
    // Levels from before a body has moved by half a cell would double the iterations.
    coarse_.follow(symmetric ? linear : Upwinding(linear).stabilised(1), members, symmetric,
                   0.01 * count(band_rows_));
    return -1;
  }

  void apply(const Values& given, Values& x) override {
    load_ = given;
    add_up(load_, copies_);
    for (const Copy& copy : copies_) load_[copy.row] *= copy.share;
    sweeps_.start(load_, x);
    if (coarsens_) correct(x);
    for (int pass = 0; pass < passes_; ++pass) {
      relax_seams(x);
      residual_ = load_;
      outer_.assign(x.size(), {});
      for (const Copy& seam : seams_) outer_[seam.row] = x[seam.row];
      for (const int i : beside_) residual_[i] -= times(across_[i], outer_);
      sweeps_.sweep(pass % 2 == 1, residual_, x);
      for (const Copy& seam : seams_) x[seam.row] = outer_[seam.row];
    }
    relax_seams(x);
    for (const Copy& copy : copies_) x[copy.row] *= copy.share;
    add_up(x, copies_);

    small_.resize(band_rows_.size());
    for (int k = 0; k < count(small_); ++k)
      small_[k] = load_[band_rows_[k]] - times(from_band_[k], x);
    band_.solve(small_);
    for (int k = 0; k < count(small_); ++k) x[band_rows_[k]] += small_[k];
  }

  void solve_band(const Values& load, Values& x) override {
    small_.clear();
    for (const int i : band_rows_) small_.push_back(load[i]);
    band_.solve(small_);
    x.assign(load.size(), {});
    for (int k = 0; k < count(small_); ++k) x[band_rows_[k]] = small_[k];
  }

 private:
  struct Copy {
    int row, node;
    double share;  ///< Of `copies_`, this rank's part in the row. Of `seams_`, the Jacobi factor.
  };

  void add_up(Values& x, const std::vector<Copy>& rows) {
    const auto at = [&](const Copy& copy) { return &nodal_[std::size_t{Components} * copy.node]; };
    std::fill(nodal_.begin(), nodal_.end(), 0.0);
    for (const Copy& copy : rows) std::copy_n(x[copy.row].data(), Components, at(copy));
    overlap_.add_up(nodal_);
    for (const Copy& copy : rows) std::copy_n(at(copy), Components, x[copy.row].data());
  }

  void split(const SparseRows<>& a, const NodeOrder<Dim>& order, const std::vector<double>& least) {
    const std::vector<double> diagonal = diagonal_of(a);
    std::vector<double> counts(
        2 * static_cast<std::size_t>(nodes_->size()));  // of copies, and of those with entries
    const auto at = [&](int i) { return &counts[2 * static_cast<std::size_t>(order.node(i))]; };
    for (int i = 0; i < a.rows(); ++i) {
      at(i)[0] = 1;
      at(i)[1] = diagonal[i] != 0 ? 1 : 0;
    }
    overlap_.add_up(counts);
    copies_.clear();
    seams_.clear();
    Bits on_seam(a.rows());
    for (int i = 0; i < a.rows(); ++i) {
      if (at(i)[0] > 1) copies_.push_back({i, order.node(i), diagonal[i] != 0 ? 1 / at(i)[1] : 0});
      if (at(i)[1] > 1 && diagonal[i] != 0 && on_seam.insert(i))
        seams_.push_back({i, order.node(i), 0});
    }
    SparseRows<> inner;
    for (SparseRows<>* part : {&inner, &across_}) {
      part->assign(a.rows(), a.rows(), [&](int i, RowBuilder<double>& row) {
        a.visit(i, [&](int j, double value) {
          if ((on_seam.contains(i) || on_seam.contains(j)) == (part == &across_))
            row.push(j, value);
        });
      });
    }
    sweeps_.update(inner, least);
    beside_.clear();
    for (int i = 0; i < a.rows(); ++i) {
      if (across_[i].size > 0 && !on_seam.contains(i)) beside_.push_back(i);
    }
    // With half the row's absolute sum on the seam, a Jacobi step never diverges (Baker, Falgout,
    // Kolev and Yang 2011).
    Values sizes(a.rows());
    for (const Copy& seam : seams_) {
      double sum = diagonal[seam.row] / 4;
      across_.visit(seam.row, [&](int j, double value) {
        sum += on_seam.contains(j) ? std::abs(value) / 2 : 0;
      });
      sizes[seam.row][0] = std::max({sum, diagonal[seam.row], least.empty() ? 0 : least[seam.row]});
    }
    add_up(sizes, seams_);
    for (Copy& seam : seams_) seam.share = 1 / sizes[seam.row][0];
  }

  void update_band(const SparseRows<>& a, const NodeOrder<Dim>& order, Bits band, bool symmetric) {
    overlap_.unite(band);
    band_rows_.clear();
    std::vector<int> members;
    std::vector<int> places(a.rows(), -1);
    for (const int node : band) {
      if (order.index(node) < 0) continue;
      places[order.index(node)] = count(members);
      members.push_back(node);
      band_rows_.push_back(order.index(node));
    }
    from_band_.assign(count(members), 0, [&](int k, RowBuilder<double>& row) {
      a.visit(band_rows_[k], [&](int j, double value) { row.push(j, value); });
    });
    SparseRows<> within;
    within.assign(count(members), 0, [&](int k, RowBuilder<double>& row) {
      from_band_.visit(k, [&](int j, double value) {
        if (places[j] >= 0) row.push(places[j], value);
      });
    });
    band_.update(within, members, symmetric);
  }

  void correct(Values& x) {
    sweeps_.residual_of_start(x, residual_);
    for (const Copy& seam : seams_)
      residual_[seam.row] = load_[seam.row] - times(across_[seam.row], x);
    small_.resize(restriction_.rows());
    for_rows(count(small_),
             [&](int i, int /*thread*/) { small_[i] = times(restriction_[i], residual_); });
    coarse_.solve(small_);
    for_rows(count(x), [&](int i, int /*thread*/) { x[i] += times(prolongation_[i], small_); });
  }

  void relax_seams(Values& x) {
    residual_.resize(x.size());
    for (const Copy& seam : seams_)
      residual_[seam.row] = load_[seam.row] - times(across_[seam.row], x);
    add_up(residual_, seams_);
    for (const Copy& seam : seams_) x[seam.row] += seam.share * residual_[seam.row];
  }

  const Nodes<Dim>* nodes_;
  Overlap overlap_;
  std::vector<double> nodal_;
  SharedInverse<Dim, Components> coarse_, band_;
  std::vector<Copy> copies_;  ///< The rows that other ranks have too.
  std::vector<Copy> seams_;   ///< Those that this rank and others add to.
  std::vector<int> beside_;   ///< The inner rows next to a seam.
  std::vector<int> band_rows_;
  Sweeps sweeps_;
  SparseRows<> across_;  ///< The entries in the seams' rows and columns.
  SparseRows<> from_band_, prolongation_, restriction_;
  int passes_ = 1;
  bool coarsens_ = true;
  Values load_, residual_, outer_, small_;
};

}  // namespace stillmesh::detail
