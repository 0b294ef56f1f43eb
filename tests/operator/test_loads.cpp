#include <numeric>

#include "testing.hpp"

TEST_CASE("a sparse load has the entries of the dense one") {
  const auto cut = sm::cut(cube<2>(9), ~sm::ball<2>(0.2, {0.45, 0.52}));
  const sm::TaylorHood<2, 2> spaces(cut);
  const sm::Product<2> both = spaces.velocity * spaces.pressure;
  const sm::detail::Layout<2> layout(both);
  std::vector<double> given(spaces.pressure.nodes().size());
  given[3] = 2;
  const auto form = sm::stokes_nitsche_load(spaces, cut.interface(), 0.3, sm::Point<2>{1, 2}) -
                    sm::detail::given_load<2>(spaces.pressure, given);
  std::vector<double> dense(layout.values());
  sm::detail::add_load(form, both, layout, dense);
  int last = -1;
  for (const auto& [place, value] : sm::detail::sparse_load(form, both, layout).entries) {
    CHECK(std::exchange(last, place) < place);
    CHECK(std::abs(std::exchange(dense[place], 0) - value) < 1e-13);
  }
  for (const double rest : dense) CHECK(std::abs(rest) < 1e-13);
}

TEST_CASE("a loop takes its items in order, on any number of threads") {
  for (const int threads : {1, 3}) {
    if (threads > 1 && sm::detail::team == nullptr) continue;
    sm::set_thread_count(threads);
    const sm::detail::InOrder loop(101, 4, 2);
    std::vector<int> slots(loop.slots());
    std::vector<int> taken;
    loop([&](int first, int last, int slot,
             int /*thread*/) { std::iota(&slots[slot], &slots[slot] + last - first, first); },
         [&](int first, int last, int slot) {
           taken.insert(taken.end(), &slots[slot], &slots[slot] + last - first);
         });
    std::vector<int> known(101);
    std::iota(known.begin(), known.end(), 0);
    CHECK(taken == known);
  }
  sm::set_thread_count(1);
}
