#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/body/motion.hpp"
#include "stillmesh/space/portable_fields.hpp"

namespace stillmesh {

/// The recent states of bodies and bulk, for a run that goes on from them with another mesh, order,
/// step, BDF or material. Unlike a checkpoint it has its own cells. It has the whole history, so
/// the new run needs no start of low order. Copies share their data, and each process has all.
template <int Dim>
class Snapshot {
 public:
  /// An empty one, to `restore`.
  Snapshot() = default;
  /// Of a motion, and of the history of a vector field that has taken the same steps.
  template <int Order>
  Snapshot(const Motion<Dim>& motion, const Bdf<Field<Dim, Order, Dim>>& history)
      : time_(motion.time()),
        box_(history.latest().space().mesh().bounds()),
        steps_(history.steps()),
        order_(motion.next_order() < motion.options().bdf ? motion.next_order()
                                                          : detail::max_bdf_order),
        fields_(std::make_shared<const detail::PortableFields<Dim>>(
            std::vector<AnyField<Dim>>(history.values().begin(), history.values().end()))) {
    for (int j = 0; j < fields_->size(); ++j) states_.push_back(motion.earlier_states(j));
    places_ = motion.places();
    for (int b = 0; b < motion.size(); ++b) {
      if (motion.is_gone(b)) gone_.push_back(b);
      extents_.push_back(detail::bounds_of_body(motion.body(b).shape).extent());
    }
  }

  /// The time of its last state.
  [[nodiscard]] double time() const { return time_; }
  /// The step that ended then; 0 for a steady state, or before the first step.
  [[nodiscard]] double last_step() const { return steps_.empty() ? 0 : steps_[0]; }

  /// How many bodies it has.
  [[nodiscard]] int body_count() const { return detail::count(places_); }
  /// Its last field as a function of x.
  [[nodiscard]] std::function<Point<Dim>(const Point<Dim>&)> field() const {
    if (!fields_) detail::fail("a snapshot is empty: restore it first");
    return [owner = fields_, read = fields_->first()](const Point<Dim>& x) { return read(x); };
  }

  /// The bodies with the last states as their `RigidBody::start`, to refine a mesh around. If it
  /// has no bodies they stay as they are. Otherwise it throws `InputError` unless it has as many,
  /// of the same sizes.
  [[nodiscard]] std::vector<RigidBody<Dim>> placed(std::vector<RigidBody<Dim>> bodies) const {
    if (places_.empty()) return bodies;
    if (bodies.size() != places_.size()) {
      detail::fail("the number of bodies is ", bodies.size(), ", and in the earlier state ",
                   places_.size(), ": give the same ones");
    }
    for (int b = 0; RigidBody<Dim> & body : bodies) {
      const Point<Dim> extent = detail::bounds_of_body(body.shape).extent();
      if (!((extent - extents_[b]).norm() <= 1e-3 * extent.norm())) {
        detail::fail("body ", b + 1, " measures ", extent, ", and in the earlier state ",
                     extents_[b], ": give it the same shape");
      }
      body.start = states_[0][b++];
      if (!body.turns()) body.start.omega = {};
    }
    return bodies;
  }

  /// A motion of the `placed` bodies with their history. The arguments are those of `Motion`.
  [[nodiscard]] Motion<Dim> motion(const std::vector<RigidBody<Dim>>& bodies,
                                   MotionOptions<Dim> options,
                                   std::optional<Surroundings<Dim>> around = {}) const {
    options.start_time = time_;
    Motion<Dim> result(placed(bodies), std::move(options), std::move(around));
    if (has_history_for(result)) {
      result.take_over(states_, steps_, places_);
      result.lower_order(order_);
    }
    for (const int b : gone_) result.retire(b);
    return result;
  }

  /// Whether that motion and `history` have earlier values too. They do not if the start is a jump:
  /// if bodies have been put into the bulk, or are now held or given another velocity.
  [[nodiscard]] bool has_history_for(const Motion<Dim>& motion) const {
    if (motion.size() != body_count()) return false;
    for (const auto [b, freedom] : motion.modes()) {
      const Prescribed& given = motion.body(b).prescribed[freedom];
      if (!given || std::count(gone_.begin(), gone_.end(), b) > 0) continue;
      const double before = detail::twist_of(states_[0][b])[freedom];
      if (std::abs(given(time_) - before) > 1e-6 * std::abs(before)) return false;
    }
    return true;
  }

  /// The field's history for that motion, interpolated on a cut around its `Motion::places`. It
  /// throws `InputError` if that mesh reaches well beyond the earlier one, or that had thin walls.
  template <int Order>
  [[nodiscard]] Bdf<Field<Dim, Order, Dim>> history(const Motion<Dim>& motion,
                                                    const Cut<Dim>& cut) const {
    if (!fields_) detail::fail("a snapshot is empty: restore it first");
    const Bounds<Dim>& box = cut.mesh().bounds();
    if ((box_.lower - box.lower).cwiseMax(box.upper - box_.upper).maxCoeff() >
        0.02 * box_.extent().maxCoeff()) {
      detail::fail("the earlier state reaches from ", box_.lower, " to ", box_.upper,
                   ", and this mesh from ", box.lower, " to ", box.upper,
                   ": give a mesh of the same domain");
    }
    using Unknown = Field<Dim, Order, Dim>;
    const std::vector<AnyField<Dim>> fields = fields_->on(cut.active_cells(), Order);
    int j = has_history_for(motion) ? detail::count(steps_) : 0;
    Bdf<Unknown> result(motion.options().bdf, Unknown(fields[j]));
    while (j-- > 0) result.push({0, steps_[j]}, Unknown(fields[j]));
    return result;
  }

  /// Stores all of it. No entry is spread over processes, so let one write the archive, and let
  /// each read it, as on one process.
  void save(Archive& archive) const {
    if (!fields_) detail::fail("a snapshot is empty: take one of a model");
    archive.put("the dimension", std::to_string(Dim));
    archive.put("time", time_);
    archive.put("lower", box_.lower);
    archive.put("upper", box_.upper);
    archive.put("steps", steps_);
    archive.put("order", order_);
    archive.put("states", states_);
    archive.put("places", places_);
    archive.put("gone", gone_);
    archive.put("extents", extents_);
    archive.put("fields", *fields_);
  }
  /// Throws, and changes nothing, if the archive is of another dimension.
  void restore(const Archive& archive) {
    if (const auto dim = archive.read("the dimension", std::string()); dim != std::to_string(Dim))
      detail::fail("the earlier state is in ", dim, "D, and this run in ", Dim,
                   "D: choose another");
    Snapshot saved;
    archive.get("time", saved.time_);
    archive.get("lower", saved.box_.lower);
    archive.get("upper", saved.box_.upper);
    archive.get("steps", saved.steps_);
    archive.get("order", saved.order_);
    archive.get("states", saved.states_);
    archive.get("places", saved.places_);
    archive.get("gone", saved.gone_);
    archive.get("extents", saved.extents_);
    saved.fields_ = std::make_shared<const detail::PortableFields<Dim>>(
        archive.read("fields", detail::PortableFields<Dim>()));
    const auto has_all = [&](const States& one) { return one.size() == saved.places_.size(); };
    detail::require_sound(saved.extents_.size() == saved.places_.size() &&
                          detail::count(saved.states_) == saved.fields_->size() &&
                          saved.states_.size() == saved.steps_.size() + 1 &&
                          std::all_of(saved.states_.begin(), saved.states_.end(), has_all));
    *this = std::move(saved);
  }

 private:
  using States = std::vector<BodyState<Dim>>;

  double time_ = 0;
  Bounds<Dim> box_;
  std::vector<double> steps_;
  int order_ = 1;
  std::shared_ptr<const detail::PortableFields<Dim>> fields_;
  std::vector<States> states_;  ///< The newest first.
  States places_;
  std::vector<int> gone_;
  std::vector<Point<Dim>> extents_;  ///< Of the bodies.
};

}  // namespace stillmesh
