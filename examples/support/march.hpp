#pragma once

#include <filesystem>
#include <functional>
#include <iomanip>
#include <iostream>

#include "stillmesh/stillmesh.hpp"
#include "support/bodies.hpp"
#include "support/progress.hpp"
#include "support/settings.hpp"

namespace support {

namespace sm = stillmesh;

inline int dimension_of(const Settings& settings) {
  if (settings.dim != 0) return settings.dim;
  if (!settings.mesh.empty()) return sm::gmsh_dimension(settings.mesh);
  if (!settings.bodies.empty()) return sm::Table(settings.bodies, "x").has("z") ? 3 : 2;
  const BodySettings& body = settings.body;
  for (const Numbers& numbers : {settings.box, settings.gravity, body.centre, body.velocity,
                                 body.axes, body.omega, body.torque, body.orientation}) {
    if (numbers.size() >= 3) return 3;
  }
  return 2;
}

template <int Dim>
sm::Bounds<Dim> box_of(const Settings& settings) {
  return {{}, vector_of<Dim>(settings.box, "--box", sm::Point<Dim>::Constant(1))};
}

template <int Dim>
sm::MotionOptions<Dim> motion_options(const Settings& settings) {
  return {
      .gravity = vector_of<Dim>(settings.gravity, "--gravity", -sm::Point<Dim>::Unit(Dim - 1)),
      .bdf = settings.bdf,
      .coupling = settings.coupling == "aitken" ? sm::Coupling::aitken : sm::Coupling::monolithic,
      .max_iterations = settings.max_iterations};
}

/// The steps of a run: a list, or chosen as it goes.
class Schedule {
 public:
  explicit Schedule(const Settings& settings) {
    const double end = settings.t_end;
    sm::require_positive("--t-end", end);
    sm::require_positive("the time step --dt", settings.dt.value_or(1));
    if (settings.tolerance) {
      adaptive_.emplace(
          0, end,
          sm::AdaptiveOptions{*settings.tolerance, settings.dt.value_or(end / 16), settings.bdf});
    } else {
      list_ = (settings.start == "graded" ? sm::graded_steps : sm::uniform_steps)(
          0, end, settings.dt.value_or(0.01));
    }
  }

  [[nodiscard]] bool done() const { return adaptive_ ? adaptive_->done() : taken_ == list_.size(); }
  [[nodiscard]] sm::Step next() const { return adaptive_ ? adaptive_->next() : list_[taken_]; }
  [[nodiscard]] std::size_t taken() const { return taken_; }
  /// Whether a step that failed can be tried shorter.
  bool shrink() { return adaptive_ && adaptive_->shrink(); }
  bool accept(double error) {
    const bool accepted = !adaptive_ || adaptive_->accept(error);
    taken_ += accepted ? 1 : 0;
    return accepted;
  }

 private:
  std::vector<sm::Step> list_;
  std::optional<sm::AdaptiveSteps> adaptive_;
  std::size_t taken_ = 0;
};

/// How a model shows its field.
struct Views {
  std::function<void()> snapshot;  ///< Adds to the VTU series.
  std::function<void()> picture;
};

inline void print_timings(const sm::Timings& timings, double total) {
  const double rest =
      total - timings.matrix - timings.load - timings.factorisation - timings.substitution;
  for (const auto& [name, seconds] : {std::pair{"matrix", timings.matrix},
                                      {"right-hand side", timings.load},
                                      {"factorisation", timings.factorisation},
                                      {"substitution", timings.substitution},
                                      {"cut, bodies, output", rest}}) {
    std::printf("%-20s %9.3f s %4.0f%%\n", name, seconds, 100 * seconds / total);
  }
}

template <class Model>
typename Model::Trial attempt(Model& model, Schedule& schedule) {
  while (true) {
    try {
      return model.attempt(schedule.next());
    } catch (const sm::Error&) {
      if (!schedule.shrink()) throw;
    }
  }
}

/// Takes a model to the end time. If a step fails, all output up to it is still written.
template <class Model>
void march(Model& model, Schedule& schedule, const Settings& settings, const Views& views) {
  const auto began = std::chrono::steady_clock::now();
  const std::filesystem::path out = settings.out;
  auto trajectory = sm::Trajectory::written_to(out / "trajectory.csv");
  std::filesystem::remove(out / "field.svg");  // an earlier run's
  const auto record = [&] {
    trajectory.record(model.motion());
    if (settings.vtk_every > 0 && (schedule.taken() % settings.vtk_every == 0 || schedule.done()))
      views.snapshot();
  };
  const auto draw = [&] {
    if (!settings.pictures) return;
    sm::write_plots(out / "trajectory.svg", trajectory.plots());
    views.picture();
  };

  record();
  long iterations = 0;
  try {
    for (Progress progress(settings.t_end, !settings.quiet); !schedule.done();
         progress.show(model.time())) {
      const auto trial = attempt(model, schedule);
      iterations += trial.bodies.iterations;
      if (!schedule.accept(trial.bodies.error)) continue;
      model.accept(trial);
      record();
    }
  } catch (const sm::Error&) {
    draw();
    throw;
  }
  draw();

  if (settings.timings) print_timings(model.system().timings(), seconds_since(began));
  if (settings.quiet) return;
  std::cout << schedule.taken() << " steps, " << iterations << " solves of "
            << model.system().matrix_size() << " rows, " << std::setprecision(3)
            << seconds_since(began) << " s\n"
            << std::setprecision(10) << "At t = " << model.time()
            << (model.motion().size() > 1 ? " body 1" : " the body") << " is at "
            << model.body().centre << " with the velocity " << model.body().velocity
            << ".\nThe results are in " << settings.out << ".\n";
}

inline std::string title_at(double time) { return (std::ostringstream() << "t = " << time).str(); }

}  // namespace support
