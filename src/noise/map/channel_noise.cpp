#include "noise/map/channel_noise.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace entrospec {

using Eigen::Index;
using Eigen::MatrixXd;

ChannelNoise::ChannelNoise(Eigen::VectorXd deviations, MatrixXd correlations)
    : deviations_(std::move(deviations)),
      correlations_(std::move(correlations)),
      bands_(MatrixXd::Zero(correlations_.cols() + 1, deviations_.size())) {
  // Where the noise has next to no power, whitening would magnify the errors of its estimate.
  constexpr double least_power = 0.08, step = 0.01;
  // A row's correlations add up to less than this, so the search ends.
  const double enough = 1 + 2 * static_cast<double>(correlations_.cols());
  double diagonal = 1;
  while (diagonal < enough && !factorise(diagonal - least_power)) diagonal += step;
  factorise(diagonal);
  for (Index j = 0; j < bands_.cols(); ++j) bands_.col(j) *= deviations_[j];
}

bool ChannelNoise::factorise(double diagonal) {
  const Index lags = correlations_.cols();
  for (Index j = 0; j < bands_.cols(); ++j) {
    for (Index k = std::min(lags, j); k >= 0; --k) {
      double sum = k == 0 ? diagonal : correlations_(j - k, k - 1);
      for (Index m = k + 1; m <= std::min(lags, j); ++m) sum -= bands_(m, j) * bands_(m - k, j - k);
      if (k == 0 && !(sum > 0)) return false;
      bands_(k, j) = k == 0 ? std::sqrt(sum) : sum / bands_(0, j - k);
    }
  }
  return true;
}

std::vector<double> ChannelNoise::mean_correlations() const {
  std::vector<double> means;
  for (const auto& lag : correlations_.colwise()) means.push_back(lag.mean());
  return means;
}

MatrixXd ChannelNoise::whiten(MatrixXd x) const {
  const Eigen::VectorXd inverse = bands_.row(0).cwiseInverse();
  if (bands_.rows() == 1) {
    x.array().colwise() *= inverse.array();
    return x;
  }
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
