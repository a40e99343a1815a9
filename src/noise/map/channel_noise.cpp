#include "noise/map/channel_noise.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace entrospec {

using Eigen::Index;
using Eigen::MatrixXd;

ChannelNoise::ChannelNoise(Eigen::VectorXd deviations, std::vector<double> correlations)
    : deviations_(std::move(deviations)),
      correlations_(std::move(correlations)),
      bands_(MatrixXd::Zero(std::ssize(correlations_) + 1, deviations_.size())) {
  // Where the noise has next to no power, whitening would magnify the errors of its estimate.
  constexpr double least_power = 0.08;
  const Index lags = bands_.rows() - 1;
  double diagonal = 1;
  for (int step = 0; step <= 32; ++step) {
    double power = 0;
    for (Index k = 1; k <= lags; ++k)
      power += 2 * correlations_[k - 1] *
               std::cos(std::numbers::pi * static_cast<double>(k * step) / 32);
    diagonal = std::max(diagonal, least_power - power);
  }
  for (Index j = 0; j < bands_.cols(); ++j) {
    for (Index k = std::min(lags, j); k >= 0; --k) {
      double sum = k == 0 ? diagonal : correlations_[k - 1];
      for (Index m = k + 1; m <= std::min(lags, j); ++m) sum -= bands_(m, j) * bands_(m - k, j - k);
      bands_(k, j) = k == 0 ? std::sqrt(sum) : sum / bands_(0, j - k);
    }
  }
  for (Index j = 0; j < bands_.cols(); ++j) bands_.col(j) *= deviations_[j];
}

MatrixXd ChannelNoise::whiten(MatrixXd x) const {
  const Eigen::VectorXd inverse = bands_.row(0).cwiseInverse();
  for (auto column : x.colwise()) {
    for (Index j = 0; j < column.size(); ++j) {
      double sum = column[j];
      for (Index k = std::min(bands_.rows() - 1, j); k > 0; --k)
        sum -= bands_(k, j) * column[j - k];
      column[j] = sum * inverse[j];
    }
  }
  return x;
}

MatrixXd ChannelNoise::whiten_adjoint(MatrixXd x) const {
  for (auto column : x.colwise()) {
    for (Index j = column.size() - 1; j >= 0; --j) {
      for (Index k = 1; k < bands_.rows() && j + k < column.size(); ++k)
        column[j] -= bands_(k, j + k) * column[j + k];
      column[j] /= bands_(0, j);
    }
  }
  return x;
}

MatrixXd ChannelNoise::colour(MatrixXd x) const {
  for (auto column : x.colwise()) {
    for (Index j = column.size() - 1; j >= 0; --j) {
      column[j] *= bands_(0, j);
      for (Index k = std::min(bands_.rows() - 1, j); k > 0; --k)
        column[j] += bands_(k, j) * column[j - k];
    }
  }
  return x;
}

}  // namespace entrospec
