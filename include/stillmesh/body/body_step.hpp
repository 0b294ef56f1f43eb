#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "stillmesh/body/body_law.hpp"
#include "stillmesh/body/bulk_response.hpp"
#include "stillmesh/body/contact.hpp"
#include "stillmesh/body/secant.hpp"
#include "stillmesh/body/touch.hpp"

namespace stillmesh::detail {

/// The equations of all bodies in one step. The unknowns are the velocities of their modes.
template <int Dim>
class BodyStep {
 public:
  using Rates = std::vector<double>;
  using Twist = typename BodyLaw<Dim>::Twist;

  BodyStep(const std::vector<BodyLaw<Dim>>& laws, const std::vector<Mode>& modes, const Step& step,
           int order, const Point<Dim>& gravity, const ContactModel<Dim>& contact)
      : laws_(&laws),
        modes_(&modes),
        step_(step),
        order_(order),
        gravity_(gravity),
        contact_(&contact),
        first_(detail::first_modes(modes)) {
    for (const auto& law : laws) formulas_.push_back(law.formula(step, order));
  }

  [[nodiscard]] const Step& step() const { return step_; }
  [[nodiscard]] int order() const { return order_; }
  /// A change of a velocity moves the body by that change over this.
  [[nodiscard]] double weight() const { return formulas_[0].centre.weight; }
  [[nodiscard]] const std::vector<int>& first_modes() const { return first_; }

  [[nodiscard]] Rates guess() const {
    return rates_of([&](int b) { return (*laws_)[b].guess(step_, order_); });
  }
  /// The guess of order 2, from which a jump shows.
  [[nodiscard]] Rates extrapolated() const {
    return rates_of([&](int b) { return (*laws_)[b].guess(step_, 2); });
  }
  [[nodiscard]] Rates previous() const {
    return rates_of(
        [&](int b) { return stacked<Dim>((*laws_)[b].state.velocity, (*laws_)[b].state.omega); });
  }
  [[nodiscard]] Rates rates_in(const std::vector<BodyState<Dim>>& at) const {
    return rates_of([&](int b) { return stacked<Dim>(at.at(b).velocity, at.at(b).omega); });
  }
  /// The velocities with which each centre stays where it is.
  [[nodiscard]] Rates standstill() const {
    return rates_of([&](int b) { return stacked<Dim>(formulas_[b].centre.past, {}); });
  }
  template <class TwistOf>
  [[nodiscard]] Rates rates_of(const TwistOf& twist_of) const {
    Rates rates;
    for (int b = 0; b < count(*laws_); ++b) {
      const Twist twist = twist_of(b);
      rates.insert(rates.end(), twist.begin(), twist.begin() + (first_[b + 1] - first_[b]));
    }
    return rates;
  }

  [[nodiscard]] std::vector<BodyState<Dim>> states(const Rates& rates) const {
    std::vector<BodyState<Dim>> result;
    result.reserve(laws_->size());
    for (int b = 0; b < count(*laws_); ++b)
      result.push_back((*laws_)[b].state_after(formulas_[b], twist(rates, b)));
    return result;
  }

  /// The speed at the body's rim that a unit of a mode's velocity gives.
  [[nodiscard]] double lever(int mode) const {
    return (*modes_)[mode].freedom < Dim ? 1 : law(mode).reach;
  }
  /// The largest speed at a rim.
  [[nodiscard]] double speed(const Rates& rates) const {
    double largest = 0;
    for (int i = 0; i < count(rates); ++i)
      largest = std::max(largest, lever(i) * std::abs(rates[i]));
    return largest;
  }
  /// The speed at which the smallest body crosses its own radius in this step.
  [[nodiscard]] double crossing_speed() const {
    double size = infinity;
    for (const auto& one : *laws_) size = std::min(size, one.size);
    return size / step_.size;
  }

  /// Solves the bodies' laws under the bulk's loads, by Newton's method from `rates`. The Jacobian
  /// leaves out how contacts turn, which matters for a light body between heavy ones. So an
  /// iteration that drags on learns that from its secants. So does one that has come close,
  /// which also keeps its Jacobian. Unless `implicit`, the bulk's loads stay those for `rates`.
  [[nodiscard]] Rates solve(Rates rates, const BulkResponse& response, bool implicit = true) const {
    const BulkResponse lagged{implicit ? Rates() : response.at(rates), {}};
    Loads bulk{implicit ? response : lagged, stop_stiffness(response)};
    const int n = count(rates);
    SparseSolver jacobian;
    Secants secants;
    Rates last, last_residual;
    double last_change = infinity;
    bool is_close = false;
    bool learns = false;
    for (int iteration = 0; iteration < 200; ++iteration) {
      if (iteration % 8 == 7 && is_needlessly_stiff(rates, bulk)) {
        bulk.stop /= 30;
        secants = {};
        last_residual = evaluate(last, bulk, nullptr);
        is_close = false;
      }
      const bool drags = iteration >= 12 && *contact_;
      std::vector<Triplet> entries;
      const Rates residual = evaluate(rates, bulk, is_close ? nullptr : &entries);
      if (!is_close) jacobian = factorised(std::move(entries));
      learns = learns || drags || is_close;
      if (learns) secants.remember(moved(rates, last, -1), moved(residual, last_residual, -1));
      last = rates;
      last_residual = residual;
      const Rates change = secants.step(jacobian, residual);
      if (!std::all_of(change.begin(), change.end(), [](double c) { return detail::is_finite(c); }))
        break;
      const bool settled =
          n == 0 ||
          speed(change) <= 1e-11 * speed(rates) + (iteration > 0 ? 1e-12 * crossing_speed() : 0);
      const double length = settled ? 1 : step_length(rates, change, residual, bulk, drags);
      rates = moved(rates, change, length);
      if (settled) return rates;
      is_close = *contact_ && length == 1 &&
                 speed(change) < std::min(last_change / 2, 1e-3 * crossing_speed());
      last_change = speed(change);
    }
    fail<SolveError>("the bodies' equations have no solution near the last one in the step to t = ",
                     step_.time, ": choose a smaller time step");
  }

  /// The velocities if the bodies coasted with `rates`, and only their contacts acted on them. If
  /// none are found, `rates`. The search starts where they are, since from a deep overlap they may
  /// come apart on the wrong sides.
  [[nodiscard]] Rates deflected(const Rates& rates) const {
    Rates start = standstill();
    for (int i = 0; i < count(rates); ++i) start[i] = is_free(i) ? start[i] : rates[i];
    try {
      return solve(std::move(start), {imbalance(rates), {}});
    } catch (const SolveError&) {
      return rates;
    }
  }

  /// The derivative of the imbalance less the contacts' forces, among the free modes. It leaves out
  /// the bulk's slope, which only sets the stiffness of the stops.
  [[nodiscard]] std::vector<Triplet> jacobian(const Rates& rates,
                                              const BulkResponse& response) const {
    std::vector<Triplet> entries;
    const BulkResponse none{Rates(rates.size()), {}};
    Loads loads{none, stop_stiffness(response)};
    evaluate(rates, loads, &entries);
    return entries;
  }

  /// The highest order at which a step that ends with these velocities creates no energy.
  ///
  /// BDF3 and BDF4 amplify the oscillation on a spring, and BDF2 damps it. But each formula above
  /// BDF1 continues a jump of the velocity into the next steps: after a dead stop, even BDF2 throws
  /// a body back faster than it came. A jump is where a contact's gap closes at another rate than
  /// the extrapolated one, by more than 3% of the highest speed so far.
  [[nodiscard]] int safe_order(const Rates& rates, double top_speed) const {
    if (!*contact_) return max_bdf_order;
    const auto at = states(rates);
    const Rates miss = moved(extrapolated(), rates, -1);
    const double stop = stop_stiffness({Rates(rates.size()), {}});
    std::vector<double> forces(at.size());
    std::vector<double> squares(at.size());
    Arms arms;
    for (const Contact<Dim>& contact : (*contact_)(at)) {
      find_arms(contact, at, arms);
      double jump = 0;
      for (const auto& [i, arm] : arms) jump += arm * miss[i];
      const double force = std::abs(contact.force) + stop * std::max(0.0, contact.shortfall);
      forces[contact.body] += force;
      squares[contact.body] += force * jump * jump;
    }
    const double allowed = 0.03 * std::max(top_speed, speed(rates));
    int order = max_bdf_order;
    for (int b = 0; b < count(at); ++b) {
      if (forces[b] > 0)
        order = std::min(order, squares[b] > allowed * allowed * forces[b] ? 1 : 2);
    }
    return order;
  }

  [[nodiscard]] SparseSolver factorised(std::vector<Triplet> jacobian) const {
    for (int i = 0; i < count(*modes_); ++i) {
      if (!is_free(i)) jacobian.push_back({i, i, 1});
    }
    return {count(*modes_), jacobian};
  }

  [[nodiscard]] bool is_free(int mode) const { return law(mode).is_free((*modes_)[mode].freedom); }
  [[nodiscard]] Twist twist(const Rates& rates, int body) const {
    Twist result;
    std::copy(rates.begin() + first_[body], rates.begin() + first_[body + 1], result.data());
    return result;
  }

  [[nodiscard]] Rates imbalance(const Rates& rates) const {
    return rates_of(
        [&](int b) { return (*laws_)[b].imbalance(formulas_[b], twist(rates, b), gravity_); });
  }

  /// The imbalance less all forces on the free modes. Its derivative is added to `jacobian`.
  [[nodiscard]] Rates residual(const Rates& rates, const BulkResponse& response,
                               std::vector<Triplet>& jacobian) const {
    Loads loads{response, 0};
    return evaluate(rates, loads, &jacobian);
  }

  /// The force for a unit of velocity with which inertia and bulk hold the most sluggish body.
  [[nodiscard]] double drag(const BulkResponse& response) const {
    Rates drags(modes_->size());
    response.visit_slope(count(drags), [&](int i, int j, double value) {
      if (i == j) drags[i] += value;
    });
    double most = 0;
    for (int i = 0; i < count(drags); ++i) {
      if (!is_free(i)) continue;
      most =
          std::max(most, weight() * law(i).body.mass + std::abs(drags[i]) / (lever(i) * lever(i)));
    }
    return most;
  }

  /// The force with which gravity and what is applied press a gap's bodies together, or 0.
  [[nodiscard]] double pressing(const Gap<Dim>& gap) const {
    double closing = 0;
    double mobility = 0;
    for (const int b : {gap.body, gap.other}) {
      if (b < 0) continue;
      const BodyLaw<Dim>& one = (*laws_)[b];
      const Twist load = one.load_on(one.state, step_.time, gravity_);
      for (int i = 0; i < Dim; ++i) {
        if (!one.is_free(i)) continue;
        closing += (b == gap.body ? -1 : 1) * load[i] * gap.normal[i] / one.body.mass;
        mobility += gap.normal[i] * gap.normal[i] / one.body.mass;
      }
    }
    return closing > 0 ? closing / mobility : 0;
  }

  /// Of a body, and another unless that is −1.
  [[nodiscard]] double least_mass(int body, int other) const {
    return std::min((*laws_)[body].body.mass, (*laws_)[other < 0 ? body : other].body.mass);
  }

  static Rates moved(Rates rates, const Rates& change, double factor) {
    for (int i = 0; i < count(rates); ++i) rates[i] += factor * change[i];
    return rates;
  }

 private:
  /// How fast each mode opens a gap.
  using Arms = std::vector<std::pair<int, double>>;

  struct Loads {
    const BulkResponse& response;
    double stop;    ///< The stiffness of a `Contact::shortfall`.
    Rates tried{};  ///< The last velocities, and the states and contacts that they lead to.
    std::vector<BodyState<Dim>> states{};
    std::vector<Contact<Dim>> contacts{};
  };

  void find_contacts(const Rates& rates, Loads& loads) const {
    if (rates == loads.tried) return;
    loads.tried = rates;
    loads.states = states(rates);
    loads.contacts = (*contact_)(loads.states);
  }

  /// A stop then yields by a thousandth of the way that the body would have gone.
  [[nodiscard]] double stop_stiffness(const BulkResponse& response) const {
    return laws_->empty() ? 0 : 1000 * weight() * drag(response);
  }

  /// For a light body that stiffness may be a million times too high, and Newton's method then
  /// creeps along the curved surfaces.
  [[nodiscard]] bool is_needlessly_stiff(const Rates& rates, Loads& loads) const {
    if (!*contact_) return false;
    find_contacts(rates, loads);
    double deepest = 0;
    for (const Contact<Dim>& contact : loads.contacts)
      deepest = std::max(deepest, contact.shortfall);
    return deepest > 0 && deepest < 1e-5 * crossing_speed() * step_.size;
  }

  [[nodiscard]] const BodyLaw<Dim>& law(int mode) const { return (*laws_)[(*modes_)[mode].body]; }

  /// Stops near where the work of the residual along the change turns, so that a stiff contact is
  /// neither jumped over nor cycled around. If it `may_grow`, that may be beyond the full change.
  [[nodiscard]] double step_length(const Rates& rates, const Rates& change, const Rates& residual,
                                   Loads& bulk, bool may_grow) const {
    if (!*contact_) return 1;
    const auto work = [&](double length) {
      return Secants::dot(evaluate(moved(rates, change, length), bulk, nullptr), change);
    };
    const double allowed = std::abs(Secants::dot(residual, change)) / 2;
    const double longest = 0.5 * crossing_speed() / speed(change);
    double length = std::min(1.0, longest);
    for (int i = 0; may_grow && i < 30 && 2 * length < longest && work(length) < -allowed; ++i)
      length *= 2;
    for (int i = 0; i < 30 && work(length) > allowed; ++i) length /= 2;
    return length;
  }

  Rates evaluate(const Rates& rates, Loads& loads, std::vector<Triplet>* jacobian) const {
    const BulkResponse& bulk = loads.response;
    const int n = count(rates);
    Rates residual = imbalance(rates);
    if (jacobian != nullptr) {
      differentiate(rates, residual, *jacobian);
      bulk.visit_slope(n, [&](int i, int j, double value) { add({i, j, -value}, *jacobian); });
    }
    residual = moved(std::move(residual), bulk.at(rates), -1);
    if (*contact_) add_contacts(rates, loads, residual, jacobian);
    for (int i = 0; i < n; ++i) {
      if (!is_free(i)) residual[i] = 0;  // the guess has the prescribed value
    }
    return residual;
  }

  void add(const Triplet& entry, std::vector<Triplet>& jacobian) const {
    if (entry.value != 0 && is_free(entry.row) && is_free(entry.column)) jacobian.push_back(entry);
  }

  void differentiate(const Rates& rates, const Rates& before,
                     std::vector<Triplet>& jacobian) const {
    const double nudge = 1e-7 * std::max(speed(rates), crossing_speed());
    for (int j = 0; j < count(rates); ++j) {
      const auto [b, freedom] = (*modes_)[j];
      Twist nudged = twist(rates, b);
      nudged[freedom] += nudge / lever(j);
      const Twist after = law(j).imbalance(formulas_[b], nudged, gravity_);
      for (int i = first_[b]; i < first_[b + 1]; ++i) {
        add({i, j, (after[i - first_[b]] - before[i]) / (nudge / lever(j))}, jacobian);
      }
    }
  }

  void find_arms(const Contact<Dim>& contact, const std::vector<BodyState<Dim>>& at,
                 Arms& arms) const {
    require_between("a contact's body", contact.body, 0, count(at) - 1);
    require_between("a contact's other body", contact.other, -1, count(at) - 1);
    arms.clear();
    for (const int b : {contact.body, contact.other}) {
      if (b < 0) continue;
      const Point<Dim> push = b == contact.body ? contact.normal : -contact.normal;
      const Point<Dim> point = b == contact.body ? contact.point : contact.point - contact.shift;
      const Spin<Dim> turn(cross(point - at[b].centre, push));
      // Rounding would join the rotations of balls to all else in the Jacobian.
      const bool turns = turn.norm() > 8 * epsilon * (contact.point.norm() + at[b].centre.norm());
      const Twist arm = stacked<Dim>(push, turns ? turn : Spin<Dim>());
      for (int i = first_[b]; i < first_[b + 1]; ++i) arms.emplace_back(i, arm[i - first_[b]]);
    }
  }

  void add_contacts(const Rates& rates, Loads& loads, Rates& residual,
                    std::vector<Triplet>* jacobian) const {
    find_contacts(rates, loads);
    const auto& [response, stop, tried, at, contacts] = loads;
    Arms arms;
    constexpr int most = 2 * freedoms<Dim>;
    Dense pair(most, most);  // of the contacts in a row between the same two bodies
    for (int c = 0; c < count(contacts); ++c) {
      const Contact<Dim>& contact = contacts[c];
      find_arms(contact, at, arms);
      const double force = contact.force + stop * std::max(0.0, contact.shortfall);
      for (const auto& [i, arm] : arms) residual[i] -= force * arm;
      if (jacobian == nullptr) continue;
      const double stiffness =
          (contact.stiffness + (contact.shortfall > 0 ? stop : 0)) / formulas_[0].centre.weight;
      const bool is_last = c + 1 == count(contacts) || contacts[c + 1].body != contact.body ||
                           contacts[c + 1].other != contact.other;
      for (int i = 0; i < count(arms); ++i) {
        for (int j = 0; j < count(arms); ++j) {
          pair(i, j) += stiffness * arms[i].second * arms[j].second;
          if (is_last) add({arms[i].first, arms[j].first, std::exchange(pair(i, j), 0)}, *jacobian);
        }
      }
    }
  }

  const std::vector<BodyLaw<Dim>>* laws_;
  const std::vector<Mode>* modes_;
  Step step_;
  int order_;
  Point<Dim> gravity_;
  const ContactModel<Dim>* contact_;
  std::vector<typename BodyLaw<Dim>::Formula> formulas_;
  std::vector<int> first_;  ///< The first mode of each body, and the number of modes.
};

}  // namespace stillmesh::detail
