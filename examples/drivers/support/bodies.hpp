#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <vector>

#include "stillmesh/body/fluid.hpp"
#include "stillmesh/geometry/shapes.hpp"
#include "stillmesh/io/file.hpp"
#include "stillmesh/io/stl.hpp"
#include "support/data.hpp"

namespace support {

namespace sm = stillmesh;

/// The solids of STL files at the density 1, by their path and scale. Bodies share them.
template <int Dim>
using Solids = std::map<std::pair<std::string, double>, sm::RigidBody<Dim>>;

/// Balls and ellipsoids, by their radius and axes. Bodies that share one have it integrated once.
template <int Dim>
using RoundShapes = std::map<std::pair<double, Numbers>, sm::Shape<Dim>>;

template <int Dim>
sm::Point<Dim> centre_of(const BodySettings& body) {
  sm::Point<Dim> centre = sm::Point<Dim>::Constant(0.5);
  centre[Dim - 1] = 0.8;
  return vector_of<Dim>(body.centre, "--centre", centre);
}

/// One moment, or in 3D also three principal moments or the nine entries of the tensor.
template <int Dim>
sm::Inertia<Dim> inertia_of(const BodySettings& body) {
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
void prescribe(const Words& words, const Settings& settings, sm::RigidBody<Dim>& body) {
  const Words names = rate_names(Dim);
  const std::string place = place_of(settings, "--prescribe");
  const std::string choices = Dim == 2 ? "vx vy omega" : "vx vy vz omega_x omega_y omega_z";
  for (const Words& pair :
       groups_in(settings, "--prescribe", words, 2, "one of " + choices + " and a formula")) {
    const auto freedom = std::ranges::find(names, sm::lower_case(pair[0])) - names.begin();
    if (freedom == sm::freedoms<Dim>)
      throw sm::InputError(place + " has " + sm::in_quotes(pair[0]) + ": choose a velocity from " +
                           choices);
    if (body.prescribed[freedom])
      throw sm::InputError(place + " has " + pair[0] +
                           ", which is fixed or prescribed already: give it once");
    body.prescribed[freedom] = time_data(pair[1], place);
  }
}

/// The solid of a body's STL file, if it has one.
template <int Dim>
std::optional<sm::RigidBody<Dim>> solid_of(const BodySettings& given, Solids<Dim>& solids) {
  if (given.stl.empty()) return std::nullopt;
  const std::pair key{given.stl, given.stl_scale.value_or(1)};
  sm::require_positive("--stl-scale", key.second);
  if (std::error_code ignored; std::filesystem::is_other(given.stl, ignored)) {
    // It could not be read again for its checksum.
    throw sm::FileError(given.stl + " is a pipe or a device: save the surface in a file");
  }
  if constexpr (Dim == 3) {  // `read_bodies` admits no other
    if (!solids.contains(key))
      solids.emplace(key, sm::body_of(sm::read_stl(key.first, key.second), 1.0));
  }
  return solids.at(key);
}

template <int Dim>
sm::Shape<Dim> round_shape_of(const BodySettings& given, RoundShapes<Dim>& known) {
  const sm::Shape<Dim> shape = given.axes.empty()
                                   ? sm::ball<Dim>(given.radius)
                                   : sm::ellipsoid<Dim>(vector_of<Dim>(given.axes, "--axes"));
  return known.try_emplace({given.radius, given.axes}, shape).first->second;
}

/// Of a shape around the origin.
template <int Dim>
double mass_of(const sm::Shape<Dim>& shape, double density, const Settings& settings) {
  if constexpr (Dim == 2) {
    if (settings.axis) return sm::body_of_revolution(shape, density).mass;
  }
  return sm::body_of(shape, density).mass;
}

template <int Dim>
sm::RigidBody<Dim> body_of(const BodySettings& given, const Settings& settings, Solids<Dim>& solids,
                           RoundShapes<Dim>& round) {
  if (!(Dim == 2 ? given.orientation : given.angle).empty()) {
    throw sm::InputError(
        "the orientation does not suit the dimension: give --angle in 2D and --orientation in 3D");
  }
  const auto solid = solid_of<Dim>(given, solids);
  sm::RigidBody<Dim> body{
      .shape = solid ? solid->shape : round_shape_of<Dim>(given, round),
      .mass = given.mass.value_or(1),
      .start = {.centre = solid ? vector_of<Dim>(given.centre, "--centre", solid->start.centre)
                                : centre_of<Dim>(given),
                .velocity = vector_of<Dim>(given.velocity, "--velocity"),
                .omega = vector_of<sm::rotations<Dim>>(given.omega, "--omega")}};
  body.start.orientation = vector_of(Dim == 2 ? given.angle : given.orientation, "--orientation",
                                     body.start.orientation);
  if (!given.mass && given.density) {
    sm::require_positive("the body's density", *given.density);
    body.mass =
        solid ? *given.density * solid->mass : mass_of(body.shape, *given.density, settings);
  }
  if (given.inertia == Words{"auto"}) {
    const sm::RigidBody<Dim> unit = solid ? *solid : sm::body_of(body.shape, 1.0);
    body.inertia = body.mass / unit.mass * *unit.inertia;
  } else if (!given.inertia.empty()) {
    body.inertia = inertia_of<Dim>(given);
  }
  body.applied = applied_data<Dim>(settings, given, body.start.centre);
  fix_freedoms(given.fix, body);
  prescribe(given.prescribed, settings, body);
  return given.squirm ? sm::squirmer(body, *given.squirm) : body;
}

template <int Dim>
std::vector<sm::RigidBody<Dim>> bodies_of(const Settings& settings) {
  std::vector<sm::RigidBody<Dim>> bodies;
  Solids<Dim> solids;
  RoundShapes<Dim> round;
  for (const BodySettings& body : read_bodies(settings, Dim)) {
    try {
      bodies.push_back(body_of<Dim>(body, settings, solids, round));
    } catch (const sm::InputError& error) {
      throw sm::InputError(body.source + error.what());
    } catch (const sm::FileError& error) {
      throw sm::FileError(body.source + error.what());
    }
  }
  return bodies;
}

}  // namespace support
