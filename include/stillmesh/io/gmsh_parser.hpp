#pragma once

#include <array>
#include <climits>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <set>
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
  /// The entities that the file's model has and that have no element, by dimension.
  std::array<std::set<int>, 4> unmeshed;
  std::set<std::string> skipped;  ///< The names of the sections that were not read.
  bool is_curved = false;         ///< Whether elements have nodes besides their corners.
  std::size_t partitions = 0;     ///< How many the file announces.
  std::set<int> partitions_here;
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
        in_.refuse("a section should start in place of " + in_quotes(section));
      }
      in_.line();
      const std::string end = "$End" + section.substr(1);
      if (!read_section(section)) {
        in_.skip_past(end);
        content_.skipped.insert(section);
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
      if (version_ != 4) in_.refuse("$MeshFormat 4.1 is missing");
      read_partitions();
    } else if (section == "$ParametricNodes" && version_ == 2) {
      read_nodes_2(true);
    } else if (section == "$Nodes" || section == "$Elements") {
      if (version_ == 0) in_.refuse("$MeshFormat is missing");
      if (section == "$Nodes") version_ == 2 ? read_nodes_2(false) : read_nodes_4();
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

  /// Calls `begin(dimension, entity)` for each, which says whether its physical groups count.
  template <class Begin>
  void read_each_entity(const Begin& begin) {
    std::array<std::size_t, 4> counts{};
    for (auto& entities : counts) entities = count_4();
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (std::size_t i = 0; i < counts[dimension]; ++i) {
        const int entity = in_.number<int>();
        const bool has_groups = begin(dimension, entity);
        for (int k = 0; k < (dimension == 0 ? 3 : 6); ++k) in_.number<double>();
        const std::vector<int> groups = integers(count_4());
        groups_[{dimension, entity}] = has_groups ? groups : std::vector<int>();
        if (dimension > 0) integers(count_4());
      }
    }
  }

  void read_entities() {
    read_each_entity([&](int dimension, int entity) {
      content_.unmeshed[dimension].insert(entity);
      return true;
    });
  }

  /// Where two partitions meet, an entity has the groups of the larger one that it divides.
  void read_partitions() {
    content_.partitions = in_.number<Tag>();
    integers(2 * count_4());  // of ghost cells
    read_each_entity([&](int dimension, int entity) {
      const std::vector<int> parent = integers(2);
      parents_[{dimension, entity}] = {parent[0], parent[1]};
      const std::vector<int> partitions = integers(count_4());
      if (partitions.size() == 1) content_.partitions_here.insert(partitions[0]);
      return parent[0] == dimension;
    });
  }

  void read_nodes_2(bool parametric) {
    for (std::size_t left = count_2(); left > 0; --left) {
      const Tag node = tag();
      content_.nodes.emplace_back(node, point());
      if (!parametric) continue;
      const int dimension = integers(2)[0];  // and the entity
      for (int k = 0; k < dimension % 3; ++k) in_.number<double>();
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
      const auto parent = parents_.find({header[0], header[1]});
      const auto [dimension, entity] =
          parent != parents_.end() ? parent->second : std::pair(header[0], header[1]);
      for (std::size_t left = count_4(); left > 0; --left) {
        if (left == 1 && dimension == header[0]) content_.unmeshed[dimension & 3].erase(entity);
        tag();
        read_element(header[2], groups);
      }
    }
  }

  /// The dimension and the number of nodes of a type of simplex, up to the order 5.
  std::pair<int, int> simplex_of(int type) const {
    static const std::map<int, std::pair<int, int>> known{
        {15, {0, 1}},  {1, {1, 2}},   {8, {1, 3}},   {26, {1, 4}},  {27, {1, 5}},
        {28, {1, 6}},  {2, {2, 3}},   {9, {2, 6}},   {20, {2, 9}},  {21, {2, 10}},
        {22, {2, 12}}, {23, {2, 15}}, {24, {2, 15}}, {25, {2, 21}}, {4, {3, 4}},
        {11, {3, 10}}, {29, {3, 20}}, {30, {3, 35}}, {31, {3, 56}}};
    if (const auto found = known.find(type); found != known.end()) return found->second;
    if (type >= 3 && type <= 19) {
      in_.refuse("it has quadrilaterals, hexahedra, prisms or pyramids",
                 "mesh with triangles or tetrahedra");
    }
    in_.refuse(text("it has elements of type ", type, ", which are not read"),
               "mesh with triangles or tetrahedra, and Mesh.ElementOrder = 1");
  }

  void read_element(int type, const std::vector<int>& groups) {
    const auto [dimension, nodes] = simplex_of(type);
    GmshContent::Element element{};
    for (int i = 0; i <= dimension; ++i) element.nodes[i] = tag();
    for (int i = dimension + 1; i < nodes; ++i) tag();
    content_.is_curved = content_.is_curved || nodes > dimension + 1;
    for (const int group : groups) {
      element.group = std::abs(std::max(group, -INT_MAX));  // a sign only gives an orientation
      content_.elements[dimension].push_back(element);
    }
  }

  Scanner in_;
  int version_ = 0;
  GmshContent content_;
  std::map<std::pair<int, int>, std::vector<int>> groups_;      ///< By dimension and entity.
  std::map<std::pair<int, int>, std::pair<int, int>> parents_;  ///< Of a partition's entities.
};

}  // namespace stillmesh::detail
