#pragma once

#include "support/folder.hpp"
#include "support/options.hpp"

// The files suspension.csv and stresslets.csv.
namespace support {

inline void start_averages(Folder& folder, int dim) {
  Words means{"t", "fraction"};
  Words stresslets{"t", "body"};
  const std::string axes = "xyz";
  for (const char* whose : {"fluid_v", "body_v", "mean_v"}) {
    for (int i = 0; i < dim; ++i) means.push_back(whose + axes.substr(i, 1));
  }
  for (int i = 0; i < dim; ++i) {
    for (int j = i; j < dim; ++j) {
      means.push_back(std::string("stress_") + axes[i] + axes[j]);
      stresslets.push_back(std::string("s_") + axes[i] + axes[j]);
    }
  }
  folder.suspension.start(means);
  folder.stresslets.start(stresslets);
}

/// Those of an axisymmetric run are written as in space.
template <int Dim>
void add_averages(Folder& folder, double time, const sm::Suspension<Dim>& all, bool has_axis) {
  const int dim = has_axis ? 3 : Dim;
  const auto own = [&](int axis) { return has_axis ? axis / 2 : axis; };
  const auto add_tensor = [&](Numbers& row, const sm::Tensor<Dim>& tensor) {
    for (int i = 0; i < dim; ++i) {
      for (int j = i; j < dim; ++j) row.push_back(has_axis && i != j ? 0 : tensor(own(i), own(j)));
    }
  };
  Numbers row{time, all.fraction};
  for (const sm::Point<Dim>& velocity : {all.fluid_velocity, all.body_velocity, all.velocity}) {
    for (int i = 0; i < dim; ++i) row.push_back(velocity[own(i)]);
  }
  add_tensor(row, all.stress);
  folder.suspension.add(row);
  Numbers rows;
  for (double body = 1; const sm::Tensor<Dim>& stresslet : all.stresslets) {
    rows.insert(rows.end(), {time, body++});
    add_tensor(rows, stresslet);
  }
  folder.stresslets.add(rows);
}

}  // namespace support
