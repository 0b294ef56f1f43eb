#pragma once

// Debian and conda keep Eigen in a folder of its own, which needs no flag under its full name.
#if __has_include(<Eigen/Core>)
#include <Eigen/Jacobi>
#include <Eigen/LU>
#include <Eigen/SparseCore>
#elif __has_include(<eigen3/Eigen/Core>)
#include <eigen3/Eigen/Jacobi>
#include <eigen3/Eigen/LU>
#include <eigen3/Eigen/SparseCore>
#else
#error "stillmesh needs Eigen 3.4 or later: install libeigen3-dev, or give its folder with -I"
#endif

#include <span>

namespace stillmesh {

/// Eigen's matrix in compressed columns, as `assemble` gives it and a `LinearSolver` takes it.
using SparseMatrix = Eigen::SparseMatrix<double>;

/// Numbers that lie side by side, as an Eigen vector. Nothing is copied.
/// @{
inline Eigen::Map<const Eigen::VectorXd> as_eigen(std::span<const double> x) {
  return {x.data(), static_cast<Eigen::Index>(x.size())};
}
template <std::size_t Size>
Eigen::Map<Eigen::VectorXd> as_eigen(std::span<double, Size> x) {
  return {x.data(), static_cast<Eigen::Index>(x.size())};
}
/// @}

}  // namespace stillmesh
