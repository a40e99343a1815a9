#include "noise/variances.hpp"

#include "maps/pixel.hpp"
#include "noise/inspection.hpp"

namespace entrospec {

namespace {

/// A gap that was bridged would pass for the quietest noise.
Eigen::MatrixXd with_gaps(Eigen::MatrixXd spectra) {
  // Counts are seldom on a sloping line for so long.
  constexpr Eigen::Index least_run = 8;
  for (auto y : spectra.colwise()) {
    for (Eigen::Index first = 0, end = 2; end <= y.size(); ++end) {
      const double slope = y[end - 1] - y[end - 2];
      if (end < y.size() && std::abs(y[end] - y[end - 1] - slope) < 1e-4 * std::abs(slope))
        continue;
      if (end - first >= least_run) y.segment(first + 1, end - first - 3).setConstant(NAN);
      first = end - 1;
    }
  }
  return spectra;
}

}  // namespace

SampleVariances sample_variances(const NoiseModel& model, const Eigen::MatrixXd& spectra) {
  const auto points = static_cast<std::size_t>(spectra.rows());
  const Tables<double> tables = make_tables<double>(points, {});
  const Eigen::MatrixXd gapped = with_gaps(spectra);
  const auto seen = inspect<double>(tables, simd::FourierTables<double>(tables.constants),
                                    make_noise_tables(model, tables),
                                    {gapped.data(), static_cast<std::size_t>(spectra.size())});
  // The variance is linear in the level, so without its floor the raw values give it with no bias.
  NoiseModel linear = model;
  linear.least = -HUGE_VAL;
  SampleVariances found{Eigen::VectorXd::Zero(spectra.rows()), Eigen::VectorXd(spectra.cols())};
  Eigen::VectorXd own(spectra.rows());
  for (Eigen::Index i = 0; i < spectra.cols(); ++i) {
    double floored = 0;
    for (Eigen::Index j = 0; j < own.size(); ++j) {
      own[j] = variance_shape(linear, j, spectra(j, i));
      floored += variance_shape(model, j, spectra(j, i)) / static_cast<double>(points);
    }
    const kernels::State<double>& state = seen.spectra[i].state;
    const double mean = state.scale * state.usable_shape * std::pow(state.scaling.half_range, 2);
    own *= mean > 0 ? mean / floored : 0;
    found.by_point += own / static_cast<double>(spectra.cols());
    found.by_spectrum[i] = std::max(own.mean(), 0.0);
  }
  found.by_point = found.by_point.cwiseMax(0);
  return found;
}

double deviation_by_steps(std::span<const double> residual) {
  double sum = 0;
  double count = 0;
  for (std::size_t j = 1; j < residual.size(); ++j) {
    const double step = std::abs(residual[j] - residual[j - 1]);
    if (!std::isfinite(step)) continue;
    sum += step;
    ++count;
  }
  return sum / (kernels::mean_step_of_noise * count);
}

}  // namespace entrospec
