// Draws the curves of flow_speed.py. usage: plot_costs TABLE.csv PLOT.svg

#include <stillmesh/io/plot.hpp>
#include <stillmesh/io/table.hpp>

namespace sm = stillmesh;

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const sm::Table table(argv[1], "series");
  std::vector<sm::Plot> plots{
      {"A settling sphere", "millions of unknowns", "seconds for a step", {}, true},
      {"Many bodies", "bodies", "seconds for a step", {}, true}};
  for (int row = 0; row < table.row_count(); ++row) {
    const bool of_bodies = table.text(row, "axis") == "bodies";
    auto& curves = plots[of_bodies ? 1 : 0].series;
    const std::string name = table.text(row, "series");
    if (curves.empty() || curves.back().name != name) curves.push_back({name, {}, {}});
    curves.back().x.push_back(table.number(row, "size") / (of_bodies ? 1 : 1e6));
    curves.back().y.push_back(table.number(row, "seconds"));
  }
  std::erase_if(plots, [](const sm::Plot& plot) { return plot.series.empty(); });
  sm::write_plots(argv[2], plots);
}
