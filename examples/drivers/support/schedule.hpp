#pragma once

#include <optional>
#include <vector>

#include "stillmesh/time/adaptive_steps.hpp"
#include "support/settings.hpp"

namespace support {

namespace sm = stillmesh;

/// The steps of a run: a list, or chosen as it goes.
class Schedule {
 public:
  explicit Schedule(const Settings& settings) : start_(settings.start_time) {
    const double end = settings.t_end;
    sm::require_positive("--t-end", end);
    sm::require_positive("the time step --dt", settings.dt.value_or(1));
    if (settings.steady) return;
    const double dt = settings.dt.value_or(usual_dt);
    if (settings.tolerance) {
      adaptive_.emplace(
          start_, end,
          sm::AdaptiveOptions{*settings.tolerance, settings.dt.value_or((end - start_) / 16),
                              settings.bdf},
          settings.last_step);
    } else if (settings.last_step > 0) {
      list_ = sm::following_steps(start_, end, dt, settings.last_step);
    } else if (settings.start == "quick") {
      list_ = sm::quick_steps(start_, end, dt);
    } else {
      list_ = (settings.start == "graded" ? sm::graded_steps : sm::uniform_steps)(start_, end, dt);
    }
  }

  [[nodiscard]] bool done() const { return adaptive_ ? adaptive_->done() : next_ == list_.size(); }
  [[nodiscard]] sm::Step next() const { return adaptive_ ? adaptive_->next() : list_[next_]; }
  [[nodiscard]] std::size_t taken() const { return taken_; }
  /// How many steps are to come, unless they are chosen as the run goes.
  [[nodiscard]] std::optional<std::size_t> left() const {
    return adaptive_ ? std::nullopt : std::optional(list_.size() - next_);
  }
  /// Whether a step that failed can be tried shorter.
  bool shrink() { return adaptive_ && adaptive_->shrink(); }
  bool accept(double error) {
    const double time = next().time;
    if (adaptive_ && !adaptive_->accept(error)) return false;
    time_ = time;
    ++taken_;
    ++next_;
    return true;
  }

  void save(sm::Archive& archive) const {
    archive.put("taken", taken_);
    archive.put("time", time_);
    if (adaptive_) archive.put("adaptive", *adaptive_);
  }
  /// The list may be another one than before, with another end or step.
  void restore(const sm::Archive& archive) {
    archive.get("taken", taken_);
    archive.get("time", time_);
    if (adaptive_) archive.get("adaptive", *adaptive_);
    next_ = 0;
    while (next_ < list_.size() && list_[next_].time <= time_ + 1e-6 * list_[next_].size) ++next_;
    if (next_ < list_.size() && time_ != (next_ > 0 ? list_[next_ - 1].time : start_))
      list_[next_].size = list_[next_].time - time_;
  }

 private:
  std::vector<sm::Step> list_;
  std::optional<sm::AdaptiveSteps> adaptive_;
  std::size_t next_ = 0;
  std::size_t taken_ = 0;
  double start_;
  double time_ = start_;
};

}  // namespace support
