#include "measure/spectrum_sums.hpp"

#include "core/repair.hpp"
#include "simd/teams.hpp"

namespace entrospec::measure {

Spectrum bridged(std::span<const double> values, std::vector<double>& filled,
                 std::vector<std::size_t>& gaps) {
  gaps.clear();
  if (std::isfinite(dot(values.data(), values.data(), values.size()))) return {values, gaps, {}, 0};
  for (std::size_t j = 0; j < values.size(); ++j) {
    if (!std::isfinite(values[j])) gaps.push_back(j);
  }
  filled.assign(values.size(), NAN);
  if (gaps.size() < values.size())
    kernels::fill_gaps<simd::Alone<double>>(values.data(), static_cast<int>(values.size()),
                                            filled.data());
  return {filled, gaps, {}, 0};
}

SpectrumSums::SpectrumSums(std::vector<BandSums> bands, std::vector<LineSums> fits)
    : bands_(std::move(bands)), fits_(std::move(fits)), layout_{2 * bands_.size(), fits_.size()} {
  for (const LineSums& fit : fits_) layout_.sums += fit.count();
  sums_.resize(layout_.sums);
}

bool SpectrumSums::measure(std::span<const double> values, double shift, const Noise& noise,
                           std::span<double> row) {
  Spectrum spectrum = bridged(values, bridged_, gaps_);
  spectrum.shift = shift;
  spectrum.deviations = noise.deviations;
  if (!gaps_.empty() && !noise.deviations.empty()) {
    deviations_.assign(noise.deviations.begin(), noise.deviations.end());
    for (const std::size_t gap : gaps_) deviations_[gap] = 0;
    spectrum.deviations = deviations_;
  }
  bool have_changed = false;
  std::size_t next = 0;
  const auto take = [&](std::size_t count) {
    for (const std::size_t end = next + count; next < end; ++next)
      row[next] = sums_[next].of(spectrum.values.data());
  };
  for (BandSums& band : bands_) {
    have_changed |= band.weigh(spectrum, std::span(sums_).subspan(next).first<2>());
    take(2);
  }
  const std::span raw = noise.raw.data() == values.data() ? spectrum.values : noise.raw;
  for (std::size_t f = 0; f < fits_.size(); ++f) {
    const std::size_t count = fits_[f].count();
    have_changed |= fits_[f].weigh(spectrum, std::span(sums_).subspan(next, count));
    take(count);
    const Misfit misfit = fits_[f].misfit(spectrum, row.subspan(next - count, count), raw);
    row[layout_.misfit(f)] = misfit.chi_square;
    row[layout_.misfit(f) + 1] = misfit.freedom;
    row[layout_.stray_shift(f)] = misfit.stray_shift;
    row[layout_.stray_shift(f) + 1] = misfit.stray_variance;
  }
  work_.resize(values.size());
  if (!spectrum.deviations.empty())
    covariance_of(sums_, spectrum.deviations, noise.correlations, work_, row.subspan(layout_.sums));
  return have_changed;
}

}  // namespace entrospec::measure
