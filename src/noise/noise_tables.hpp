// A noise model in the form that the kernels read.
#pragma once

#include <bit>
#include <span>

#include "tables/tables.hpp"

namespace entrospec {

using kernels::least_colour;

template <class Real>
struct NoiseTables {
  /// Its pointers are null: `law` sets them.
  kernels::NoiseLaw<Real> settings{};
  /// All its arrays, end to end, so that a card gets them in one copy.
  std::vector<Real> values{};
  /// Where each starts.
  std::vector<std::pair<const Real * kernels::NoiseLaw<Real>::*, std::size_t>> starts{};

  static std::size_t most_values(const kernels::Program<Real>& program) {
    return 2 * kernels::cell_bands + program.bins +
           std::bit_width<unsigned>(program.local.max_samples) + 3 * program.points;
  }

  /// `start` is where a back end keeps `values`.
  [[nodiscard]] kernels::NoiseLaw<Real> law(const Real* start) const {
    kernels::NoiseLaw<Real> result = settings;
    for (const auto& [array, offset] : starts) result.*array = start + offset;
    return result;
  }
};

template <class Real>
NoiseTables<Real> make_noise_tables(const NoiseModel& model, const Tables<Real>& tables);

/// Of a cell's bands, the highest in which noise of this colour can still be measured.
int last_audible_band(std::span<const double> colour);

/// Whether not even that band has any.
bool is_blurred(std::span<const double> colour);

/// The noise power at `cycles` a point, over its mean.
double noise_colour(const std::vector<double>& correlations, double cycles);

/// What unit noise that is correlated at one lag alone puts into a band of a cell. For lag 0 that
/// is white noise. `differenced` is for the cells of the noise estimate, which hold second
/// differences.
double band_response(const std::vector<double>& taper, bool differenced, int band, int lag);

}  // namespace entrospec
