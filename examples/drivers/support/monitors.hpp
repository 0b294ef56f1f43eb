#pragma once

#include "support/folder.hpp"
#include "support/probes.hpp"

// The file monitors.csv.
namespace support {

/// One along the axis of an axisymmetric run is written as in space.
template <int Dim>
void add_vector(Series::Row& row, const std::string& name, const sm::Point<Dim>& vector,
                bool has_axis) {
  for (int i = 0; i < (has_axis ? 3 : Dim); ++i)
    row.emplace_back(name + "xyz"[i], !has_axis ? vector[i] : i == 2 ? vector[1] : 0);
}

/// The named boundaries that are wet, the rest, and a vessel.
template <int Dim, int Order>
void add_boundaries(Series::Row& row, const sm::CoupledFlow<Dim, Order>& model,
                    const Settings& settings) {
  const sm::Mesh<Dim>& mesh = model.cut().mesh();
  const Words names = mesh.boundary_names();
  const auto add = [&](const std::string& name, const sm::BoundaryLoad<Dim>& load) {
    if (!(load.area > 0)) return;
    const double known = model.has_pressure() ? 1 : std::nan("");
    add_vector(row, name + "_f", known * load.force, settings.axis.has_value());
    row.insert(row.end(),
               {{name + "_flux", load.flux}, {name + "_pressure", known * load.pressure}});
    add_vector(row, name + "_momentum_flux_", load.momentum_flux, settings.axis.has_value());
  };
  const auto unused = [&](std::string name) {
    while (std::ranges::count(names, name) > 0) name += '_';
    return name;
  };
  const auto loads = model.boundary_loads();
  for (const std::string& name : names) {
    const bool is_turned = settings.axis && settings.mesh.empty();
    add(!is_turned       ? name
        : name == "xmax" ? "vessel"
                         : 'z' + name.substr(1),
        loads.on(sm::boundary_facets(mesh, name)));
  }
  add(unused("unnamed"), loads.on(sm::boundary_facets(mesh) - sm::facets_named(mesh, names)));
  if (!settings.fluid->vessel && !settings.fluid->tank) return;
  add(unused("vessel"),
      loads.on(model.cut().interface({-1}),
               [&](const sm::QuadraturePoint<Dim>& p) { return model.traction(p); }));
}

/// The start of each probe's columns. A point keeps its number when a run resumes with other
/// probes.
template <int Dim>
Words probe_names(const Series& table, const std::vector<Probe<Dim>>& probes) {
  const auto name_of = [](std::size_t number) { return "probe" + std::to_string(number) + '_'; };
  std::multimap<Numbers, std::size_t> known;
  while (table.column(name_of(known.size() + 1) + 'x') != nullptr) {
    Numbers point;
    for (const char axis : {'x', 'y', 'z'}) {
      const Numbers* values = table.column(name_of(known.size() + 1) + axis);
      if (values == nullptr) continue;
      const auto given = std::ranges::find_if(*values, [](double x) { return !std::isnan(x); });
      point.push_back(given == values->end() ? 0 : *given);
    }
    known.emplace(point, known.size() + 1);
  }
  Words names;
  for (std::size_t count = known.size(); const Probe<Dim>& probe : probes) {
    const auto [first, last] = known.equal_range(probe.given);
    names.push_back(name_of(first == last ? ++count : first->second));
    if (first != last) known.erase(first);
  }
  return names;
}

/// `names` are the `probe_names`.
template <int Dim, int Order>
void add_monitors(Series& table, const sm::CoupledFlow<Dim, Order>& model,
                  const std::vector<Probe<Dim>>& probes, const Words& names,
                  const Settings& settings) {
  Series::Row row{{"t", model.time()}};
  if (settings.fluid->monitor || settings.fluid->no_body) {
    const sm::FlowTotals<Dim> totals = model.totals();
    row.insert(row.end(),
               {{"kinetic_energy", totals.kinetic_energy}, {"dissipation", totals.dissipation}});
    add_vector(row, "momentum_", totals.momentum, settings.axis.has_value());
    add_boundaries(row, model, settings);
  }
  for (int i = 0; const Probe<Dim>& probe : probes) {
    const std::string& name = names.at(i++);
    for (const auto& [quantity, value] : reading_of(model, probe, settings))
      row.emplace_back(name + quantity, value);
  }
  if (row.size() > 1) table.add({row});
}

}  // namespace support
