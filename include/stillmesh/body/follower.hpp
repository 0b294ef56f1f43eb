#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "stillmesh/body/motion.hpp"
#include "stillmesh/body/whereabouts.hpp"
#include "stillmesh/mesh/adapt.hpp"

namespace stillmesh {

/// The sizes that a `Follower` keeps, each as a `CellGeometry::size`.
struct FollowOptions {
  double fine_h = 0;     ///< No cell that meets a body is larger. It must be given.
  double grading = 0.3;  ///< How fast the size may grow with the distance from the bodies.
  std::optional<double> coarse_h{};  ///< No cell is larger. By default the root mesh decides.
  /// A mesh is made for this many steps, or for as many as take a body two radii further.
  int stretch = 10;
  /// Cells are split further where their indicator, as a norm, is this many times the mean of those
  /// at the bodies.
  double excess = 2;
  /// The indicator asks for no size below this share of `fine_h`. Without one, it is not asked.
  std::optional<double> finest = 0.5;
};

/// Chooses meshes that are fine at the bodies, wherever they go, and finer than their distance
/// would ask where an indicator finds a wake or a gap. All are of one family: see `adapt`. Each is
/// also fine where the bodies were a step ago, and where they will be if
/// they keep their velocities. It serves until a body leaves that room. So the cells at a body stay
/// as they are at a change, and the force on it does not jump if the history moves by `project`.
template <int Dim>
class Follower {
 public:
  /// The squared indicators of the present cells, as from `jump_indicator`.
  using Indicator = std::function<std::vector<double>()>;

  /// For these bodies, and elements of this order. It throws `InputError` if there is no
  /// body.
  Follower(const std::vector<RigidBody<Dim>>& bodies, const FollowOptions& options, int order)
      : options_(options), power_(2 * order + Dim) {
    require_positive("the size at the bodies, fine_h,", options.fine_h);
    require_positive("the grading", options.grading);
    require_positive("the largest size, coarse_h,", options.coarse_h.value_or(1));
    require_positive("the excess of an indicator", options.excess);
    require_positive("the finest share of fine_h", options.finest.value_or(1));
    detail::require_between("the stretch of steps on one mesh", options.stretch, 1, 1'000'000);
    detail::require_between("the order", order, 1, detail::max_order);
    if (bodies.empty()) detail::fail("there is no body to follow: add one, or use adapt");
    for (const RigidBody<Dim>& body : bodies) guides_.emplace_back(body.shape);
  }

  /// The mesh of the family to start on, around the bodies' `RigidBody::start`.
  [[nodiscard]] Mesh<Dim> first(const Mesh<Dim>& mesh,
                                const std::vector<RigidBody<Dim>>& bodies) const;

  /// A mesh for the coming step, or nothing if the present one will do. The indicator is asked only
  /// if a body leaves its room, and after each stretch. Call `count_step` once the step is taken. A
  /// step of size 0 is for a steady state, and always asks.
  [[nodiscard]] std::optional<Mesh<Dim>> next(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                                              const Step& step, const Indicator& indicator = {});

  /// Throws `InputError` if a mesh has thin walls, across which no field can be transferred.
  static void require_able_to_follow(const Mesh<Dim>& mesh) {
    if (mesh.layers() == nullptr && !mesh.has_thin_walls()) return;
    detail::fail("what stands still has a wall that is thinner than two cells, so the mesh cannot ",
                 "follow the bodies: choose a smaller size at the bodies, or a mesh that stays");
  }

  /// Notes that a step has been taken.
  void count_step() { ++steps_; }

  /// Stores how far the stretch has gone, and the present mesh.
  void save(Archive& archive, const Mesh<Dim>& mesh) const {
    archive.put("steps on the mesh", steps_);
    archive.put("splits", splits_of(mesh));
  }
  /// Goes on with the stretch that `save` stored.
  void restore(const Archive& archive) { archive.get("steps on the mesh", steps_); }
  /// The mesh that `save` stored, from any of its family. If that is the one, it is returned.
  /// Unless the run `follows`, it is `mesh`. It throws `InputError` if the archive differs in that.
  [[gnu::cold]] static Mesh<Dim> mesh_in(const Archive& archive, const Mesh<Dim>& mesh,
                                         bool follows = true) {
    if (archive.has("splits") != follows) {
      detail::fail("the checkpoint's mesh ", follows ? "did not follow" : "followed",
                   " the bodies: resume as it was made, or start anew");
    }
    if (!follows) return mesh;
    const auto splits = archive.read("splits", std::vector<int>());
    try {
      return with_splits(mesh, splits);
    } catch (const InputError&) {
      detail::fail("the checkpoint's mesh was refined from another one than this run's: resume ",
                   "with that coarse mesh, or start anew");
    }
  }

 private:
  using Room = detail::Whereabouts<Dim>;

  /// Whether a cell is larger than its distance allows.
  [[nodiscard]] bool is_too_large(const Simplex<Dim>& corners, double size,
                                  const Room& room) const {
    size *= 1 - 1e-6;
    if (size > options_.coarse_h.value_or(size)) return true;
    const double reach = (size - options_.fine_h) / options_.grading;
    return reach > 0 && room.is_within(reach, corners, std::max(reach, 0.7 * options_.fine_h));
  }

  /// Where the bodies will be after some time.
  [[nodiscard]] Room room_after(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                                double time) const {
    std::vector<typename Room::Place> places;
    for (int b = 0; b < motion.size(); ++b)
      places.push_back({&guides_[b], detail::coasted(motion.state(b), time), 0});
    return {mesh, std::move(places)};
  }

  /// The margin grows along the way, since a body turns aside and speeds up.
  [[nodiscard]] Room room_for_stretch(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                                      const Step& step) const {
    const double margin = options_.fine_h / 4;
    std::vector<typename Room::Place> places;
    for (int b = 0; b < motion.size(); ++b) {
      const double speed = guides_[b].speed(motion.state(b));
      double time = options_.stretch * step.size;
      if (speed > 0) time = std::min(time, std::max(2 * step.size, 2 * guides_[b].radius / speed));
      const double stages = std::min(std::ceil(speed * time / margin), 100.0);
      for (int i = 0; i <= stages; ++i) {
        const double ahead = i == 0 ? 0 : time * i / stages;
        places.push_back(
            {&guides_[b], detail::coasted(motion.state(b), ahead), margin + 0.1 * speed * ahead});
      }
    }
    if (motion.levels() > 1 && step.size > 0) {
      for (int b = 0; const Pose<Dim>& pose : motion.earlier_poses(step, 1))
        places.push_back({&guides_[b++], pose, 0});
    }
    return {mesh, std::move(places)};
  }

  /// The size at which each cell would have the allowed indicator. One from a smooth solution goes
  /// like size^`power_`.
  [[nodiscard]] std::vector<double> asked_sizes(const Mesh<Dim>& mesh, const Motion<Dim>& motion,
                                                const Indicator& indicator) const {
    std::vector<double> sizes(mesh.cell_count(), detail::infinity);
    if (!indicator || !options_.finest) return sizes;
    const std::vector<double> squares = indicator();
    if (squares.size() != sizes.size())
      detail::fail("an indicator has ", squares.size(), " values: give one for each cell");
    const Room room = room_after(mesh, motion, 0);
    const double h = options_.fine_h;
    Vector<3> sums;  // of the cells at the bodies, of their squares at the size h, and of all
    for (const int cell : mesh.owned_cells()) {
      const double size = mesh.geometry(cell).size;
      detail::require_not_negative("an indicator", squares[cell]);
      sums[2] += squares[cell];
      if (squares[cell] == 0 || size > 2 * h || !room.is_within(size / 4, mesh.corners(cell), size))
        continue;
      // Such a cell stands for so many of the size h.
      sums +=
          std::pow(size / h, Dim - 1) * Vector<3>{1, squares[cell] * std::pow(h / size, power_), 0};
    }
    sums = detail::global_sum(mesh, sums);
    const double rounding = std::pow(1e-8 * motion.surface_speed(motion.states()), 2) *
                            std::pow(h, mesh.is_axisymmetric() ? 1 : Dim - 2);
    // Bodies that drift with the fluid have hardly any error, and must not set the bar for all.
    const double allowed = std::max(std::pow(options_.excess, 2) * sums[1], sums[2] / 4) / sums[0];
    for (int cell = 0; cell < mesh.cell_count() && sums[0] > 0; ++cell) {
      if (squares[cell] <= rounding) continue;
      sizes[cell] =
          std::max(*options_.finest * h,
                   mesh.geometry(cell).size * std::pow(allowed / squares[cell], 1.0 / power_));
    }
    return sizes;
  }

  /// `asked` has a size for each cell of the whole mesh, or none.
  [[nodiscard]] detail::Forest<Dim> forest_for(const Mesh<Dim>& mesh, const Room& room,
                                               const std::vector<double>& asked) const {
    return {detail::ancestry_of(mesh), [&](const detail::Candidate<Dim>& cell) {
              for (int i = cell.first; i < cell.last && !asked.empty(); ++i) {
                if (cell.size > (1 + 1e-6) * asked[i]) return true;
              }
              return is_too_large(cell.corners, cell.size, room);
            }};
  }

  FollowOptions options_;
  int power_;
  std::vector<detail::BodyGuide<Dim>> guides_;
  int steps_ = 0;  ///< Since the indicator was last asked.
};

/// \cond detail
template <int Dim>
[[gnu::cold]] Mesh<Dim> Follower<Dim>::first(const Mesh<Dim>& mesh,
                                             const std::vector<RigidBody<Dim>>& bodies) const {
  const Motion<Dim> motion(bodies, {});
  detail::require_one_each(motion.states(), detail::count(guides_));
  return detail::mesh_of(forest_for(mesh, room_for_stretch(mesh, motion, {motion.time(), 0}), {}),
                         mesh);
}

template <int Dim>
[[gnu::cold]] std::optional<Mesh<Dim>> Follower<Dim>::next(const Mesh<Dim>& mesh,
                                                           const Motion<Dim>& motion,
                                                           const Step& step,
                                                           const Indicator& indicator) {
  detail::require_not_negative("the time step", step.size);
  detail::require_one_each(motion.states(), detail::count(guides_));
  const Room coming = room_after(mesh, motion, step.size);
  bool fits = true;
  for (const int cell : mesh.owned_cells())
    fits = fits && !is_too_large(mesh.corners(cell), mesh.geometry(cell).size, coming);
  fits = detail::everywhere(mesh, fits);
  if (fits && steps_ < options_.stretch && step.size > 0) return std::nullopt;

  const std::vector<double> asked = asked_sizes(mesh, motion, indicator);
  steps_ = 0;
  for (const int cell : mesh.owned_cells())
    fits = fits && mesh.geometry(cell).size < 1.2 * asked[cell];
  detail::Forest<Dim> forest =
      forest_for(mesh, room_for_stretch(mesh, motion, step), detail::of_whole_mesh(mesh, asked));
  const std::vector<char> splits = forest.ancestry().splits;
  const auto cells = static_cast<double>(std::count(splits.begin(), splits.end(), 0));
  if (detail::everywhere(mesh, fits) && cells > 0.8 * all_cells(mesh).size()) return std::nullopt;
  const Mesh<Dim> result = detail::mesh_of(std::move(forest), mesh);
  return result.same_cells(mesh) ? std::nullopt : std::optional(result);
}
/// \endcond

}  // namespace stillmesh
