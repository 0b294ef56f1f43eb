#pragma once

#include <petscksp.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/petsc/preconditioner.hpp"
#include "stillmesh/preconditioners/sparse_rows.hpp"

namespace stillmesh::detail {

/// MUMPS, or one cycle of BoomerAMG, for a scalar matrix that is a sum over the ranks.
template <int Dim, int Components>
class SharedInverse {
 public:
  using Values = std::vector<Packed<Components>>;

  SharedInverse(const Mesh<Dim>& mesh, const Nodes<Dim>& all, std::string prefix, bool exact)
      : ranks_(mesh.ranks()),
        overlap_(node_overlap(mesh, all.order())),
        nodal_(std::size_t{Components} * all.size()),
        prefix_(std::move(prefix)),
        exact_(exact) {}

  /// `nodes` has the node of each row.
  void update(const SparseRows<>& a, std::vector<int> nodes, bool symmetric) {
    nodes_ = std::move(nodes);
    owned_.clear();
    for (const int node : nodes_) {
      if (overlap_.owns(node)) owned_.push_back(node);
    }
    solver_ = {};
    if (ranks_.all(owned_.empty())) return;
    assemble(a);
    checked_call(MatSetOption(matrix_, MAT_SYMMETRIC, symmetric ? PETSC_TRUE : PETSC_FALSE));
    checked_call(KSPCreate(PETSC_COMM_WORLD, solver_.out()));
    checked_call(KSPSetOptionsPrefix(solver_, prefix_.c_str()));
    checked_call(KSPSetOperators(solver_, matrix_, matrix_));
    checked_call(KSPSetType(solver_, KSPPREONLY));
    if (exact_) {
      use_mumps(solver_, symmetric);
    } else {
      use_algebraic_multigrid(solver_);
      // The matrix may leave a constant open.
      set_default(solver_, "pc_hypre_boomeramg_relax_type_coarse", "symmetric-SOR/Jacobi");
    }
    checked_call(KSPSetFromOptions(solver_));
    checked_call(KSPSetUp(solver_));
    loads_ = {};
    solutions_ = {};
    for (Handle<Mat>* block : {&loads_, &solutions_}) {
      checked_call(MatCreateDense(PETSC_COMM_WORLD, count(owned_), PETSC_DECIDE, PETSC_DETERMINE,
                                  Components, nullptr, block->out()));
    }
  }

  /// The same, but it keeps what it has while at most `tolerated` rows differ from those that it
  /// was made of. The ranks' numbers add up.
  void follow(const SparseRows<>& a, std::vector<int> nodes, bool symmetric, double tolerated) {
    std::vector<Vector<2>> marks = marks_of(a, nodes);
    double changed = marks_.empty() ? infinity : 0;
    for (int node = 0; node < count(marks_); ++node)
      changed += (marks[node] - marks_[node]).norm() > 0.25 * marks_[node][0] ? 1 : 0;
    if (ranks_.sum(changed - tolerated) <= 0) {
      nodes_ = std::move(nodes);
      return;
    }
    marks_.clear();
    update(a, std::move(nodes), symmetric);
    marks_ = std::move(marks);
  }

  /// Replaces this rank's share of a load by the solution.
  void solve(Values& x) {
    if (solver_ == nullptr) return;
    std::fill(nodal_.begin(), nodal_.end(), 0.0);
    for (int i = 0; i < count(x); ++i) std::copy_n(x[i].data(), Components, at(nodes_[i]));
    overlap_.add_up(nodal_);
    visit(loads_, [](double& entry, double value) { entry = value; });
    checked_call(KSPMatSolve(solver_, loads_, solutions_));
    std::fill(nodal_.begin(), nodal_.end(), 0.0);
    visit(solutions_, [](double entry, double& value) { value = entry; });
    overlap_.share(nodal_);
    for (int i = 0; i < count(x); ++i) std::copy_n(at(nodes_[i]), Components, x[i].data());
  }

 private:
  double* at(int node) { return &nodal_[std::size_t{Components} * node]; }

  /// For each node, its row's diagonal, and the sum of the other entries with random signs.
  [[nodiscard]] std::vector<Vector<2>> marks_of(const SparseRows<>& a,
                                                const std::vector<int>& nodes) const {
    std::vector<Vector<2>> marks(nodal_.size() / Components);
    for (int i = 0; i < a.rows(); ++i) {
      a.visit(i, [&](int j, double value) {
        const bool flips = (static_cast<unsigned>(nodes[j]) * 2654435761U) >> 31U != 0;
        marks[nodes[i]][j == i ? 0 : 1] += j != i && flips ? -value : value;
      });
    }
    return marks;
  }

  template <class Visit>
  void visit(Mat block, const Visit& visit) {
    double* entries = nullptr;
    checked_call(MatDenseGetArray(block, &entries));
    for (int c = 0, k = 0; c < Components; ++c) {
      for (const int node : owned_) visit(entries[k++], at(node)[c]);
    }
    checked_call(MatDenseRestoreArray(block, &entries));
  }

  void assemble(const SparseRows<>& a) {
    std::fill(nodal_.begin(), nodal_.end(), -1.0);
    PetscInt next = count_before(meet(ranks_), count(owned_));
    for (const int node : owned_) *at(node) = static_cast<double>(next++);
    overlap_.share(nodal_);
    Indices rows;
    Indices columns;
    std::vector<double> values;
    for (int i = 0; i < a.rows(); ++i) {
      a.visit(i, [&](int j, double value) {
        rows.push_back(static_cast<PetscInt>(*at(nodes_[i])));
        columns.push_back(static_cast<PetscInt>(*at(nodes_[j])));
        values.push_back(value);
      });
    }
    matrix_ = {};
    checked_call(MatCreate(PETSC_COMM_WORLD, matrix_.out()));
    checked_call(
        MatSetSizes(matrix_, count(owned_), count(owned_), PETSC_DETERMINE, PETSC_DETERMINE));
    checked_call(MatSetType(matrix_, MATAIJ));
    checked_call(MatSetPreallocationCOO(matrix_, std::ssize(values), rows.data(), columns.data()));
    checked_call(MatSetValuesCOO(matrix_, values.data(), ADD_VALUES));
  }

  Ranks ranks_;
  Overlap overlap_;
  std::vector<double> nodal_;
  std::string prefix_;
  bool exact_;
  std::vector<int> nodes_, owned_;
  std::vector<Vector<2>> marks_;
  Handle<Mat> matrix_, loads_, solutions_;
  Handle<KSP> solver_;
};

}  // namespace stillmesh::detail
