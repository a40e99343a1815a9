// Finds the image that spectra at given places make up, in whatever order they were scanned.
#pragma once

#include <span>

#include "io/dataset.hpp"

namespace entrospec::io {

struct Grid {
  /// Lines and samples, after the number of visits if each place was visited several times.
  std::vector<std::size_t> shape;
  /// For each pixel in turn, which of the places it is.
  std::vector<std::size_t> order;
};

/// `slow` is the coordinate that is the same along a line. The first place comes first if it is a
/// corner. Nothing unless the places fill a grid of at least 2 by 2, each as often as any other.
std::optional<Grid> find_grid(std::span<const Position> places, std::size_t slow);

/// Makes a region from a text an image, if its spectra's places fill a grid once.
void shape_as_image(Region& region, std::span<const Position> places);

}  // namespace entrospec::io
