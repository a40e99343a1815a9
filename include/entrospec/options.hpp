// What a filter run is asked to do. Every default means "choose it from the data".
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "entrospec/noise.hpp"

namespace entrospec {

inline constexpr std::size_t min_points = 16;
inline constexpr std::size_t max_points = std::size_t{1} << 20;
/// Spectra under `min_points` are pooled, but not filtered along their length.
inline constexpr std::size_t min_pooled_points = 3;
inline constexpr std::size_t max_pooled_points = 65536;
/// The largest Toeplitz system that may be asked for (methods `me`, `burg` and `automatic`).
inline constexpr int max_toeplitz_order = 4096;
inline constexpr int max_fill_values = 8;
inline constexpr int max_derivative = 3;
/// As `Options::floor`: solve for the spectrum as it is, which must then be positive.
inline constexpr double no_floor = -std::numeric_limits<double>::infinity();

enum class Backend : std::uint8_t { automatic, cpu, cuda };
enum class Method : std::uint8_t { automatic, me, poles, gauss_hermite, cosine, brick_wall, burg };
enum class Ends : std::uint8_t { automatic, none, value, slope, bridge };
enum class Local : std::uint8_t { automatic, off };
/// The last two are for dispersive lines, which rise or fall through their centres, in the order of
/// the points.
enum class Polarity : std::uint8_t { automatic, peaks, dips, rising, falling };

struct Options {
  Method method = Method::automatic;
  /// The last Fourier coefficient that is kept; for a graded linear filter, its half-way point.
  std::optional<int> order{};
  /// Height of the spectrum's minimum above zero during the solve, as a share of its range.
  std::optional<double> floor{};
  Ends ends = Ends::automatic;
  Polarity polarity = Polarity::automatic;
  /// Coefficient n is multiplied by exp(gaussian n^2) for the solve, and divided afterwards.
  std::optional<double> gaussian{};
  /// Full width at half maximum of the Lorentzian to remove, in axis units.
  double deconvolve = 0;
  int derivative = 0;
  /// The order of `Method::gauss_hermite`; 4 when unset.
  std::optional<int> hermite_order{};
  bool despike = false;
  /// One value a point, strictly rising or falling. Empty means 0, 1, 2, ...
  std::vector<double> axis{};
  /// Above 0, derivatives and widths are in photon energy, E[eV] = energy_constant / axis.
  double energy_constant = 0;
  /// b in the noise power s (1 + b cos(2 pi n / points)), from 0 to 0.9. Given this, nothing more
  /// is learnt from the batch.
  std::optional<double> noise_correlation{};
  /// False spares fully fixed settings the noise estimate, which only the outcomes need.
  bool measure_noise = true;

  /// Shares information between the spectra of a batch, through their principal components.
  bool pool = false;
  /// With `pool`, also shares it between near pixels that are alike.
  bool spatial = false;
  /// Spectra in a line of the image, for `pool` and `despike`; 0 for a series.
  std::size_t map_width = 0;

  Backend backend = Backend::automatic;
  /// 0 means every core that this process may use.
  int threads = 0;
  /// Bytes of host memory for chunks in flight; 0 means the back end's default.
  std::size_t memory = 0;

  Noise noise = Noise::automatic;
  /// For `Noise::given`: the standard deviation, as one value or one for each point.
  std::vector<double> noise_level{};
  /// What `Plan::noise_model` found, for filtering a data set in several batches.
  std::optional<NoiseModel> noise_model{};
  /// Values that stand for a gap, as NaN does.
  std::vector<double> fill{};
  /// `off` leaves an automatic run its Fourier stage and its guard.
  Local local = Local::automatic;
  /// With `pool`: where each spectrum is several regions end to end, the points of each. Nothing
  /// is then filtered across their seams.
  std::vector<std::size_t> joined_points{};
  /// Each spectrum of a large batch tries every candidate, as it does in a small one.
  bool full_search = false;
};

/// `Options::energy_constant` for an axis in nanometres.
inline constexpr double electronvolt_nanometres = 1239.841984;

}  // namespace entrospec
