#include "support/data.hpp"

#include <cmath>

#include "stillmesh/io/text.hpp"

namespace support {

PlaceFormulas::PlaceFormulas(const Settings& settings, const std::string& flag, const Words& texts,
                             bool has_rate)
    : place_(place_of(settings, flag)), dim_(settings.axis ? 3 : settings.dim) {
  if (settings.axis) axis_ = {settings.axis->x, settings.axis->y, 0};
  Words variables = dim_ == 2 ? Words{"x", "y", "t"} : Words{"x", "y", "z", "t"};
  if (has_rate) variables.emplace_back("rate");
  for (const std::string& text : texts) formulas_.emplace_back(text, variables, place_);
}

sm::Vector<3> PlaceFormulas::in_space(const sm::Vector<3>& x, double time, double rate) const {
  std::array<double, 5> values{x[0], x[1], x[2]};
  values.at(dim_) = time;
  values.at(dim_ + 1) = rate;
  sm::Vector<3> result;
  for (int i = 0; const Formula& formula : formulas_) result[i++] = formula(values);
  return result;
}

sm::Vector<3> PlaceFormulas::at(std::span<const double> x, double time, double rate) const {
  if (!axis_) return in_space({x[0], x[1], x.size() > 2 ? x[2] : 0}, time, rate);
  const sm::Vector<3> own = in_space(*axis_ + sm::Vector<3>{x[0], 0, x[1]}, time, rate);
  const sm::Vector<3> way{0.6, 0.8, 0};
  const sm::Vector<3> up{0, 0, 1};
  const sm::Vector<3> turned = in_space(*axis_ + x[0] * way + x[1] * up, time, rate);
  const sm::Vector<3> expected = formulas_.size() == 1 ? own : own[0] * way + own[2] * up;
  const double miss = (turned - expected).norm() + std::abs(own[1]);
  if (miss > 1e-9 * own.norm()) {
    // Where a formula vanishes, as at a wall, its rounding is that of its size further in.
    double size = 0;
    for (const double share : {0.0, 0.37, 0.71})
      size += in_space(*axis_ + sm::Vector<3>{share * x[0], 0, x[1]}, time, rate).norm();
    if (miss > 1e-9 * size) {
      throw sm::InputError("the case is not axisymmetric, since " + place_ +
                           " swirls or changes around the axis: make it the same on all sides, "
                           "or leave out --axisymmetric");
    }
  }
  return {own[0], own[2], 0};
}

Words rate_names(int dim) {
  return dim == 2 ? Words{"vx", "vy", "omega"}
                  : Words{"vx", "vy", "vz", "omega_x", "omega_y", "omega_z"};
}

template <int Dim>
std::function<sm::Wrench<Dim>(const sm::BodyState<Dim>&, double)> applied_data(
    const Settings& settings, const BodySettings& body, const sm::Point<Dim>& start) {
  const int dim = settings.axis ? 3 : Dim;
  require_count(settings, "--force", body.force, dim);
  require_count(settings, "--torque", body.torque, sm::rotations<Dim>);
  Words variables = dim == 2 ? Words{"t", "x", "y", "x0", "y0", "angle"}
                             : Words{"t", "x", "y", "z", "x0", "y0", "z0", "qw", "qx", "qy", "qz"};
  for (const std::string& name : rate_names(dim)) variables.push_back(name);
  const auto formulas_of = [&](const std::string& flag, const Words& texts) {
    std::vector<Formula> all;
    for (const std::string& text : texts)
      all.emplace_back(text, variables, place_of(settings, flag));
    const auto is_zero = [](const Formula& one) { return one.is_constant() && one({}) == 0; };
    if (std::ranges::all_of(all, is_zero)) all.clear();
    return all;
  };
  const std::vector<Formula> force = formulas_of("--force", body.force);
  const std::vector<Formula> torque = formulas_of("--torque", body.torque);
  if (!torque.empty() && body.inertia.empty())
    throw sm::InputError("a torque acts on a body that does not turn: give --inertia");
  if (force.empty() && torque.empty()) return {};

  std::optional<sm::Vector<2>> axis;
  if (settings.axis) axis = {settings.axis->x, settings.axis->y};
  return [=](const sm::BodyState<Dim>& state, double time) {
    Numbers values{time};
    const auto add = [&](const auto&... vectors) {
      (values.insert(values.end(), vectors.begin(), vectors.end()), ...);
    };
    if (axis) {
      add(*axis, Numbers{state.centre[1]}, *axis,
          Numbers{start[1], 1, 0, 0, 0, 0, 0, state.velocity[1], 0, 0, 0});
    } else {
      add(state.centre, start, state.orientation, state.velocity, state.omega);
    }
    sm::Wrench<Dim> wrench;
    for (int i = 0; const Formula& one : torque) wrench.torque[i++] = one(values);
    for (int i = 0; i < Dim && !force.empty(); ++i)
      wrench.force[i] = force[axis ? 2 * i : i](values);
    if (axis && !force.empty() && (wrench.force[0] != 0 || force[1](values) != 0)) {
      throw sm::InputError(
          "the case is not axisymmetric, since --force is not along z: give 0 for x and y, or "
          "leave out --axisymmetric");
    }
    return wrench;
  };
}

template std::function<sm::Wrench<2>(const sm::BodyState<2>&, double)> applied_data<2>(
    const Settings&, const BodySettings&, const sm::Point<2>&);
template std::function<sm::Wrench<3>(const sm::BodyState<3>&, double)> applied_data<3>(
    const Settings&, const BodySettings&, const sm::Point<3>&);

}  // namespace support
