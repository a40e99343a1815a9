// What happened to one spectrum.
#pragma once

#include <cstdint>

#include "entrospec/options.hpp"

namespace entrospec {

/// Any status but `ok` means that the spectrum was passed through. Its derivative is then 0 for
/// `constant`, smoothed only as far as its noise shows for `ambiguous`, and NaN otherwise.
enum class Status : std::uint8_t {
  ok,
  constant,      ///< Every finite value is the same.
  empty,         ///< Fewer than 8 finite values.
  not_positive,  ///< The settings that were fixed give no positive definite Toeplitz matrix.
  ambiguous,     ///< Its noise cannot be told from its signal.
};

struct Outcome {
  /// Standard deviation of the input's noise. NaN where it was not measured.
  double noise = 0;
  /// Excess power in what was removed, in standard deviations. Above 4, signal was removed too.
  float residual_score = 0;
  /// The Fourier index at which the signal sinks into the noise.
  std::int32_t cutoff = 0;
  /// The output's Fourier coefficients equal the input's up to this index.
  std::int32_t order = 0;
  /// Points that were not finite. They are NaN in the output.
  std::int32_t gaps = 0;
  /// Spikes one or two points wide. They are removed only on request.
  std::int32_t spikes = 0;
  Status status = Status::ok;
  /// Under `pool`: few pixels are like this one. If the map's components do not explain it, it was
  /// filtered alone.
  bool unusual = false;
  /// Where `Method::me` picked its settings, these repeat the result, with `order` and `floor`.
  /// Otherwise they are `automatic`.
  Ends ends = Ends::automatic;
  Polarity polarity = Polarity::automatic;
  /// Under `pool`: the point at which a patch of pixels around this one had more than noise taken
  /// off, and got it back; or -1. Such a pixel is unusual too.
  std::int32_t restored_at = -1;
  float floor = 0;
};

}  // namespace entrospec
