#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "stillmesh/core/dense.hpp"
#include "stillmesh/core/finite.hpp"
#include "stillmesh/core/parallel.hpp"
#include "stillmesh/core/point.hpp"

namespace stillmesh::detail {

/// The generalised conjugate residual method, which gives the iterates of flexible GMRES. It keeps
/// its directions from one right-hand side to the next, so an iteration on a nonlinear load does
/// not start it anew. After a step that gains little it goes on from the last image and not from
/// the residual, which keeps it stable (Jiránek and Rozložník 2010).
class Gcr {
 public:
  using Values = std::vector<double>;
  /// Gives a direction for a residual, and its image under the matrix. It sets all their entries.
  using Step = std::function<void(const Values& residual, Values& direction, Values& image)>;

  /// The norm of a residual is Σ weightᵢ rᵢ². If the vectors are spread over processes, `total`
  /// adds up their parts of some scalar products.
  void restart(Values weights, std::function<void(Values&)> total = {}) {
    weights_ = std::move(weights);
    total_ = std::move(total);
    forget();
  }
  /// For another matrix.
  void forget() { triangle_.clear(); }

  [[nodiscard]] double norm(const Values& r) const { return std::sqrt(dots(r, 0, {&r})[0]); }

  /// Adds to x what takes the norm of its residual r to `goal`, and changes r with it. Returns the
  /// number of steps, which is `most` if it has not got there.
  int reduce(const Step& step, Values& r, Values& x, double goal, int most) {
    Values shares = dots(r, size(), {});
    subtract(r, images_, shares);
    double left = norm(r);
    bool stalls = false;
    int steps = 0;
    for (; steps < most && !(left <= goal); ++steps) {
      if (size() == most_directions) {
        advance(x, std::exchange(shares, {}));
        forget();
        stalls = false;
      }
      const double share = extend(step, stalls, r, x.size());
      if (!is_finite(share)) {
        steps = most;
        break;
      }
      shares.push_back(share);
      parallel_runs(count(r), run, [&](int first, int end) {
        subtract_row(&r[first], &images_[size() - 1][first], share, end - first);
      });
      const double before = std::exchange(left, norm(r));
      stalls = left > 0.95 * before;
    }
    advance(x, std::move(shares));
    return steps;
  }

 private:
  static constexpr int most_directions = 40;
  static constexpr int run = 2048;  ///< So many entries of a vector fit into the cache.

  [[nodiscard]] int size() const { return count(triangle_); }

  /// The products of a with the first images, and then with some other vectors.
  [[nodiscard]] Values dots(const Values& a, int images, std::vector<const Values*> others) const {
    for (int j = images - 1; j >= 0; --j) others.insert(others.begin(), &images_[j]);
    const std::size_t each = others.size();
    Values parts((weights_.size() / run + 1) * each);
    parallel_runs(count(weights_), run, [&](int first, int end) {
      const int n = end - first;
      std::array<double, run> weighted;  // NOLINT(cppcoreguidelines-pro-type-member-init)
      for (int i = 0; i < n; ++i) weighted[i] = weights_[first + i] * a[first + i];
      for (std::size_t j = 0; j < each; ++j)
        parts[first / run * each + j] = dot_row(weighted.data(), &(*others[j])[first], n);
    });
    Values sums(each);
    for (std::size_t k = 0; k < parts.size(); ++k) sums[k % each] += parts[k];
    if (total_) total_(sums);
    return sums;
  }

  static void subtract(Values& a, const std::vector<Values>& vectors, const Values& factors) {
    parallel_runs(count(a), run, [&](int first, int end) {
      for (int j = 0; j < count(factors); ++j)
        subtract_row(&a[first], &vectors[j][first], factors[j], end - first);
    });
  }

  /// Adds a direction, and returns the residual's share of its image.
  double extend(const Step& step, bool from_image, const Values& r, std::size_t unknowns) {
    const int k = size();
    if (count(images_) == k) {
      images_.emplace_back();
      directions_.emplace_back();
    }
    Values& image = images_[k];
    image.reserve(r.size());
    directions_[k].reserve(unknowns);
    // The first touch of new memory takes long.
    parallel_for(2, [&](int i, int /*thread*/) {
      i == 0 ? image.resize(r.size()) : directions_[k].resize(unknowns);
    });
    step(from_image ? images_[k - 1] : r, directions_[k], image);
    Values column(k + 1);
    Values last;
    for (int pass = 0; pass < 2; ++pass) {  // once more if rounding may have spoilt the first
      Values along = dots(image, k, {&image});
      const double square = along.back();
      along.pop_back();
      subtract(image, images_, along);
      subtract_row(column.data(), along.data(), -1, k);
      last = dots(image, 0, {&image, &r});
      if (last[0] > 1e-4 * square) break;
    }
    column[k] = std::sqrt(last[0]);
    const double share = last[1] / column[k];
    if (!is_finite(share)) return share;
    parallel_runs(count(image), run, [&, scale = 1 / column[k]](int first, int end) {
      for (int i = first; i < end; ++i) image[i] *= scale;
    });
    triangle_.push_back(std::move(column));
    return share;
  }

  void advance(Values& x, Values shares) const {
    for (int k = count(shares) - 1; k >= 0; --k) {
      shares[k] /= triangle_[k][k];
      subtract_row(shares.data(), triangle_[k].data(), shares[k], k);
    }
    for (double& share : shares) share = -share;
    subtract(x, directions_, shares);
  }

  Values weights_;
  std::function<void(Values&)> total_;
  /// A directions = images triangle, with orthonormal images. Those beyond it only keep memory.
  std::vector<Values> directions_, images_, triangle_;
};

}  // namespace stillmesh::detail
