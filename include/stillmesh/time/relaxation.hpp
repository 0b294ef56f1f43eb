#pragma once

#include <algorithm>

#include "stillmesh/core/archive.hpp"
#include "stillmesh/time/steps.hpp"

namespace stillmesh::detail {

/// How much of a defect a step leaves for later ones, after longer steps. The rate at which defects
/// are removed is 1 / Δt, but it rises only as time passes: by itself in each time 1 / rate. So
/// steps keep nothing until one is below 0.62 of the last, and again after about the longer's time.
class Relaxation {
 public:
  [[nodiscard]] double kept(const Step& step) const { return 1 - share(step); }
  void push(const Step& step) { rate_ = share(step) / step.size; }

  void save(Archive& archive) const { archive.put("rate", rate_); }
  void restore(const Archive& archive) { archive.get("rate", rate_); }

 private:
  [[nodiscard]] double share(const Step& step) const {
    const double as_before = rate_ * step.size;
    return rate_ > 0 ? std::min(1.0, as_before * (1 + as_before)) : 1;
  }

  double rate_ = 0;  ///< 0 before the first step.
};

}  // namespace stillmesh::detail
