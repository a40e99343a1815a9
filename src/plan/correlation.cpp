#include "plan/correlation.hpp"

#include <algorithm>
#include <cmath>

#include "cpu/cpu_engine.hpp"

namespace entrospec {

std::vector<std::size_t> sample_rows(std::size_t spectra, std::size_t wanted) {
  // Steps of the golden ratio cover the input evenly, and never fall in step with an image's width.
  std::vector<std::size_t> rows;
  for (std::size_t i = 0; i < std::min(spectra, wanted); ++i) {
    const double place = std::fmod(0.5 + 0.6180339887498949 * static_cast<double>(i), 1.0);
    rows.push_back(
        spectra <= wanted ? i : static_cast<std::size_t>(place * static_cast<double>(spectra)));
  }
  std::sort(rows.begin(), rows.end());
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

template <class Real>
double noise_correlation(const Options& options, const Tables<Real>& tables, std::size_t spectra,
                         const RowReader<Real>& read) {
  if (options.noise_correlation) return *options.noise_correlation;
  const kernels::Program<Real>& program = tables.scalars;
  if (!program.measures_noise || spectra == 0) return 0;
  // A large input gives pairs: BSQ and BIL take a read for each band, however few pixels it yields.
  const std::size_t run = spectra >= 4096 ? 2 : 1;
  std::vector<std::size_t> rows;
  for (const std::size_t start :
       sample_rows(spectra / run, std::clamp((1 << 16) / program.points, 2, 64) / run)) {
    for (std::size_t i = 0; i < run; ++i) rows.push_back(start * run + i);
  }
  std::vector<Real> values(rows.size() * program.points);
  read(rows, values.data());
  const cpu::FourierTables<Real> fourier(program.length);
  // Under a pilot value that is too high, correlated noise cannot pass for signal.
  const auto sample = cpu::CpuWorker<Real>(tables, fourier, 0, 0).inspect(values, 0.5);

  // The negative log likelihood of each b, with a free level for each spectrum.
  constexpr double step = 0.05;
  std::vector<double> costs(17);
  std::vector<double> log_shapes(program.bins + 1);
  int voters = 0;
  for (std::size_t trial = 0; trial < costs.size(); ++trial) {
    const auto shape = [&](int n) {
      return 1 + static_cast<double>(trial) * step * tables.noise_cosine[n];
    };
    for (int n = program.bins - 1; n >= 0; --n)
      log_shapes[n] = log_shapes[n + 1] + std::log(shape(n));
    voters = 0;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const kernels::Noise<Real>& noise = sample.spectra[i].noise;
      const int first = 2 * static_cast<int>(noise.cutoff) + 4;
      // Signal that fills the band falls off much as correlated noise does, so it gets no vote.
      if (sample.outcomes[i].status != Status::ok || first > 0.55 * program.bins) continue;
      double total = 0;
      for (int n = first; n < program.bins; ++n) {
        const auto& r = sample.coefficients[i * program.bins + n];
        total += power(minus_low_ends(r, noise.ends, tables.end_basis[n])) / shape(n);
      }
      if (total == 0) continue;
      costs[trial] += (program.bins - first) * std::log(total) + log_shapes[first];
      ++voters;
    }
  }
  costs[0] -= 1.5 + 0.1 * voters;  // White, unless the data insist.
  return static_cast<double>(std::min_element(costs.begin(), costs.end()) - costs.begin()) / 20;
}

template double noise_correlation(const Options&, const Tables<float>&, std::size_t,
                                  const RowReader<float>&);
template double noise_correlation(const Options&, const Tables<double>&, std::size_t,
                                  const RowReader<double>&);

}  // namespace entrospec
