#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "stillmesh/core/error.hpp"
#include "stillmesh/quadrature/cut_rule.hpp"

namespace stillmesh {
namespace detail {

/// The dimension of the space of polynomials up to a degree.
template <int Dim>
constexpr int polynomial_count(int degree) {
  return (degree + 1) * (degree + 2) * (Dim == 3 ? degree + 3 : 3) / 6;
}

/// Four numbers that the compiler treats as one.
using Four = Vector<4>;

/// Carathéodory's theorem as an algorithm. Row i of `table` has moment i of each of `size` groups
/// of points, and zeros up to a multiple of four. It gives factors for the groups' weights that
/// keep all moments, are not negative, and are 0 but for as many as there are independent rows.
inline std::vector<double> caratheodory(std::vector<Four> table, int size) {
  const int width = (size + 3) / 4;
  const int rows = count(table) / width;
  const auto row = [&](int i) { return &table[static_cast<std::size_t>(i) * width]; };
  const auto entry = [&](int i, int j) -> double& { return row(i)[j / 4][j % 4]; };
  const auto pivot = [&](int i, int j) {  // the columns before j are done with
    Four* source = row(i);
    const double scale = 1 / entry(i, j);
    for (int block = j / 4; block < width; ++block) source[block] *= scale;
    for (int k = 0; k < rows; ++k) {
      Four* target = row(k);
      const double factor = entry(k, j);
      for (int block = j / 4; block < width && k != i; ++block)
        target[block] = target[block] - factor * source[block];
    }
  };
  std::vector<int> groups(size);  // of the columns
  std::iota(groups.begin(), groups.end(), 0);
  std::vector<int> basis(rows, -1);  // the group that has its 1 in each row
  double total = 0;
  for (int j = 0; j < size; ++j) total += entry(0, j);
  int next = 0;
  for (int i = 0; i < rows; ++i) {
    int best = next;
    for (int j = next; j < size; ++j)
      best = std::abs(entry(i, j)) > std::abs(entry(i, best)) ? j : best;
    if (std::abs(entry(i, best)) <= 1e-15 * total) {
      std::fill_n(row(i), width, Four());
      continue;
    }
    for (int k = 0; k < rows; ++k) std::swap(entry(k, next), entry(k, best));
    std::swap(groups[next], groups[best]);
    basis[i] = groups[next];
    pivot(i, next++);
  }
  // Each further column is a combination of the basis. Weight moves to that until a factor is 0.
  std::vector<double> factors(size, 1);
  for (int j = next; j < size; ++j) {
    double moved = 1;
    int emptied = -1;
    for (int i = 0; i < rows; ++i) {
      if (entry(i, j) < -1e-14 && factors[basis[i]] < -entry(i, j) * moved) {
        moved = factors[basis[i]] / -entry(i, j);
        emptied = i;
      }
    }
    for (int i = 0; i < rows; ++i) {
      if (basis[i] < 0) continue;
      factors[basis[i]] = i == emptied ? 0 : std::max(0.0, factors[basis[i]] + moved * entry(i, j));
    }
    factors[groups[j]] -= moved;
    if (emptied < 0) continue;
    basis[emptied] = groups[j];
    pivot(emptied, j);
  }
  return factors;
}

inline bool keeps_moments(const std::vector<Four>& table, const std::vector<double>& factors) {
  const int width = (count(factors) + 3) / 4;
  double total = 0;
  for (int first = 0; first < count(table); first += width) {
    double change = 0;
    for (int j = 0; j < count(factors); ++j) {
      change += (factors[j] - 1) * table[first + j / 4][j % 4];
      if (first == 0) total += table[j / 4][j % 4];
    }
    if (!(std::abs(change) <= 1e-13 * total)) return false;
  }
  return true;
}

/// Halves the points round by round, by keeping half of twice as many groups as there are moments
/// (the recombination of Litterer and Lyons, Ann. Appl. Probab. 22, 2012). The time is linear in
/// their number. With normals, the moments of each component are kept too.
template <int Dim>
[[gnu::noinline]] void reduce(std::vector<RulePoint<Dim>>& points, int degree) {
  Bounds<Dim> box;
  bool turns = false;
  for (const RulePoint<Dim>& point : points) {
    box.include(point.x);
    turns = turns || point.normal != points[0].normal;
  }
  const int polynomials = polynomial_count<Dim>(degree);
  const int rows = turns ? (Dim + 1) * polynomials : polynomials;
  const Point<Dim> centre = box.centre();
  Point<Dim> scale;
  for (int k = 0; k < Dim; ++k) scale[k] = 2 / std::max(box.extent()[k], 1e-3 * box.extent().sum());
  if (!scale.allFinite()) scale = {};

  std::vector<Four> table;
  std::vector<Four> monomials(polynomials);
  // Adds a point of each of four groups to a column of the table.
  const auto add = [&](const std::array<Four, Dim>& x, const std::array<Four, Dim>& normal,
                       int block, int width) {
    std::array<int, Dim> first{};  // of the last degree's, those without the earlier coordinates
    for (int next = 1; next < polynomials;) {
      const int last = next;
      for (int k = 0; k < Dim; ++k) {
        const Four factor = x[k];
        for (int i = std::exchange(first[k], next); i < last; ++i)
          monomials[next++] = factor.cwiseProduct(monomials[i]);
      }
    }
    Four* sum = &table[block];
    for (int k = 0; k * polynomials < rows; ++k) {
      const Four factor = k == 0 ? Four::Constant(1) : normal[k - 1];
      for (int i = 0; i < polynomials; ++i) {
        const int place = (k * polynomials + i) * width;
        sum[place] = sum[place] + factor.cwiseProduct(monomials[i]);
      }
    }
  };
  for (int failures = 0; count(points) > rows && failures < 4;) {
    const int before = count(points);
    const int size = std::min(before, 2 * rows);
    const int width = (size + 3) / 4;
    const auto start = [&](long group) {
      return static_cast<int>(std::min<long>(group, size) * before / size);
    };
    table.assign(static_cast<std::size_t>(rows) * width, {});
    for (int block = 0; block < width; ++block) {
      std::array<int, 5> starts{};
      for (int lane = 0; lane < 5; ++lane) starts[lane] = start(4 * block + lane);
      for (int i = 0; i * size < before; ++i) {
        std::array<Four, Dim> x{};
        std::array<Four, Dim> normal{};
        monomials[0] = {};
        for (int lane = 0; lane < 4; ++lane) {
          if (starts[lane] + i >= starts[lane + 1]) continue;
          const RulePoint<Dim>& point = points[starts[lane] + i];
          monomials[0][lane] = point.weight;
          for (int k = 0; k < Dim; ++k) {
            x[k][lane] = (point.x[k] - centre[k]) * scale[k];
            normal[k][lane] = point.normal[k];
          }
        }
        add(x, normal, block, width);
      }
    }
    const std::vector<double> factors = caratheodory(table, size);
    if (!keeps_moments(table, factors)) {  // after a tiny pivot; other groups will not have it
      std::rotate(points.begin(), points.begin() + before / 3, points.end());
      ++failures;
      continue;
    }
    int kept = 0;
    for (int j = 0; j < size; ++j) {
      for (int i = start(j); i < start(j + 1) && factors[j] > 0; ++i) {
        points[kept] = points[i];
        points[kept++].weight *= factors[j];
      }
    }
    points.resize(kept);
  }
  if (points.capacity() > 50'000) points.shrink_to_fit();
}

}  // namespace detail

/// Some of a rule's points, with new positive weights that give the same integrals of all
/// polynomials up to `degree`. No more are left than there are such polynomials. If the normals
/// differ, the integrals of polynomials times the normal are kept too, by Dim + 1 times as many.
/// Labels are not looked at.
template <int Dim>
std::vector<RulePoint<Dim>> reduced_rule(std::vector<RulePoint<Dim>> points, int degree) {
  detail::require_between("a reduced rule's degree", degree, 0, 12);
  for (const RulePoint<Dim>& point : points) {
    require_positive("a rule's weight", point.weight);
    detail::require_finite("a rule's point", point.x);
  }
  detail::reduce(points, degree);
  return points;
}

}  // namespace stillmesh
