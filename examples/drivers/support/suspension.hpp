#pragma once

#include "support/monitors.hpp"

// The files suspension.csv and stresslets.csv.
namespace support {

/// Those of an axisymmetric run are written as in space.
template <int Dim>
void add_averages(Folder& folder, double time, const sm::Suspension<Dim>& all, bool has_axis) {
  const int dim = has_axis ? 3 : Dim;
  const auto own = [&](int axis) { return has_axis ? axis / 2 : axis; };
  const auto add_tensor = [&](Series::Row& row, const std::string& name,
                              const sm::Tensor<Dim>& tensor) {
    for (int i = 0; i < dim; ++i) {
      for (int j = i; j < dim; ++j)
        row.emplace_back(name + "xyz"[i] + "xyz"[j],
                         has_axis && i != j ? 0 : tensor(own(i), own(j)));
    }
  };
  Series::Row row{{"t", time}, {"fraction", all.fraction}};
  add_vector(row, "fluid_v", all.fluid_velocity, has_axis);
  add_vector(row, "body_v", all.body_velocity, has_axis);
  add_vector(row, "mean_v", all.velocity, has_axis);
  add_tensor(row, "stress_", all.stress);
  folder.suspension.add({row});
  std::vector<Series::Row> rows;
  for (double body = 1; const sm::Tensor<Dim>& stresslet : all.stresslets)
    add_tensor(rows.emplace_back(Series::Row{{"t", time}, {"body", body++}}), "s_", stresslet);
  folder.stresslets.add(rows);
}

}  // namespace support
