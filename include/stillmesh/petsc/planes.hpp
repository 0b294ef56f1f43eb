#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>
#include <vector>

#include "stillmesh/mesh/global.hpp"

namespace stillmesh::detail {

/// Each cell's work in two phases of a step. Ranks wait for each other between those, so each phase
/// must be even by itself.
struct PhasedWork {
  std::vector<double> bulk, surface;
  std::vector<double> later{};  ///< A forecast of `surface`, or empty.
};

/// Recursive bisection by planes. Each shares out the total work exactly, and is turned to do so
/// with each phase too, as the ham sandwich theorem allows, and to meet few cells. All ranks find
/// the same planes, from a sample of the cells. Around a single body the parts are wedges, so it
/// suits only few ranks.
template <int Dim>
class Planes {
 public:
  static constexpr int most_ranks = 16;

  Planes(const Mesh<Dim>& mesh, const PhasedWork& work) : planes_(mesh.ranks().size()) {
    std::vector<Sample> samples;
    sample(mesh, work.bulk, bulk, samples);
    sample(mesh, work.surface, surface, samples);
    if (!work.later.empty()) sample(mesh, work.later, later, samples);
    samples = gathered(mesh, samples);
    split(samples, 0, count(planes_));
  }

  [[nodiscard]] int rank_of(const Simplex<Dim>& corners) const {
    int first = 0;
    for (int last = count(planes_); last - first > 1;) {
      const int middle = (first + last) / 2;
      (planes_[middle].has_below(centre_of(corners)) ? last : first) = middle;
    }
    return first;
  }

 private:
  enum Kind : char { bulk, surface, later };
  struct Sample {
    Point<Dim> x;
    double size, weight;
    Kind kind;
  };
  struct Plane {
    Point<Dim> normal;
    double offset = 0;

    [[nodiscard]] bool has_below(const Point<Dim>& x) const { return normal.dot(x) < offset; }
  };

  static Point<Dim> centre_of(const Simplex<Dim>& corners) {
    Point<Dim> sum;
    for (const Point<Dim>& x : corners.columns) sum += x;
    return sum / (Dim + 1);
  }

  /// Fills [0, 1) evenly, and without a period that a regular mesh could share.
  static double golden(int k) { return std::fmod((k + 0.5) * std::numbers::phi, 1.0); }

  /// A sample stands for the cells since the last one.
  void sample(const Mesh<Dim>& mesh, const std::vector<double>& work, Kind kind,
              std::vector<Sample>& samples) const {
    double left = 0;
    for (const int cell : mesh.owned_cells()) left += work[cell];
    const double mean = global_sum(mesh, left) / (2000 * count(planes_));
    double weight = 0;
    for (const int cell : mesh.owned_cells()) {
      weight += work[cell];
      if (weight <= mean * (0.5 + golden(count(samples)))) continue;
      samples.push_back({centre_of(mesh.corners(cell)), mesh.geometry(cell).size, weight, kind});
      weight = 0;
    }
  }

  /// The plane that has a share of the present work below it.
  static Plane place(std::span<const Sample> samples, const Point<Dim>& normal, double share) {
    std::vector<std::array<double, 2>> heights;
    double wanted = 0;
    for (const Sample& one : samples) {
      if (one.kind == later) continue;
      heights.push_back({normal.dot(one.x), one.weight});
      wanted += share * one.weight;
    }
    std::span rest(heights);
    while (rest.size() > 1) {
      const auto lower = rest.first(rest.size() / 2);
      std::nth_element(rest.begin(), lower.end(), rest.end());
      double sum = 0;
      for (const auto& [height, weight] : lower) sum += weight;
      rest = sum > wanted ? lower : rest.subspan(lower.size());
      wanted -= sum > wanted ? 0 : sum;
    }
    return {normal, rest.empty() ? 0 : rest[0][0]};
  }

  /// The waiting that it causes, and the work on its seam.
  static double cost_of(const Plane& plane, std::span<const Sample> samples, double share) {
    std::array<double, 3> excess{};
    double seam = 0;
    for (const Sample& one : samples) {
      excess[one.kind] += one.weight * ((plane.has_below(one.x) ? 1 : 0) - share);
      if (one.kind == bulk && std::abs(plane.normal.dot(one.x) - plane.offset) < one.size / 2)
        seam += one.weight;
    }
    return std::abs(excess[surface]) + std::abs(excess[later]) + seam / 2;
  }

  // NOLINTNEXTLINE(misc-no-recursion)
  void split(std::span<Sample> samples, int first, int last) {
    if (last - first == 1) return;
    constexpr int directions = Dim == 2 ? 100 : 600;
    const int middle = (first + last) / 2;
    const double share = (middle - first) / static_cast<double>(last - first);
    double least = infinity;
    for (int k = 0; k < directions; ++k) {
      const double z = Dim == 2 ? 0 : (2 * k + 1.0) / directions - 1;
      const double angle = 2 * std::numbers::pi * golden(k);
      Point<Dim> normal;
      normal[Dim - 1] = z;
      normal[0] = std::sqrt(1 - z * z) * std::cos(angle);
      normal[1] = std::sqrt(1 - z * z) * std::sin(angle);
      const Plane plane = place(samples, normal, share);
      if (const double cost = cost_of(plane, samples, share); cost < least) {
        least = cost;
        planes_[middle] = plane;
      }
    }
    const auto is_below = [&](const Sample& one) { return planes_[middle].has_below(one.x); };
    const auto above = std::partition(samples.begin(), samples.end(), is_below);
    split({samples.begin(), above}, first, middle);
    split({above, samples.end()}, middle, last);
  }

  std::vector<Plane> planes_;  ///< Each parts the ranks below its index from the others.
};

}  // namespace stillmesh::detail
