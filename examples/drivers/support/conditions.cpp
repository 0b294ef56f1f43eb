// The flags of a fluid and its boundaries, as far as they need no mesh.

#include "stillmesh/io/text.hpp"
#include "support/formula.hpp"
#include "support/settings.hpp"

namespace support {

namespace sm = stillmesh;

std::vector<Words> moving_walls_of(const Settings& settings) {
  const int dim = settings.axis ? 3 : settings.dim;
  return groups_in(settings, "--moving-wall", settings.fluid->moving_walls, dim + 1,
                   "a boundary's name and " + std::to_string(dim) + " numbers or formulas");
}

std::vector<Words> inlets_of(const Settings& settings) {
  const std::string what = "a boundary's name, the word peak or flux, and a number or formula";
  std::vector<Words> inlets = groups_in(settings, "--inlet", settings.fluid->inlets, 3, what);
  for (const Words& inlet : inlets) {
    if (sm::lower_case(inlet[1]) != "peak" && sm::lower_case(inlet[1]) != "flux") {
      throw sm::InputError(place_of(settings, "--inlet") + " has " + sm::in_quotes(inlet[1]) +
                           ": give " + what);
    }
  }
  return inlets;
}

std::vector<Words> pressures_of(const Settings& settings) {
  return groups_in(settings, "--outflow-pressure", settings.fluid->pressures, 2,
                   "a boundary's name, and a number or formula");
}

void visit_boundary_names(Settings& settings, const std::function<void(std::string&)>& visit) {
  FluidSettings& fluid = *settings.fluid;
  const auto each = [&](Words& words, std::size_t groups) {
    for (std::size_t i = 0; i < groups; ++i) visit(words[i * words.size() / groups]);
  };
  if (!fluid.inflow.empty()) visit(fluid.inflow);
  each(fluid.outflow, fluid.outflow.size());
  each(fluid.slip_walls, fluid.slip_walls.size());
  each(fluid.moving_walls, moving_walls_of(settings).size());
  each(fluid.inlets, inlets_of(settings).size());
  each(fluid.pressures, pressures_of(settings).size());
}

void settle_fluid(Settings& settings) {
  FluidSettings& fluid = *settings.fluid;
  if (is_number(fluid.viscosity_formula, fluid.viscosity)) fluid.viscosity_formula.clear();
  if (!fluid.viscosity_formula.empty()) {
    const Formula given(
        fluid.viscosity_formula,
        settings.dim == 2 ? Words{"x", "y", "t", "rate"} : Words{"x", "y", "z", "t", "rate"},
        place_of(settings, "--viscosity"));
    if (given.is_constant()) {
      fluid.viscosity = given({});
      fluid.viscosity_formula.clear();
    } else if (fluid.power_law || !fluid.carreau.empty()) {
      throw sm::InputError(
          "--power-law and --carreau take a number as --viscosity: give one, or write the whole "
          "law there, in the variable rate");
    }
  }
  if (!fluid.no_body) return;
  const auto refuse = [&](bool is_given, const std::string& what) {
    if (is_given)
      throw sm::InputError(what + " needs a body, and there is --no-body: leave one out");
  };
  warn_of_idle(settings,
               {"--centre", "--radius", "--axes", "--stl", "--velocity", "--force", "--torque",
                "--prescribe", "--start-with-flow"},
               "there is no body");
  refuse(settings.tolerance.has_value(), "--tolerance");
  refuse(settings.accuracy.has_value(), "--accuracy");
  refuse(settings.follow, "--follow");
  refuse(!settings.bodies.empty(), "--bodies");
  refuse(fluid.fill > 0, "--fill");
  refuse(settings.fine_h && settings.fine_box.empty(), "--fine-h without --fine-box");
}

}  // namespace support
