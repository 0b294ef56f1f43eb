#pragma once

#include <algorithm>
#include <functional>
#include <numeric>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "stillmesh/body/couple.hpp"
#include "stillmesh/body/follower.hpp"
#include "stillmesh/body/paths.hpp"
#include "stillmesh/body/placement.hpp"
#include "stillmesh/body/snapshot.hpp"
#include "stillmesh/cut/resolution.hpp"
#include "stillmesh/forms/indicators.hpp"
#include "stillmesh/forms/project.hpp"
#include "stillmesh/forms/stabilisation.hpp"
#include "stillmesh/time/carried.hpp"
#include "stillmesh/time/history_limit.hpp"

namespace stillmesh {

/// How the bulk is tied to a body's velocity.
enum class BoundaryMethod {
  multiplier,  ///< By a Lagrange multiplier of one order less: see `interface_coupling`.
  nitsche      ///< By Nitsche's method, which needs no further unknowns.
};

/// The bulk, the boundaries and the scheme of a `CoupledHeat`.
template <int Dim>
struct HeatOptions {
  /// A vector as a function of place and time.
  using Data = std::function<Point<Dim>(const Point<Dim>& x, double time)>;

  MotionOptions<Dim> motion{};  ///< Gravity, the BDF order, the coupling and contact.
  double nu = 1;                ///< The diffusivity.
  Data wall_values{};           ///< On the mesh's boundary. By default 0.
  Data source{};                ///< By default 0.
  Data initial{};  ///< By default the steady solution for the bodies' initial velocities.
  Geometry geometry = Geometry::curved;  ///< How the bodies' surfaces are represented.
  BoundaryMethod boundary = BoundaryMethod::multiplier;  ///< On the bodies' surfaces.
  std::optional<double> ghost_penalty{};  ///< By default `ghost_penalty_factor(Order)`.
  double multiplier_penalty = 0.01;  ///< Over ν, it is the factor of `multiplier_stabilisation`.
  std::optional<double> nitsche_penalty{};  ///< By default `nitsche_penalty(Order)`.
  SolverChoice<Dim> solver{};               ///< By default the direct one.
  History history = History::extended;      ///< Where the earlier solutions are read.
  /// An earlier state to go on from. It replaces `initial`, the start time, and the bodies' starts.
  std::optional<Snapshot<Dim>> start_from{};
};

/// Von Wahl and Richter's problem: rigid bodies in a bulk that obeys the heat equation.
///
///     ∂ₜu − ν Δu = f  around the bodies,     u = ξ + ω × r  on each,
///     m ξ′ = m g + ∫ λ,     (I ω)′ = ∫ r × λ,     λ = −ν ∂ₙu.
template <int Dim, int Order>
class CoupledHeat {
  static_assert(Order >= 2, "the multiplier has one order less than the bulk, and at least 1");

 public:
  /// The kind of field that u is: a vector, since it equals a body's velocity on its surface.
  using Velocity = Field<Dim, Order, Dim>;

  /// The model at the end of a step that is not yet accepted.
  struct Trial {
    BodyTrial<Dim> bodies;  ///< Their new states, and an estimate of the step's error.
    Solution<Dim> bulk;     ///< The field u, then the multipliers of each of `groups`.
    Cut<Dim> cut;           ///< What the step was solved on.
    std::vector<std::vector<int>> groups;  ///< The bodies of each multiplier space, if any.
    Bdf<Velocity> history;                 ///< Before the step.
  };

  /// Starts at `MotionOptions::start_time`. It throws `ContactError` if the bodies overlap each
  /// other or the mesh's boundary, and `InputError` if the mesh is too coarse for one.
  CoupledHeat(const Mesh<Dim>& mesh, const std::vector<RigidBody<Dim>>& bodies,
              HeatOptions<Dim> options = {})
      : CoupledHeat(mesh, bodies, std::move(options), std::nullopt, mesh) {}
  /// The same on meshes of the family of `mesh` that follow the bodies: see `Follower`.
  CoupledHeat(const Mesh<Dim>& mesh, const std::vector<RigidBody<Dim>>& bodies,
              HeatOptions<Dim> options, const FollowOptions& follow)
      : CoupledHeat(
            mesh, bodies, options, Follower(bodies, follow, Order),
            Follower(bodies, follow, Order)
                .first(mesh, options.start_from ? options.start_from->placed(bodies) : bodies)) {
    followed_ = &CoupledHeat::followed;
  }
  /// The same for one body.
  CoupledHeat(const Mesh<Dim>& mesh, const RigidBody<Dim>& body, HeatOptions<Dim> options = {})
      : CoupledHeat(mesh, std::vector{body}, std::move(options)) {}

  /// The end of the last accepted step, or the start.
  [[nodiscard]] double time() const { return motion_.time(); }
  /// The bodies, with their states and laws.
  [[nodiscard]] const Motion<Dim>& motion() const { return motion_; }
  /// The present state of body i, counted from 0.
  [[nodiscard]] const BodyState<Dim>& state(int i = 0) const { return motion_.state(i); }
  /// The present u. It solves the equation within `cut().inside()`.
  [[nodiscard]] const Velocity& field() const { return history_.latest(); }
  /// The cut of the present field. Its domain is the bulk, and body i has the label i.
  [[nodiscard]] const Cut<Dim>& cut() const { return cut_; }
  /// The system that solves the steps, for its timings and its size. Each mesh has a new one.
  [[nodiscard]] const System<Dim>& system() const { return system_; }
  /// What the start and the accepted steps have found to be doubtful, since it was made.
  [[nodiscard]] const Warnings& warnings() const { return warnings_; }
  /// The state for `HeatOptions::start_from`.
  [[nodiscard]] Snapshot<Dim> snapshot() const { return {motion_, history_}; }

  /// The force of the bulk on a unit of area, at a point of `cut().interface()`.
  [[nodiscard]] Point<Dim> traction(const QuadraturePoint<Dim>& p) const {
    const std::optional<int> label = cut_.label_at(p);
    const int b = label ? *label : nearest_body(p.x);
    if (label && !group_of_.empty()) {
      const Multiplier& multiplier = multipliers_.at(group_of_.at(b));
      if (multiplier.space().cells().contains(p.cell)) return multiplier(p);
    }
    const bool penalised =
        options_.boundary == BoundaryMethod::nitsche && history_.values().size() > 1;
    const double sigma = penalised ? penalty() / p.h : 0;
    return options_.nu *
           (sigma * (field()(p) - state(b).copy_near(p.x, mesh_.period()).velocity_at(p.x)) -
            field().gradient(p) * p.normal);
  }

  /// Advances by one step. If that throws, the model is as it was, and may try a smaller one.
  void step(const Step& step) { accept(attempt(step)); }
  /// The same for a step of the size `dt` from the present time.
  void step(double dt) { step({time() + dt, dt}); }

  /// Solves a step without taking it. If the mesh follows, the model may first move to a new
  /// mesh, which voids earlier trials.
  Trial attempt(const Step& step) {
    auto moved = followed_ ? (this->*followed_)(step) : std::nullopt;
    if (!moved) return attempt_on_mesh(step);
    Trial trial = moved->attempt_on_mesh(step);
    *this = std::move(*moved);
    return trial;
  }

  /// Makes a trial the new state. It throws `InputError` unless that starts at the present time.
  void accept(const Trial& trial) {
    const auto& fields = trial.bulk.fields();
    if (!trial.cut.mesh().same_cells(mesh_))
      throw InputError("a trial is of another mesh than the model's: attempt the step again");
    motion_.accept(trial.bodies);
    if (follower_) follower_->count_step();
    history_ = trial.history;
    history_.push(trial.bodies.step, Velocity(fields[0]));
    cut_ = trial.cut;
    inspect();
    if (!paths_) {
      warnings_.add(check_extended_history(trial.bodies.step, Order, trial.bodies.order,
                                           motion_.surface_speed(trial.bodies.states),
                                           options_.nu));
    }
    multipliers_.clear();
    group_of_.clear();
    if (options_.boundary == BoundaryMethod::nitsche) return;
    group_of_.resize(motion_.size());
    group_count_ = trial.groups.size();
    for (std::size_t g = 0; g < group_count_; ++g) {
      multipliers_.emplace_back(fields[g + 1]);
      for (const int b : trial.groups[g]) group_of_[b] = static_cast<int>(g);
    }
  }

  /// Stores the bodies, the field's history and the multipliers, for a checkpoint.
  void save(Archive& archive) const {
    archive.put("nu", options_.nu);
    archive.put("motion", motion_);
    archive.put("field", history_);
    archive.put("multipliers", multipliers_);
    archive.put("groups", group_count_);
    archive.put("the bodies' groups", group_of_);
    if (follower_) follower_->save(archive, mesh_);
  }
  /// Throws, and changes nothing, if the archive is of another mesh, bulk or bodies.
  void restore(const Archive& archive) {
    archive.require_same("nu", options_.nu);
    if (const Mesh<Dim> mesh = Follower<Dim>::mesh_in(archive, mesh_, follower_.has_value());
        mesh != mesh_) {
      CoupledHeat moved(*this, mesh);
      moved.restore(archive);
      *this = std::move(moved);
      return;
    }
    const Multiplier any{typename Multiplier::SpaceType(all_cells(mesh_))};
    auto saved = std::tuple(motion_, history_, std::vector{any}, group_count_, follower_);
    if (follower_) std::get<4>(saved)->restore(archive);
    archive.get("field", std::get<1>(saved));
    archive.get("motion", std::get<0>(saved));
    archive.get("multipliers", std::get<2>(saved));
    archive.get("groups", std::get<3>(saved));
    std::vector<int> group_of(std::get<2>(saved).size());
    std::iota(group_of.begin(), group_of.end(), 0);  // release 1.0 stored a field for each body
    if (archive.has("the bodies' groups")) archive.get("the bodies' groups", group_of);
    const Motion<Dim>& motion = std::get<0>(saved);
    cut_ = cut_around(mesh_, motion, motion.places(), motion.time(), {Order, 0, options_.geometry});
    std::tie(motion_, history_, multipliers_, group_count_, follower_) = std::move(saved);
    group_of_ = std::move(group_of);
  }

  /// The model in its present state on another mesh of the family, as from `adapt`, or on another
  /// partition, from `petsc::repartition`. Nothing is solved. It keeps the options and the
  /// warnings, and has a new `system()`. It throws `InputError` for any other mesh.
  [[nodiscard, gnu::cold]] CoupledHeat moved_to(const Mesh<Dim>& mesh) const {
    CoupledHeat moved(*this, mesh);
    if (splits_of(mesh) == splits_of(mesh_)) {
      Archive archive;
      save(archive);
      moved.restore(archive);
      return moved;
    }
    moved.cut_ = moved.cut_at(motion_.places(), time(), 0);
    moved.history_ =
        history_.transformed([&](const Velocity& u) { return project(u, moved.cut_.mesh()); });
    for (const Multiplier& multiplier : multipliers_)
      moved.multipliers_.push_back(transfer(multiplier, moved.cut_.mesh()));
    moved.group_of_ = group_of_;
    return moved;
  }

 private:
  using States = std::vector<BodyState<Dim>>;
  using Groups = std::vector<std::vector<int>>;
  using Space = Lagrange<Dim, Order, Dim>;
  using Multiplier = Field<Dim, Order - 1, Dim>;

  CoupledHeat(const Mesh<Dim>& mesh, const std::vector<RigidBody<Dim>>& bodies,
              HeatOptions<Dim> options, std::optional<Follower<Dim>> follower,
              const Mesh<Dim>& first)
      : options_(checked(std::move(options), mesh)),
        motion_(options_.start_from
                    ? options_.start_from->motion(bodies, options_.motion, Surroundings<Dim>(mesh))
                    : Motion<Dim>(bodies, options_.motion, Surroundings<Dim>(mesh))),
        follower_(std::move(follower)),
        mesh_(with_sides(first)),
        system_(mesh_, options_.solver),
        cut_(cut_at(motion_.places(), time(), 0)),
        history_(options_.start_from
                     ? options_.start_from->template history<Order>(motion_, cut_)
                     : Bdf<Velocity>(options_.motion.bdf, initial_field(cut_, motion_))) {
    if (options_.history == History::carried) paths_.emplace(mesh_, motion_);
    inspect();
  }

  /// Without the fields and the cut of `other`.
  CoupledHeat(const CoupledHeat& other, const Mesh<Dim>& mesh)
      : options_(other.options_),
        motion_(other.motion_),
        follower_(other.follower_),
        followed_(other.followed_),
        mesh_(with_sides(mesh)),
        system_(mesh_, options_.solver),
        group_count_(other.group_count_),
        cut_(uncut(all_cells(mesh_), Order)),
        history_(options_.motion.bdf, Velocity(Space(all_cells(mesh_)))),
        warnings_(other.warnings_) {
    if (other.paths_) paths_.emplace(mesh_, motion_);
  }

  /// The model on the mesh that a step needs, unless that is the present one.
  std::optional<CoupledHeat> followed(const Step& step) {
    const auto mesh = follower_.value().next(
        mesh_, motion_, step, [&] { return jump_indicator(field(), cut_.domain_cells()); });
    return mesh ? std::optional(moved_to(*mesh)) : std::nullopt;
  }

  Trial attempt_on_mesh(const Step& step) {
    const bool first = history_.values().size() == 1 && !options_.start_from;
    const Bdf<Velocity> before = first && !paths_ ? widened_start(step) : history_;
    Bdf<Velocity> history = before;
    std::optional<Cut<Dim>> placed;
    Groups groups;
    Coupled<Dim> result = couple(motion_, system_, step, [&](const States& at, int order) {
      if (order < history.order()) history = before.at_order(order);
      const Cut<Dim> cut =
          cut_at(at, step.time, paths_ ? 0 : history_.strip_width(motion_.surface_speed(at), step));
      placed = placed && !paths_ ? cut.with_strip(placed->strip_cells()) : cut;
      groups = groups_of(*placed, std::max(groups.size(), group_count_));
      const Space space{placed->active_cells()};
      if (!paths_) {
        const auto [weight, past] = history.derivative(step, *placed);
        return bulk(space, *placed, step.time, {weight, load(space, placed->inside(), past)},
                    groups);
      }
      const Carried ddt(history, step, cut, (*paths_)(motion_, at, cut, history, step));
      BulkProblem<Dim> carried =
          bulk(space, cut, step.time, {ddt.weight(), ddt.past(space)}, groups);
      carried.problem.lhs += -convection(space, cut.inside(), ddt.drift());
      return carried;
    });
    require_apart(mesh_, motion_, result.bodies.states, step.time);
    return {std::move(result.bodies), std::move(result.bulk), placed.value(), std::move(groups),
            before};
  }

  /// The problem of one step, for bodies that are held where the cut has them.
  BulkProblem<Dim> bulk(const Space& space, const Cut<Dim>& cut, double now,
                        const TimeDerivative<LinearForm<Dim>>& ddt, const Groups& groups) const {
    const double nu = options_.nu;
    const double gamma = options_.ghost_penalty.value_or(ghost_penalty_factor(Order));
    const Measure<Dim> omega = cut.inside();
    const FacetSet<Dim> wall = boundary_facets(mesh_);

    Problem<Dim> problem{
        .spaces = space,
        .lhs = ddt.weight * mass(space, omega) + nu * diffusion(space, omega) +
               gamma * nu * ghost_penalty(space, cut),
        .rhs = -ddt.past,
        .fixed = {options_.wall_values ? dirichlet(space, wall, at_time(options_.wall_values, now))
                                       : dirichlet(space, wall)}};
    if (options_.source) problem.rhs += load(space, omega, at_time(options_.source, now));

    std::vector<BodyWall<Dim>> walls(motion_.size());
    if (options_.boundary == BoundaryMethod::nitsche) {
      problem.lhs += nu * nitsche(space, cut.interface(), penalty());
      for (int b = 0; b < motion_.size(); ++b)
        walls[b] = nitsche_wall(space, cut.interface({b}), nu, penalty());
      return {std::move(problem), std::move(walls)};
    }
    for (const auto& group : groups) {
      const typename Multiplier::SpaceType multipliers{cut.cut_cells(group)};
      problem.spaces *= multipliers;
      problem.lhs += interface_coupling(space, multipliers, cut.interface(group)) -
                     options_.multiplier_penalty / nu *
                         multiplier_stabilisation(multipliers, cut.interface_band(group));
      for (const int b : group) walls[b] = multiplier_wall(multipliers, cut.interface({b}));
    }
    return {std::move(problem), std::move(walls)};
  }

  [[nodiscard]] int nearest_body(const Point<Dim>& x) const {
    int b = 0;
    const auto level = [&](int i) { return motion_.body(i).shape(state(i).pose().undo(x)); };
    for (int other = 1; other < motion_.size(); ++other) b = level(other) < level(b) ? other : b;
    return b;
  }

  void inspect() {
    warnings_.add(system_.warnings());
    warnings_.watch("quadrature", time(), [&] { return check_quadrature(cut_); });
    warnings_.watch("thin", time(), [&] { return check_thickness(cut_); });
    warnings_.watch("gap", time(), [&] { return check_gaps(cut_, boundary_facets(mesh_)); });
  }

  [[nodiscard]] Groups groups_of(const Cut<Dim>& cut, std::size_t least) const {
    return options_.boundary == BoundaryMethod::nitsche
               ? Groups()
               : groups_apart(cut, motion_.size(), static_cast<int>(least));
  }

  [[nodiscard]] Cut<Dim> cut_at(const States& at, double now, double strip) const {
    return cut_around(mesh_, motion_, at, now, {Order, strip, options_.geometry});
  }

  /// Notes its loads on the bodies in `motion`.
  Velocity initial_field(const Cut<Dim>& cut, Motion<Dim>& motion) {
    const Space space{cut.active_cells()};
    if (options_.initial) {
      const Velocity u = interpolate(space, at_time(options_.initial, time()));
      for (int b = 0; b < motion_.size(); ++b) motion.set_load(b, surface_load(u, cut, b));
      return u;
    }
    if (is_still()) return Velocity(Space(all_cells(cut.mesh())));
    return Velocity(
        solve_around(motion, system_, bulk(space, cut, time(), {0, {}}, groups_of(cut, 1)))
            .fields()[0]);
  }

  /// The initial field needs a strip too, whose width only the first step tells.
  Bdf<Velocity> widened_start(const Step& step) {
    const double strip = history_.strip_width(motion_.surface_speed(motion_.states()), step);
    if (strip == 0) return history_;
    const Cut<Dim> wider = cut_at(motion_.states(), time(), strip);
    if (wider.active_cells() == field().space().cells()) return history_;
    Motion<Dim> copy = motion_;
    return {history_.order(), initial_field(wider, copy)};
  }

  [[nodiscard]] Mesh<Dim> with_sides(const Mesh<Dim>& mesh) const {
    Mesh<Dim> result = options_.geometry == Geometry::curved ? separated(mesh, motion_) : mesh;
    if (follower_) Follower<Dim>::require_able_to_follow(result);
    return result;
  }

  [[nodiscard]] bool is_still() const {
    return !options_.source && !options_.wall_values && motion_.is_at_rest();
  }

  [[nodiscard]] Wrench<Dim> surface_load(const Velocity& u, const Cut<Dim>& cut, int b) const {
    const auto flux = [&](const QuadraturePoint<Dim>& p) {
      return -options_.nu * (u.gradient(p) * p.normal);
    };
    return {integrate(cut.interface({b}), flux), integrate(cut.interface({b}), [&](const auto& p) {
              return cross(p.x - state(b).centre, flux(p));
            })};
  }

  [[nodiscard]] double penalty() const {
    return options_.nitsche_penalty.value_or(nitsche_penalty(Order));
  }
  static HeatOptions<Dim> checked(HeatOptions<Dim> options, const Mesh<Dim>& mesh) {
    if (mesh.is_axisymmetric())
      throw InputError("CoupledHeat has no axisymmetric form: use a plane mesh, or solve in 3D");
    require_positive("nu", options.nu);
    require_positive("the ghost penalty", options.ghost_penalty.value_or(1));
    require_positive("the multiplier's penalty", options.multiplier_penalty);
    require_positive("Nitsche's penalty", options.nitsche_penalty.value_or(1));
    return options;
  }

  HeatOptions<Dim> options_;
  Motion<Dim> motion_;
  std::optional<Follower<Dim>> follower_;
  /// A pointer, so that only programs whose mesh follows compile the code for it.
  std::optional<CoupledHeat> (CoupledHeat::*followed_)(const Step&) = nullptr;
  Mesh<Dim> mesh_;
  System<Dim> system_;
  std::size_t group_count_ = 1;  ///< It never falls, so that the system keeps its layout.
  Cut<Dim> cut_;
  Bdf<Velocity> history_;
  std::vector<Multiplier> multipliers_;  ///< That of each group.
  std::vector<int> group_of_;            ///< Each body's, if there are multipliers.
  std::optional<BodyPaths<Dim>> paths_;  ///< For a carried history.
  Warnings warnings_;
};

}  // namespace stillmesh
