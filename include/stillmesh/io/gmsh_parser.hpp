#pragma once

#include <array>
#include <climits>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "stillmesh/core/point.hpp"
#include "stillmesh/io/scanner.hpp"

namespace stillmesh::detail {

/// What a Gmsh file holds, under the file's own numbers.
struct GmshContent {
  using Tag = std::uint64_t;
  struct Element {
    std::array<Tag, 4> nodes;
    int group;  ///< A physical group, or 0. An element in several groups comes once for each.
  };

  std::vector<std::pair<Tag, Point<3>>> nodes;
  std::array<std::vector<Element>, 4> elements;      ///< By dimension.
  std::map<std::pair<int, int>, std::string> names;  ///< By dimension and group.
};

/// Reads the formats 2.2 and 4.1, as text or binary.
class GmshParser {
 public:
  GmshParser(std::string_view content, const std::string& name)
      : in_(content, name, "export the mesh again, as Gmsh format 2.2 or 4.1") {}

  GmshContent run() {
    while (!in_.at_end()) {
      const std::string section(in_.word());
      if (!section.starts_with('$')) {
        if (version_ == 0) in_.refuse("this is no Gmsh file, which starts with $MeshFormat");
        in_.refuse("a section should start in place of \"" + section.substr(0, 30) + '"');
      }
      in_.line();
      const std::string end = "$End" + section.substr(1);
      if (!read_section(section)) {
        in_.skip_past(end);
      } else if (in_.word() != end) {
        in_.refuse(section + " has more entries than it announces");
      }
    }
    return std::move(content_);
  }

 private:
  using Tag = GmshContent::Tag;

  bool read_section(const std::string& section) {
    if (section == "$MeshFormat") {
      read_format();
    } else if (section == "$PhysicalNames") {
      read_names();
    } else if (section == "$Entities" && version_ == 4) {
      read_entities();
    } else if (section == "$PartitionedEntities") {
      in_.refuse("the mesh is partitioned", "save it as one part");
    } else if (section == "$Nodes" || section == "$Elements") {
      if (version_ == 0) in_.refuse("$MeshFormat is missing");
      if (section == "$Nodes") version_ == 2 ? read_nodes_2() : read_nodes_4();
      if (section == "$Elements") version_ == 2 ? read_elements_2() : read_elements_4();
    } else {
      return false;
    }
    return true;
  }

  void read_format() {
    const auto version = in_.in_text<double>();
    if (!(version >= 2 && version < 3) && version != 4.1)
      in_.refuse(text("format ", version, " is not read"));
    version_ = static_cast<int>(version);
    const bool binary = in_.in_text<int>() != 0;
    if (in_.in_text<int>() != 8 && binary)
      in_.refuse("its numbers do not have 8 bytes", "save it as text");
    in_.line();
    in_.binary = binary;
    if (binary && in_.number<int>() != 1)
      in_.refuse("it has another byte order", "save it as text");
  }

  void read_names() {
    for (std::size_t left = in_.plausible(in_.in_text<long long>()); left > 0; --left) {
      const int dimension = in_.in_text<int>();
      const int group = in_.in_text<int>();
      std::string_view name = in_.line();
      if (name.size() >= 2 && name.front() == '"' && name.back() == '"')
        name = name.substr(1, name.size() - 2);
      content_.names[{dimension, group}] = name;
    }
  }

  std::size_t count_4() { return in_.plausible(in_.number<Tag>()); }
  std::size_t count_2() {
    const std::size_t claim = in_.plausible(in_.in_text<long long>());
    in_.line();
    return claim;
  }
  Tag tag() {
    return version_ == 4 || !in_.binary ? in_.number<Tag>() : in_.number<std::uint32_t>();
  }
  Point<3> point() {
    Point<3> x;
    for (int i = 0; i < 3; ++i) x[i] = in_.number<double>();
    if (!x.allFinite()) in_.refuse(text("a node lies at ", x));
    return x;
  }
  std::vector<int> integers(std::size_t count) {
    std::vector<int> list(count);
    for (int& entry : list) entry = in_.number<int>();
    return list;
  }

  void read_entities() {
    std::array<std::size_t, 4> counts{};
    for (auto& entities : counts) entities = count_4();
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (std::size_t i = 0; i < counts[dimension]; ++i) {
        const int entity = in_.number<int>();
        for (int k = 0; k < (dimension == 0 ? 3 : 6); ++k) in_.number<double>();
        groups_[{dimension, entity}] = integers(count_4());
        if (dimension > 0) integers(count_4());
      }
    }
  }

  void read_nodes_2() {
    for (std::size_t left = count_2(); left > 0; --left) {
      const Tag node = tag();
      content_.nodes.emplace_back(node, point());
    }
  }

  std::size_t blocks_4() {
    const std::size_t blocks = count_4();
    count_4();
    tag();
    tag();
    return blocks;
  }

  void read_nodes_4() {
    for (std::size_t blocks = blocks_4(); blocks > 0; --blocks) {
      const std::vector<int> header = integers(3);  // dimension, entity, whether it is parametric
      const std::size_t first = content_.nodes.size();
      for (std::size_t left = count_4(); left > 0; --left)
        content_.nodes.emplace_back(tag(), Point<3>{});
      for (std::size_t i = first; i < content_.nodes.size(); ++i) {
        content_.nodes[i].second = point();
        for (int k = 0; header[2] != 0 && k < header[0]; ++k) in_.number<double>();
      }
    }
  }

  void read_elements_2() {
    for (std::size_t left = count_2(); left > 0;) {
      if (!in_.binary) tag();
      const int type = in_.number<int>();
      const std::size_t run = in_.binary ? in_.plausible(in_.number<int>()) : 1;
      const std::size_t tags = in_.plausible(in_.number<int>());
      if (run == 0 || run > left) in_.refuse("$Elements has other entries than it announces");
      for (std::size_t i = 0; i < run; ++i, --left) {
        if (in_.binary) tag();
        std::vector<int> groups = integers(tags);
        groups.resize(1);
        read_element(type, groups);
      }
    }
  }

  void read_elements_4() {
    for (std::size_t blocks = blocks_4(); blocks > 0; --blocks) {
      const std::vector<int> header = integers(3);  // dimension, entity, type
      std::vector<int> groups = groups_[{header[0], header[1]}];
      if (groups.empty()) groups.push_back(0);
      for (std::size_t left = count_4(); left > 0; --left) {
        tag();
        read_element(header[2], groups);
      }
    }
  }

  void read_element(int type, const std::vector<int>& groups) {
    if (type == 3 || (type >= 5 && type <= 7)) {
      in_.refuse("it has quadrilaterals, hexahedra, prisms or pyramids",
                 "mesh with triangles or tetrahedra");
    }
    if (type != 1 && type != 2 && type != 4 && type != 15) {
      in_.refuse(text("it has elements of type ", type, ", which are no first-order simplices"),
                 "mesh with Mesh.ElementOrder = 1");
    }
    const int dimension = type == 15 ? 0 : std::min(type, 3);
    GmshContent::Element element{};
    for (int i = 0; i <= dimension; ++i) element.nodes[i] = tag();
    for (const int group : groups) {
      element.group = std::abs(std::max(group, -INT_MAX));  // a sign only gives an orientation
      content_.elements[dimension].push_back(element);
    }
  }

  Scanner in_;
  int version_ = 0;
  GmshContent content_;
  std::map<std::pair<int, int>, std::vector<int>> groups_;  ///< By dimension and entity.
};

}  // namespace stillmesh::detail
