// Random numbers that repeat with their seed. Those of <random> take longer to set up than to draw
// from, and differ between libraries.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

namespace entrospec {

class NoiseSource {
 public:
  explicit NoiseSource(std::uint64_t seed) : state_(seed) { state_ = bits(); }

  /// Twelve uniform numbers have unit variance. These are six from each of two draws, of ten bits.
  double normal() {
    std::uint64_t sum = 0;
    for (std::uint64_t drawn : {bits(), bits()}) {
      for (int k = 0; k < 6; ++k, drawn >>= 10U) sum += drawn & 1023U;
    }
    return static_cast<double>(sum + 6) / 1024 - 6;
  }

  double sign() { return (bits() & 1U) == 0 ? 1 : -1; }

  double poisson(double mean) {
    if (mean > nearly_normal) return std::max(std::round(mean + std::sqrt(mean) * normal()), 0.0);
    double left = static_cast<double>(bits() >> 11U) * 0x1p-53;
    double count = 0;
    for (double chance = std::exp(-mean); (left -= chance) > 0 && chance > 0;)
      chance *= mean / ++count;
    return count;
  }

  /// How many of so many coins fall heads.
  double heads(double coins) {
    if (coins >= 64)
      return std::clamp(std::round((coins + std::sqrt(coins) * normal()) / 2), 0.0, coins);
    return std::popcount(bits() & ((std::uint64_t{1} << static_cast<unsigned>(coins)) - 1));
  }

 private:
  static constexpr double nearly_normal = 20;

  /// SplitMix64.
  std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31U);
  }

  std::uint64_t state_;
};

}  // namespace entrospec
