#pragma once

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/core/warning.hpp"
#include "stillmesh/io/gmsh_parser.hpp"
#include "stillmesh/mesh/joins.hpp"
#include "stillmesh/mesh/mesh.hpp"

namespace stillmesh {
namespace detail {

inline int dimension_of(const GmshContent& file) {
  return file.elements[3].empty() && file.unmeshed[3].empty() ? 2 : 3;
}

/// Numbers the nodes that cells use, in the order of their tags.
template <int Dim>
std::map<GmshContent::Tag, int> take_vertices(const GmshContent& file,
                                              std::vector<Point<Dim>>& vertices) {
  std::map<GmshContent::Tag, int> numbers;
  for (const auto& element : file.elements[Dim]) {
    for (int i = 0; i <= Dim; ++i) numbers[element.nodes[i]] = 0;
  }
  for (int next = 0; auto& entry : numbers) entry.second = next++;
  vertices.resize(numbers.size());
  Bits found(count(numbers));
  Bounds<3> box;
  for (const auto& [tag, x] : file.nodes) {
    const auto number = numbers.find(tag);
    if (number == numbers.end()) continue;
    if (!found.insert(number->second))
      fail("node ", tag, " is listed twice: export the mesh again");
    std::copy_n(x.begin(), Dim, vertices[number->second].data());
    box.include(x);
  }
  for (const auto& [tag, number] : numbers) {
    if (!found.contains(number))
      fail("a cell uses node ", tag, ", which is not listed: export the mesh again");
  }
  if (Dim == 2 && box.extent()[2] > 1e-10 * box.extent().norm()) {
    fail(
        "its triangles form a surface in space: mesh a domain in the x-y plane, or mesh the volume "
        "and put it in a physical group, a Physical Volume");
  }
  return numbers;
}

template <int Dim>
Mesh<Dim> mesh_of(const GmshContent& file) {
  if (file.elements[3].empty() && !file.unmeshed[3].empty()) {
    fail("its volume ", *file.unmeshed[3].begin(),
         " has no tetrahedra, as when it is in no physical group: add a Physical Volume, and mesh "
         "in 3D");
  }
  if (file.elements[2].empty() && file.elements[3].empty()) {
    fail(
        "it has no triangles or tetrahedra: mesh the domain, and put it in a physical group, "
        "a Physical Surface or Volume, if there are any");
  }
  if (dimension_of(file) != Dim) {
    fail("it is a mesh in ", dimension_of(file), " dimensions, not ", Dim,
         ": choose that dimension, or another mesh");
  }
  std::vector<Point<Dim>> vertices;
  const auto numbers = take_vertices<Dim>(file, vertices);
  const auto renumber = [&](const GmshContent::Element& element, auto corners) {
    for (int i = 0; i < count(corners); ++i) {
      const auto number = numbers.find(element.nodes[i]);
      corners[i] = number == numbers.end() ? -1 : number->second;
    }
    return corners;
  };

  std::vector<typename Mesh<Dim>::Cell> cells;
  std::set<typename Mesh<Dim>::Cell> seen;
  for (const auto& element : file.elements[Dim]) {
    const auto cell = renumber(element, typename Mesh<Dim>::Cell{});
    auto sorted = cell;  // it comes once for each group, and turned for one with a sign
    sort_few(sorted);
    if (seen.insert(sorted).second) cells.push_back(cell);
  }
  Boundaries<Dim> boundaries;
  for (const auto& element : file.elements[Dim - 1]) {
    const auto facet = renumber(element, std::array<int, Dim>{});
    // A facet may belong to a part of the model whose cells were not saved.
    if (element.group == 0 || std::count(facet.begin(), facet.end(), -1) > 0) continue;
    const auto name = file.names.find({Dim - 1, element.group});
    boundaries[name != file.names.end() ? name->second : std::to_string(element.group)].push_back(
        facet);
  }
  return {std::move(vertices), std::move(cells), boundaries};
}

/// Names what a file has and its mesh lacks.
template <int Dim>
void note_dropped(const GmshContent& file, const Mesh<Dim>& mesh, const std::string& name,
                  Warnings& warnings) {
  const auto note = [&](const char* kind, const std::string& what, const char* remedy) {
    warnings.add(Warning{kind, name + ' ' + what, remedy});
  };
  if (file.is_curved) {
    note("curved cells", "has cells of a higher order, which are read by their corners",
         "mesh with Mesh.ElementOrder = 1, and finer where the boundary is curved");
  }
  if (!file.unmeshed[Dim].empty()) {
    note("unmeshed",
         text("has no cells in its ", Dim == 2 ? "surface " : "volume ",
              *file.unmeshed[Dim].begin(), ", which is left out"),
         "put it in a physical group, or delete it from the model");
  } else if (!file.partitions_here.empty() && file.partitions_here.size() < file.partitions) {
    note("unmeshed",
         text("has only ", file.partitions_here.size(), " of ", file.partitions, " partitions"),
         "save them in one file, with Mesh.PartitionSplitMeshFiles = 0");
  }
  const std::vector<std::string> names = mesh.boundary_names();
  for (const auto& [group, called] : file.names) {
    if (group.first != Dim - 1 || std::binary_search(names.begin(), names.end(), called)) continue;
    note("lost names", "has no facet of the mesh in its group " + in_quotes(called),
         "save it as format 4.1, or without Mesh.SaveAll, which drops the groups of format 2.2");
  }
  for (const std::string& section : file.skipped) {
    if (section == "$Periodic") {
      note("periodic", "has a $Periodic section, which is not read, so those sides are walls",
           "remove the section, or make a periodic mesh with box_mesh");
    } else if (section.ends_with("Data")) {
      note("data", "has the section " + in_quotes(section) + ", whose values are not read",
           "save the mesh alone");
    }
  }
}

}  // namespace detail

/// Reads triangles or tetrahedra from a Gmsh file of format 2.2 or 4.1, text or binary. Physical
/// groups of facets become named boundaries; one without a name goes by its number. `warnings` gets
/// what the file has and the mesh lacks, and what `check_joined` finds.
template <int Dim>
Mesh<Dim> read_gmsh(const std::filesystem::path& path, Warnings& warnings) {
  const std::string content = read_file(path);
  try {
    const detail::GmshContent file = detail::GmshParser(content, path.string()).run();
    Mesh<Dim> mesh = detail::mesh_of<Dim>(file);
    detail::note_dropped(file, mesh, path.string(), warnings);
    warnings.add(check_joined(mesh));
    return mesh;
  } catch (const InputError& error) {
    detail::fail<FileError>(path.string(), ": ", error.what());
  }
}

/// The same for a file that is known to be sound.
template <int Dim>
Mesh<Dim> read_gmsh(const std::filesystem::path& path) {
  Warnings unread;
  return read_gmsh<Dim>(path, unread);
}

/// Whether a Gmsh file has a mesh in 2 or in 3 dimensions.
inline int gmsh_dimension(const std::filesystem::path& path) {
  return detail::dimension_of(detail::GmshParser(read_file(path), path.string()).run());
}

}  // namespace stillmesh
