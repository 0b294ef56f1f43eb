#include "support/study.hpp"

#include <cmath>
#include <iomanip>
#include <optional>
#include <sstream>

#include "stillmesh/io/plot.hpp"

namespace support {
namespace {

namespace sm = stillmesh;
using Member = double StudyRun::*;

/// The order between a run and the one with a level less in space, in time, or in both.
std::optional<double> order_of(const Study& study, const StudyRun& run, Member error, int space,
                               int time) {
  for (const StudyRun& other : study.runs) {
    if (other.lx != run.lx - space || other.lt != run.lt - time) continue;
    return std::log(other.*error / run.*error) /
           std::log(space > 0 ? other.h / run.h : other.dt / run.dt);
  }
  return std::nullopt;
}

sm::Plot plot_of(const Study& study, const std::string& name, Member error, bool over_h) {
  sm::Plot plot{.title = study.name,
                .x_label = over_h ? "h" : "Δt",
                .y_label = name + " error",
                .logarithmic = true};
  for (const StudyRun& run : study.runs) {
    const auto level = static_cast<std::size_t>(over_h ? run.lt : run.lx);
    if (plot.series.size() <= level) plot.series.resize(level + 1);
    sm::Series& series = plot.series[level];
    series.name =
        (std::ostringstream() << (over_h ? "Δt = " : "h = ") << (over_h ? run.dt : run.h)).str();
    series.x.push_back(over_h ? run.h : run.dt);
    series.y.push_back(run.*error);
  }
  return plot;
}

}  // namespace

std::string tables_of(const Study& study) {
  std::ostringstream out;
  out << '\n'
      << study.name
      << "\n\nLx Lt         h        dt   velocity  order in h, dt, both   position  order in h, "
         "dt, both\n";
  for (const StudyRun& run : study.runs) {
    out << std::defaultfloat << std::setprecision(4) << std::setw(2) << run.lx << std::setw(3)
        << run.lt << std::setw(10) << run.h << std::setw(10) << run.dt;
    for (const Member error : {&StudyRun::velocity, &StudyRun::position}) {
      out << std::scientific << std::setprecision(3) << std::setw(11) << run.*error << ' '
          << std::fixed << std::setprecision(2);
      for (const auto& [space, time] : {std::pair{1, 0}, {0, 1}, {1, 1}}) {
        const auto order = order_of(study, run, error, space, time);
        order ? out << std::setw(7) << *order : out << "      -";
      }
    }
    out << '\n';
  }
  return out.str();
}

void write_report(const Study& study, const std::filesystem::path& folder) {
  std::string csv =
      "lx,lt,h,dt,velocity_error,velocity_order_h,velocity_order_dt,position_error,position_order_"
      "h,position_order_dt\n";
  for (const StudyRun& run : study.runs) {
    csv += std::to_string(run.lx) + ',' + std::to_string(run.lt) + ',' + sm::to_text(run.h) + ',' +
           sm::to_text(run.dt);
    for (const Member error : {&StudyRun::velocity, &StudyRun::position}) {
      csv += ',' + sm::to_text(run.*error);
      for (const int space : {1, 0}) {
        const auto order = order_of(study, run, error, space, 1 - space);
        csv += ',' + (order ? sm::to_text(*order) : "");
      }
    }
    csv += '\n';
  }
  sm::replace_file(folder / "errors.csv", csv);
  sm::write_plots(folder / "convergence.svg",
                  {plot_of(study, "velocity", &StudyRun::velocity, true),
                   plot_of(study, "velocity", &StudyRun::velocity, false),
                   plot_of(study, "position", &StudyRun::position, true),
                   plot_of(study, "position", &StudyRun::position, false)});
}

}  // namespace support
