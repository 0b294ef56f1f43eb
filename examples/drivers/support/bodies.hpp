#pragma once

#include <vector>

#include "stillmesh/body/rigid_body.hpp"
#include "stillmesh/geometry/shapes.hpp"
#include "stillmesh/io/file.hpp"
#include "support/settings.hpp"

namespace support {

namespace sm = stillmesh;

template <int Dim>
sm::Point<Dim> centre_of(const BodySettings& body) {
  sm::Point<Dim> centre = sm::Point<Dim>::Constant(0.5);
  centre[Dim - 1] = 0.8;
  return vector_of<Dim>(body.centre, "--centre", centre);
}

/// "auto", one moment, or in 3D also three principal moments or the nine entries of the tensor.
template <int Dim>
sm::Inertia<Dim> inertia_of(const BodySettings& body, const sm::Shape<Dim>& shape, double mass) {
  if (body.inertia == Words{"auto"}) {
    const sm::RigidBody<Dim> unit = sm::body_of(shape, 1.0);
    return mass / unit.mass * *unit.inertia;
  }
  const Numbers numbers = numbers_of(body.inertia, "--inertia");
  if constexpr (Dim == 2) {
    return vector_of<1>(numbers, "--inertia")[0];
  } else {
    if (numbers.size() == 1) return numbers[0] * sm::Tensor<3>::Identity();
    if (numbers.size() != 9) return sm::Tensor<3>::Diagonal(vector_of<3>(numbers, "--inertia"));
    sm::Tensor<3> tensor;
    for (int k = 0; k < 9; ++k) tensor(k / 3, k % 3) = numbers[k];
    return tensor;
  }
}

template <int Dim>
void fix_freedoms(const Words& fixed, sm::RigidBody<Dim>& body) {
  const Words names = Dim == 2 ? Words{"x", "y", "angle"} : Words{"x", "y", "z", "rx", "ry", "rz"};
  for (const std::string& name : fixed) {
    const auto freedom = std::find(names.begin(), names.end(), name) - names.begin();
    if (freedom == sm::freedoms<Dim>) {
      throw sm::InputError("--fix has " + sm::in_quotes(name) + ": choose from " +
                           (Dim == 2 ? "x y angle" : "x y z rx ry rz"));
    }
    if (freedom < Dim || body.inertia) body.prescribed[freedom] = sm::held_still;
  }
}

template <int Dim>
sm::RigidBody<Dim> body_of(const BodySettings& given) {
  if (!(Dim == 2 ? given.orientation : given.angle).empty()) {
    throw sm::InputError(
        "the orientation does not suit the dimension: give --angle in 2D and --orientation in 3D");
  }
  sm::RigidBody<Dim> body{
      .shape = given.axes.empty() ? sm::ball<Dim>(given.radius)
                                  : sm::ellipsoid<Dim>(vector_of<Dim>(given.axes, "--axes")),
      .mass = given.mass.value_or(1),
      .start = {.centre = centre_of<Dim>(given),
                .velocity = vector_of<Dim>(given.velocity, "--velocity"),
                .omega = vector_of<sm::rotations<Dim>>(given.omega, "--omega")}};
  body.start.orientation = vector_of(Dim == 2 ? given.angle : given.orientation, "--orientation",
                                     body.start.orientation);
  if (!given.mass && given.density) {
    sm::require_positive("the body's density", *given.density);
    body.mass = sm::body_of(body.shape, *given.density).mass;
  }
  if (!given.inertia.empty()) body.inertia = inertia_of<Dim>(given, body.shape, body.mass);
  const sm::Wrench<Dim> applied{.torque = vector_of<sm::rotations<Dim>>(given.torque, "--torque")};
  if (!applied.torque.isZero()) {
    if (!body.inertia)
      throw sm::InputError("a torque acts on a body that does not turn: give --inertia");
    body.applied = [applied](const sm::BodyState<Dim>& /*state*/, double /*time*/) {
      return applied;
    };
  }
  fix_freedoms(given.fix, body);
  return body;
}

template <int Dim>
std::vector<sm::RigidBody<Dim>> bodies_of(const Settings& settings) {
  std::vector<sm::RigidBody<Dim>> bodies;
  for (const BodySettings& body : read_bodies(settings, Dim)) {
    try {
      bodies.push_back(body_of<Dim>(body));
    } catch (const sm::InputError& error) {
      throw sm::InputError(body.source + error.what());
    }
  }
  return bodies;
}

}  // namespace support
