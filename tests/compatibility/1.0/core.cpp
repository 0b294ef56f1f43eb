#include <concepts>
#include <sstream>

#include "pinned.hpp"

namespace release_1_0 {

static_assert(sm::version_major >= 1 && sm::version_minor >= 0 && sm::version_patch >= 0);
static_assert(std::derived_from<sm::Error, std::runtime_error>);
static_assert(std::derived_from<sm::InputError, sm::Error> &&
              std::derived_from<sm::FileError, sm::Error>);
static_assert(std::derived_from<sm::SolveError, sm::Error> &&
              std::derived_from<sm::ContactError, sm::Error>);
static_assert(std::derived_from<sm::ConvergenceError, sm::SolveError>);

TEST_CASE("1.0: vectors") {
  using V = sm::Vector<3>;
  const V a{3, -4, 0};
  V b = V::Zero() + V::Constant(1) - V::Unit(2);
  CHECK(b == V{1, 1, 0});
  b += a;
  b -= 2 * a * 0.5;
  b *= 4;
  b /= 2;
  b[2] = 1;
  CHECK(V{b.x(), b.y(), b.z()} == V{2, 2, 1});
  CHECK((V::size() == 3 && a.end() - a.begin() == 3 && *a.data() == 3));
  CHECK((a.dot(b) == -2 && sm::dot(a, b) == -2 && a.sum() == -1));
  CHECK((a.squaredNorm() == 25 && a.norm() == 5 && near(a.normalized()[0], 0.6)));
  CHECK((a.minCoeff() == -4 && a.maxCoeff() == 3 && a.cwiseAbs()[1] == 4));
  CHECK(a.cwiseMin(b) + a.cwiseMax(b) == a + b);
  CHECK(a.cwiseProduct(b) / 2 == a);
  CHECK(((-a + a).isZero() && a.allFinite()));
  CHECK(sm::cross(V::Unit(0), V::Unit(1)) == V::Unit(2));
  CHECK(sm::cross(Point{1, 0}, Point{0, 2})[0] == 2);
}

TEST_CASE("1.0: matrices and bounds") {
  sm::Matrix<2, 2> m = sm::outer(Point{1, 2}, Point{3, 4});
  m(0, 0) = 5;
  CHECK((m.col(1) == Point{4, 8} && m.columns[0] == Point{5, 6} && m.maxAbs() == 8));
  CHECK(m.transpose()(0, 1) == 6);
  CHECK(m * sm::Tensor<2>::Identity() == (2 * m + m * 2) / 2 - m);
  CHECK(sm::Tensor<2>::Diagonal({2, 3}) * Point{1, 1} == Point{2, 3});
  CHECK(sm::dot(m, sm::Tensor<2>::Identity()) == 13);
  std::ostringstream out;
  out << m << Point{7, 9};
  CHECK(out.str().find('9') != std::string::npos);

  sm::Bounds<2> box;
  box.include(Point{1, 1});
  box.include(sm::Bounds<2>{.lower = {2, 2}, .upper = {3, 5}});
  CHECK((box.centre() == Point{2, 3} && box.extent() == Point{2, 4}));
  CHECK(box.widened(1).meets({{0, 0}, {0.5, 0.5}}));
}

TEST_CASE("1.0: archives, threads and the ranks of one process") {
  sm::Archive archive;
  archive.put("list", std::vector<double>{1, 2});
  archive.put("scheme", std::string("mine"));
  std::vector<double> list;
  archive.get("list", list);
  CHECK((list == std::vector<double>{1, 2} && archive != sm::Archive{}));
  CHECK_THROWS_AS(archive.require_same("scheme", "yours"), sm::InputError);
  archive.put("speed", 2.0);
  archive.require_same("speed", 2.0);
  archive.require_same("speed", 2.1, 0.1);
  CHECK_THROWS_AS(archive.require_same("speed", 2.1), sm::InputError);
  CHECK_THROWS_AS(sm::require_positive("h", 0), sm::InputError);

  sm::set_thread_count(1);
  CHECK(sm::thread_count() == 1);

  const sm::Ranks one;
  CHECK((one.rank() == 0 && one.size() == 1 && !one.is_distributed()));
  CHECK((one.sum(2) == 2 && one.max(2) == 2 && one.min(2) == 2 &&
         one.sum(Point{1, 2}) == Point{1, 2}));
  CHECK((one.any(true) && !one.all(false)));
  int calls = 0;
  one.on_first([&] { ++calls; });
  CHECK(one.together([&] { return calls; }) == 1);
}

}  // namespace release_1_0
