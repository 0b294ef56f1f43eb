// Draws the table of compare_with_peer.py. usage: plot_peer TABLE.csv PLOT.svg

#include <stillmesh/io/plot.hpp>
#include <stillmesh/io/table.hpp>

namespace sm = stillmesh;

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const sm::Table table(argv[1], "series");
  sm::Plot plot{"The falling disc: stillmesh and ngsxfem", "seconds", "velocity error", {}, true};
  for (int row = 0; row < table.row_count(); ++row) {
    const std::string name = table.text(row, "series");
    auto series = std::find_if(plot.series.begin(), plot.series.end(),
                               [&](const auto& s) { return s.name == name; });
    if (series == plot.series.end()) series = plot.series.insert(series, {name, {}, {}});
    series->x.push_back(table.number(row, "seconds"));
    series->y.push_back(table.number(row, "error"));
  }
  sm::write_plots(argv[2], {plot});
}
