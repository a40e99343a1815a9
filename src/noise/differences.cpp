#include "noise/differences.hpp"

#include <algorithm>
#include <cmath>

#include "noise/sample.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;
using Eigen::Index;

double binomial(Index n, Index k) {
  double product = 1;
  for (Index i = 1; i <= k; ++i) product *= static_cast<double>(n + 1 - i) / static_cast<double>(i);
  return product;
}

ArrayXXd weighted_sums(const Difference& difference, const ArrayXXd& columns,
                       bool squares_weights) {
  const Index reach = difference.reach();
  const Index inner = columns.rows() - 2 * reach;
  ArrayXXd sums = ArrayXXd::Zero(columns.rows(), columns.cols());
  for (Index t = 0; t <= difference.order; ++t) {
    const double weight = difference.weight(t - difference.order / 2);
    sums.middleRows(reach, inner) += (squares_weights ? weight * weight : weight) *
                                     columns.middleRows(t * difference.stride, inner);
  }
  for (auto column : sums.colwise()) {
    column.head(reach) = column[reach];
    column.tail(reach) = column[reach + inner - 1];
  }
  return sums;
}

}  // namespace

double Difference::weight(Index strides) const {
  return (strides % 2 == 0 ? 1 : -1) * binomial(order, order / 2 + strides) /
         std::sqrt(binomial(2 * order, order));
}

ArrayXXd Difference::of(const ArrayXXd& columns) const {
  return weighted_sums(*this, columns, false);
}

ArrayXd Difference::of_variances(const ArrayXd& variances) const {
  return weighted_sums(*this, variances, true);
}

Eigen::VectorXd channel_noise(const Eigen::MatrixXd& spectra) {
  const Eigen::VectorXd mean = spectra.rowwise().mean();
  const ArrayXd variances = Difference{4, 1}.of(spectra.colwise() - mean).square().rowwise().mean();
  // Or a dead channel would get all the weight.
  return variances.max(1e-2 * variances.mean() + 1e-300).sqrt();
}

ArrayXd running_mean(const ArrayXd& values, Index reach) {
  const std::vector<double> means =
      running_mean(std::vector(values.begin(), values.end()), static_cast<int>(reach));
  return ArrayXd::Map(means.data(), values.size());
}

ArrayXd running_mean_of_finite(const ArrayXd& values, Index reach) {
  const Index size = values.size();
  return ArrayXd::NullaryExpr(size, [&](Index j) {
    const Index first = std::max<Index>(j - reach, 0);
    const auto window = values.segment(first, std::min(j + reach + 1, size) - first);
    return window.isFinite().select(window, 0).sum() /
           static_cast<double>(window.isFinite().count());
  });
}

ArrayXd under_humps(const ArrayXd& profile, Index width) {
  const Index size = profile.size();
  ArrayXd lowest(size + width - 1);
  for (Index end = 1; end <= lowest.size(); ++end) {
    const Index first = std::max<Index>(end - width, 0);
    lowest[end - 1] = profile.segment(first, std::min(end, size) - first).minCoeff();
  }
  return ArrayXd::NullaryExpr(size, [&](Index j) { return lowest.segment(j, width).maxCoeff(); });
}

}  // namespace entrospec
