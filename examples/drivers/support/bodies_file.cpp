#include <algorithm>
#include <sstream>

#include "stillmesh/body/motion.hpp"
#include "stillmesh/io/table.hpp"
#include "support/data.hpp"

namespace support {
namespace {

namespace sm = stillmesh;

/// Some columns that together give what a flag does.
struct Group {
  Numbers BodySettings::* numbers;
  Words columns;
};

std::vector<Group> groups_of(int dim) {
  using Body = BodySettings;
  if (dim == 2) {
    return {{&Body::centre, {"x", "y"}},
            {&Body::axes, {"a", "b"}},
            {&Body::velocity, {"vx", "vy"}},
            {&Body::angle, {"angle"}},
            {&Body::omega, {"omega"}}};
  }
  return {{&Body::centre, {"x", "y", "z"}},
          {&Body::axes, {"a", "b", "c"}},
          {&Body::velocity, {"vx", "vy", "vz"}},
          {&Body::orientation, {"qw", "qx", "qy", "qz"}},
          {&Body::omega, {"omega_x", "omega_y", "omega_z"}}};
}

/// Likewise, for those that may have formulas.
std::vector<std::pair<Words BodySettings::*, Words>> formula_groups_of(int dim) {
  using Body = BodySettings;
  if (dim == 2) return {{&Body::force, {"force_x", "force_y"}}, {&Body::torque, {"torque"}}};
  return {{&Body::force, {"force_x", "force_y", "force_z"}},
          {&Body::torque, {"torque_x", "torque_y", "torque_z"}}};
}

/// A number has the file's decimal mark.
std::string formula_in(const sm::Table& table, int row, const std::string& column) {
  const std::string text(table.text(row, column));
  const bool is_plain = text.find_first_of("abcdfghijklmnopqrstuvwxyz(*/^") == std::string::npos;
  return is_plain ? sm::to_text(table.number(row, column)) : text;
}

void read_formulas(const sm::Table& table, int row, BodySettings& body, int dim) {
  const auto filled = [&](const std::string& column) { return !table.text(row, column).empty(); };
  for (const auto& [texts, columns] : formula_groups_of(dim)) {
    if (std::none_of(columns.begin(), columns.end(), filled)) continue;
    (body.*texts).clear();
    for (const std::string& column : columns)
      (body.*texts).push_back(formula_in(table, row, column));
  }
  Words prescribed;
  for (const std::string& name : rate_names(dim)) {
    if (filled("prescribed_" + name))
      prescribed.insert(prescribed.end(), {name, formula_in(table, row, "prescribed_" + name)});
  }
  if (!prescribed.empty()) body.prescribed = prescribed;
}

void check_columns(const sm::Table& table, const std::string& file, int dim) {
  Words known{"radius", "mass", "density", "inertia", "fix", "body", "stl", "stl_scale", "squirm"};
  for (const Group& group : groups_of(dim))
    known.insert(known.end(), group.columns.begin(), group.columns.end());
  for (const auto& [texts, columns] : formula_groups_of(dim))
    known.insert(known.end(), columns.begin(), columns.end());
  for (const std::string& name : rate_names(dim)) known.push_back("prescribed_" + name);
  table.require_known(known);
  if (table.row_count() == 0)
    throw sm::FileError(file + " has no body: add a row below its header");
  if (table.row_count() > sm::max_bodies) {
    throw sm::FileError(file + " has " + std::to_string(table.row_count()) +
                        " bodies, and the limit is " + std::to_string(sm::max_bodies) +
                        ": remove some");
  }
}

Words words_of(std::string text) {
  std::replace(text.begin(), text.end(), ',', '.');  // only a decimal comma gets this far
  std::istringstream in(sm::lower_case(text));
  Words words;
  for (std::string word; in >> word;) words.push_back(word);
  return words;
}

/// A row's shape replaces that of the flags.
void read_shape(const sm::Table& table, int row, BodySettings& body) {
  const auto filled = [&](const std::string& column) { return !table.text(row, column).empty(); };
  if (filled("radius") && filled("a"))
    throw sm::FileError(body.source + "it has a radius and semi-axes: leave one of them empty");
  if (filled("radius") || filled("a") || filled("b") || filled("c")) {
    if (filled("stl")) {
      throw sm::FileError(body.source + "it has an STL file and " +
                          (filled("radius") ? "a radius" : "semi-axes") +
                          ": leave one of them empty");
    }
    body.stl.clear();
  }
  if (filled("radius")) body.radius = table.number(row, "radius");
  if (filled("stl")) body.stl = table.text(row, "stl");
  if (filled("radius") || filled("stl")) body.axes.clear();
  if (filled("stl_scale")) {
    if (body.stl.empty()) {
      throw sm::FileError(
          body.source + "it has an stl_scale and no STL file: give one, or leave the scale empty");
    }
    body.stl_scale = table.number(row, "stl_scale");
  }
}

BodySettings body_in(const sm::Table& table, int row, BodySettings body, int dim) {
  const auto filled = [&](const std::string& column) { return !table.text(row, column).empty(); };
  body.source = table.place(row) + ": ";
  read_shape(table, row, body);
  for (const auto& [numbers, columns] : groups_of(dim)) {
    const bool is_needed = numbers == &BodySettings::centre && body.stl.empty();
    if (!is_needed && std::none_of(columns.begin(), columns.end(), filled)) continue;
    (body.*numbers).clear();
    for (const std::string& column : columns) (body.*numbers).push_back(table.number(row, column));
  }
  read_formulas(table, row, body, dim);
  if (filled("density")) {
    if (filled("mass"))
      throw sm::FileError(body.source + "it has a mass and a density: leave one of them empty");
    body.density = table.number(row, "density");
    body.mass.reset();
  }
  if (filled("mass")) body.mass = table.number(row, "mass");
  if (filled("inertia")) {
    body.inertia = words_of(table.text(row, "inertia"));
    if (body.inertia.size() == 1 && body.inertia[0] != "auto")
      (void)table.number(row, "inertia");  // checks its marks
  }
  if (filled("squirm")) body.squirm = table.number(row, "squirm");
  if (filled("fix")) body.fix = words_of(table.text(row, "fix"));
  return body;
}

std::vector<BodySettings> rows_of(const Settings& settings, int dim) {
  const sm::Table table(settings.bodies, "x");
  check_columns(table, settings.bodies, dim);
  warn(settings, table.warnings());
  std::vector<BodySettings> bodies;
  for (int row = 0; row < table.row_count(); ++row)
    bodies.push_back(body_in(table, row, settings.body, dim));
  return bodies;
}

}  // namespace

Numbers numbers_of(const Words& words, const std::string& flag) {
  Numbers numbers;
  for (const std::string& word : words) {
    std::istringstream in(word);
    if (!(in >> numbers.emplace_back()) || !in.eof()) {
      throw sm::InputError(flag + " has " + sm::in_quotes(word) + ": give a number");
    }
  }
  return numbers;
}

std::vector<BodySettings> read_bodies(const Settings& settings, int dim) {
  if (settings.axis) return settings.axis->bodies;
  if (settings.fluid && settings.fluid->no_body) return {};
  std::vector<BodySettings> bodies =
      settings.bodies.empty() ? std::vector{settings.body} : rows_of(settings, dim);
  if (const int fill = settings.fluid ? settings.fluid->fill : 0; fill > 0) {
    if (settings.given.contains("--centre"))
      throw sm::InputError("--fill chooses the places: leave out --centre");
    if (settings.bodies.empty()) bodies.clear();
    bodies.insert(bodies.end(), fill, settings.body);
  }
  if (!settings.fluid &&
      std::ranges::any_of(bodies, [](auto& body) { return body.squirm.has_value(); }))
    throw sm::InputError("a squirmer needs a fluid: leave the column squirm out, or run settling");
  const auto solid =
      std::ranges::find_if(bodies, [](const BodySettings& body) { return !body.stl.empty(); });
  if (solid == bodies.end() && settings.body.stl_scale && settings.body.stl.empty())
    throw sm::InputError("--stl-scale has no file to scale: give --stl, or leave it out");
  if (solid != bodies.end() && dim != 3) {
    throw sm::InputError(solid->source + solid->stl +
                         " is an STL file, which is for 3D, and this run is in 2D: give the mesh, "
                         "--dim and the centres in 3D, or choose --radius or --axes");
  }
  return bodies;
}

}  // namespace support
