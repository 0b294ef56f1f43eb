#pragma once

#include <algorithm>
#include <vector>

#include "stillmesh/core/pack.hpp"

namespace stillmesh::detail {
#if defined(__AVX512F__)
inline namespace lanes_8 {
#elif defined(__AVX__)
inline namespace lanes_4 {
#else
inline namespace lanes_2 {
#endif

/// The integrals of the products of some left functions with some right ones. A thread may have one
/// at a time.
class PackedProducts {
 public:
  [[gnu::noinline]] PackedProducts(int left, int right)
      : left_((left + lanes - 1) / lanes * lanes),
        used_(left),
        right_(right),
        step_(left_ + right + 1) {
    thread_local std::vector<Pack> values;
    thread_local std::vector<double> sums;
    if (values.size() < std::size_t{depth} * step_) values.resize(std::size_t{depth} * step_);
    sums.assign(static_cast<std::size_t>(left_) * (right + 1), 0);
    values_ = values.data();
    sums_ = sums.data();
  }

  /// Makes room for the functions at further points. One of each product must bear the weight.
  void next() {
    if (filled_ == depth) finish();
    now_ = values_ + step_ * filled_++;
    std::fill(now_ + used_, now_ + left_, Pack{});
    now_[step_ - 1] = Pack{};
  }
  Pack& left(int i) { return now_[i]; }
  Pack& right(int j) { return now_[left_ + j]; }

  /// Must follow the last points.
  [[gnu::noinline]] void finish() {
    for (int i = 0; i < left_; i += lanes) {
      for (int j = 0; j < right_; j += 2) {
        Packs<lanes> first{};
        Packs<lanes> second{};
        for (const Pack* at = values_; at != values_ + step_ * filled_; at += step_) {
#pragma GCC unroll 8
          for (int k = 0; k < lanes; ++k) {
            first[k] += at[i + k] * at[left_ + j];
            second[k] += at[i + k] * at[left_ + j + 1];
          }
        }
        add(sums_ + j * left_ + i, lane_sums(first));
        add(sums_ + (j + 1) * left_ + i, lane_sums(second));
      }
    }
    filled_ = 0;
  }
  double operator()(int i, int j) const { return sums_[j * left_ + i]; }

 private:
  static constexpr int depth = 16;

  static void add(double* sums, Pack more) {
    Pack sum;
    std::memcpy(&sum, sums, sizeof sum);
    sum += more;
    std::memcpy(sums, &sum, sizeof sum);
  }

  int left_, used_, right_, step_;  ///< Both sides are padded with zeros.
  int filled_ = 0;
  Pack* values_;
  Pack* now_ = nullptr;
  double* sums_;
};

}  // namespace lanes_8
}  // namespace stillmesh::detail
