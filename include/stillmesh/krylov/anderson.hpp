#pragma once

#include <cmath>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include "stillmesh/core/dense.hpp"
#include "stillmesh/core/point.hpp"

namespace stillmesh::detail {

/// Anderson's acceleration of x ← G(x). For a linear G it is GMRES, so it converges also where the
/// plain iteration does not.
class Anderson {
 public:
  using Values = std::vector<double>;

  /// If the vectors are spread over processes, `total` adds up their parts of a scalar product.
  explicit Anderson(std::function<double(double)> total) : total_(std::move(total)) {}

  /// The next x, given G(x) and G(x) − x.
  Values next(Values image, Values residual) {
    if (!image_.empty()) remember(difference(image, image_), difference(residual, residual_));
    image_ = image;
    residual_ = std::move(residual);
    for (int j = 0; j < count(images_); ++j)
      subtract(image, dot(residuals_[j], residual_), images_[j]);
    return image;
  }

  [[nodiscard]] double dot(const Values& a, const Values& b) const {
    return total_(std::inner_product(a.begin(), a.end(), b.begin(), 0.0));
  }

 private:
  static void subtract(Values& a, double factor, const Values& b) {
    subtract_row(a.data(), b.data(), factor, count(a));
  }
  static Values difference(Values a, const Values& b) {
    subtract(a, 1, b);
    return a;
  }

  /// Keeps the residuals' differences orthonormal, so that least squares is a projection.
  void remember(Values image, Values residual) {
    const double before = dot(residual, residual);
    for (int j = 0; j < count(images_); ++j) {
      const double along = dot(residuals_[j], residual);
      subtract(residual, along, residuals_[j]);
      subtract(image, along, images_[j]);
    }
    const double square = dot(residual, residual);
    if (!(square > 1e-16 * before)) return;
    const double scale = 1 / std::sqrt(square);
    for (double& value : residual) value *= scale;
    for (double& value : image) value *= scale;
    residuals_.push_back(std::move(residual));
    images_.push_back(std::move(image));
  }

  std::function<double(double)> total_;
  Values image_, residual_;
  std::vector<Values> images_, residuals_;
};

}  // namespace stillmesh::detail
