// The shift of each pixel's spectrum along its axis, as charging gives it. It is the smooth field
// that leaves the map the fewest components, so it needs no reference peak.
#pragma once

#include <optional>
#include <span>

#include "pool/map.hpp"

namespace entrospec {

class EnergyShifts {
 public:
  EnergyShifts(std::size_t columns, std::size_t side, std::size_t samples,
               std::vector<double> binned)
      : columns_(columns), side_(side), samples_(samples), binned_(std::move(binned)) {}

  /// In points: the pixel has at j + shift what the mean pixel has at j.
  [[nodiscard]] double at(std::size_t pixel) const;
  [[nodiscard]] double largest() const;

  /// The lines change their shape in step with the shifts, as chemical states do and charging does
  /// not.
  bool go_with_shape = false;

 private:
  std::size_t columns_, side_, samples_;
  std::vector<double> binned_;
};

enum class Search : std::uint8_t { thorough, quick };
/// A quick one ends where its first step saves under this share of what is needed. On the maps of
/// tests/python/test_alignment.py, that step saves a third of the whole or more.
inline constexpr double hopeless_share = 0.1;

/// Fewer leave the covariance too unsure to be made simpler.
inline constexpr std::size_t least_aligned_pixels = 64, least_aligned_points = 2 * min_points;

/// Nothing unless taking them out would help pooling.
std::optional<EnergyShifts> find_energy_shifts(const Map& map, Search search);

}  // namespace entrospec
