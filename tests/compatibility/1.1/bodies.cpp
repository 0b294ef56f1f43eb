#include "../1.0/pinned.hpp"

namespace release_1_1 {

using namespace release_1_0;

TEST_CASE("1.1: a bulk's response with a sparse slope") {
  const sm::Influence half{.row = 1, .column = 1, .value = -0.5};
  const sm::BulkResponse drag{.at_rest = {0, 3}, .slope = {}, .sparse_slope = {half, half}};
  const auto& [at_rest, slope] = drag;
  CHECK((at_rest[1] == 3 && slope.empty() && drag.at({0, 2})[1] == 1));

  const sm::Motion<2> motion{{body()}, {.bdf = 1}};
  const auto trial =
      motion.attempt({1, 1}, [&](const sm::Motion<2>::States&) { return sm::BulkResponse{drag}; });
  CHECK(near(trial.states[0].velocity, {0, 1.5}));
}

}  // namespace release_1_1
