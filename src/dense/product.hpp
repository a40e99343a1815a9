// Matrix products on the lane kernels, which run and compile faster than Eigen's.
#pragma once

#include <Eigen/Core>
#include <algorithm>

#include "simd/lane_kernels.hpp"

namespace entrospec::dense {

/// `left` is stored by columns, and has as many of them as `right` has rows.
inline Eigen::MatrixXd product(const double* left, std::size_t rows, const Eigen::MatrixXd& right) {
  // So many columns of `left` at a time, since the processor prefetches only a few streams.
  constexpr std::size_t depth = 16;
  const auto inner = static_cast<std::size_t>(right.rows());
  const auto multiply = simd::pick_lane_kernels<double>(0).multiply;
  Eigen::MatrixXd result = Eigen::MatrixXd::Zero(static_cast<Eigen::Index>(rows), right.cols());
  for (std::size_t k = 0; k < inner && result.size() > 0; k += depth) {
    // The kernel works by rows, so it sees the transposes.
    multiply({static_cast<std::size_t>(right.cols()), std::min(depth, inner - k), rows, 1,
              right.data() + k, inner, 1, left + k * rows, result.data(), rows});
  }
  return result;
}

inline Eigen::MatrixXd product(const Eigen::MatrixXd& left, const Eigen::MatrixXd& right) {
  return product(left.data(), left.rows(), right);
}

/// Of each column of `left` with each of `right`.
inline Eigen::MatrixXd inner_products(const Eigen::MatrixXd& left, const Eigen::MatrixXd& right) {
  return product(left.transpose(), right);
}

}  // namespace entrospec::dense
