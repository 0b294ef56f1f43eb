#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "stillmesh/element/simplex.hpp"
#include "stillmesh/geometry/solid.hpp"

namespace stillmesh::detail {

/// The sign of a function on a region: −1 inside, 1 outside, and 0 if it may have both. An
/// intersection then has the largest sign of its parts, and a union the least.
using Sign = int;
using Signs = std::span<const Sign>;

/// A shape within one simplex, as a formula in the signs of distinct surfaces. Surfaces that
/// coincide there are one, and solids and planes that keep away are left out.
template <int Dim>
class Formula {
 public:
  struct Atom {
    const Surface<Dim>* surface;
    Barycentric<Dim> values;  ///< At the corners. A plane's are 0 within rounding.
  };
  struct Node {
    Join join;
    Sign sign;  ///< −1 if it stands for the complement.
    int end;    ///< The first node that is not below it.
    int atom = 0;
    const Surface<Dim>* surface = nullptr;  ///< A leaf's own, which has its label.
  };

  std::vector<Atom> atoms;
  std::vector<Node> nodes;

  /// The simplex has the first `dimension` + 1 corners. The others lie off it.
  void gather(const LocalShape<Dim>& shape, const Simplex<Dim>& corners, int dimension) {
    corners_ = corners;
    dimension_ = dimension;
    box_ = {};
    for (int i = 0; i <= dimension; ++i) box_.include(corners.col(i));
    box_ = box_.widened(1e-9 * box_.extent().sum() + 1e-12 * corners.maxAbs());
    atoms.clear();
    nodes.assign(1, {Join::unite, shape.sign < 0 ? -1 : 1, 1});
    for (const Solid<Dim>* solid : shape.solids) {
      if (add(*solid, 0) >= 0) continue;
      nodes.assign(1, {Join::intersection, nodes[0].sign, 1});
      atoms.clear();
      return;
    }
    nodes[0].end = count(nodes);
  }

  [[nodiscard]] bool has_one_leaf() const { return nodes.size() == 2; }

  [[nodiscard]] Sign sign(Signs signs) const {
    return has_one_leaf() ? nodes[0].sign * nodes[1].sign * signs[0] : sign(signs, 0);
  }
  [[nodiscard]] Sign sign(Signs signs, int at) const {
    const Node& node = nodes[at];
    if (node.join == Join::leaf) return node.sign * signs[node.atom];
    const Sign wins = node.join == Join::unite ? -1 : 1;
    Sign result = -wins;
    for (int i = at + 1; i < node.end && result != wins; i = nodes[i].end) {
      if (const Sign part = sign(signs, i); part != -wins) result = part;
    }
    return node.sign * result;
  }

  /// Marks the atoms without a sign on which the result may depend.
  void mark_open(Signs signs, std::vector<char>& marks, int at = 0) const {
    if (sign(signs, at) != 0) return;
    if (nodes[at].join == Join::leaf) marks[nodes[at].atom] = 1;
    for (int i = at + 1; i < nodes[at].end; i = nodes[i].end) mark_open(signs, marks, i);
  }

  /// The leaf whose surface parts two places, of which just one is inside.
  [[nodiscard]] int parting_leaf(Signs a, Signs b) const {
    int at = 0;
    for (int i = 1; i < nodes[at].end;) {
      const bool parts = sign(a, i) * sign(b, i) < 0 && nodes[at].sign * sign(a, i) == sign(a, at);
      if (parts) at = i;
      i = parts ? i + 1 : nodes[i].end;
    }
    return at;
  }

 private:
  /// Gives a clause's sign if it has just one. Otherwise it appends its nodes.
  Sign add(const Solid<Dim>& solid, int at) {
    const Clause<Dim>& clause = solid.clauses[at];
    const Sign own = clause.negated ? -1 : 1;
    if (clause.bounds && !clause.bounds->meets(box_)) return own;
    if (clause.join == Join::leaf) return add_leaf(solid.surfaces[clause.surface], own);
    const Sign wins = clause.join == Join::unite ? -1 : 1;
    const int self = count(nodes);
    const int known = count(atoms);
    nodes.push_back({clause.join, own, 0});
    bool is_won = false;
    for (int i = at + 1; i < at + clause.size && !is_won; i += solid.clauses[i].size)
      is_won = add(solid, i) == wins;
    nodes[self].end = count(nodes);
    if (!is_won && count(nodes) == self + 2) {  // a single leaf takes the node's place
      nodes[self] = nodes.back();
      nodes[self].sign *= own;
      nodes[self].end = self + 1;
      nodes.pop_back();
      return 0;
    }
    if (!is_won && count(nodes) > self + 1) return 0;
    nodes.resize(self);
    atoms.resize(known);
    return own * (is_won ? wins : -wins);
  }

  Sign add_leaf(const Surface<Dim>& surface, Sign own) {
    Atom atom{&surface, {}};
    const bool is_plane = surface.kind == Kind::plane;
    Sign total = 0;
    for (int i = 0; i <= (is_plane ? Dim : dimension_) && !surface.facets; ++i) {
      const Point<Dim>& x = corners_.col(i);
      double& value = atom.values[i] = checked_level(surface.value(x), x);
      if (is_plane && std::abs(value) <= surface.noise(x.cwiseAbs().maxCoeff())) value = 0;
      if (i <= dimension_ && value != 0) total += value < 0 ? -1 : 1;
    }
    if (is_plane && std::abs(total) > dimension_) return total < 0 ? -own : own;
    int i = 0;
    Sign same = 0;
    while (i < count(atoms) && (same = likeness(atoms[i], atom)) == 0) ++i;
    if (same == 0) atoms.push_back(atom);
    nodes.push_back({Join::leaf, same == 0 ? own : same * own, count(nodes) + 1, i, &surface});
    return 0;
  }

  /// 1 if two functions are equal within rounding, −1 if they are opposite, and else 0.
  [[nodiscard]] Sign likeness(const Atom& a, const Atom& b) const {
    const Kind kind = a.surface->kind;
    if (kind != b.surface->kind || (kind != Kind::plane && kind != Kind::smooth)) return 0;
    const double size = corners_.maxAbs();
    const double noise = 4 * std::max(a.surface->noise(size), b.surface->noise(size));
    const Sign sign = a.values.dot(b.values) < 0 ? -1 : 1;
    if ((a.values - sign * b.values).cwiseAbs().maxCoeff() > noise) return 0;
    Point<Dim> x = corners_.col(0);
    for (int i = 1; i <= dimension_; ++i) x += (corners_.col(i) - x) / (i + std::sqrt(1.0 + i));
    const bool agree = std::abs(a.surface->value(x) - sign * b.surface->value(x)) <= noise;
    return kind == Kind::plane || agree ? sign : 0;
  }

  Simplex<Dim> corners_;
  int dimension_ = Dim;
  Bounds<Dim> box_;
};

/// A simplex on which no plane or facet that matters changes its sign.
template <int Dim>
struct FlatPatch {
  Simplex<Dim> corners;  ///< The first few, by its dimension.
  double size;
  Signs behind, ahead;    ///< On its two sides. They are the same if it has the full dimension.
  Point<Dim> normal{};    ///< For a face between two patches, it points ahead. Otherwise it is 0.
  bool is_outer = false;  ///< What is ahead of the face belongs to the next cell.
};

/// What `split_by_flats` takes and gives.
template <int Dim>
struct FlatJob {
  const Formula<Dim>* formula;
  Simplex<Dim> corners;  ///< As for `Formula::gather`.
  int dimension;
  Signs signs;  ///< Those that are known for the whole simplex.
  std::function<void(const FlatPatch<Dim>&)> take;
  double doubt = 0;  ///< The volume of the parts that the budget left undivided.
};

}  // namespace stillmesh::detail
