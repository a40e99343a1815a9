// The scores of a box of pixels, in memory.
#pragma once

#include "maps/guarded_tile.hpp"
#include "pool/apply/box.hpp"
#include "pool/model.hpp"

namespace entrospec {

inline double most_usual_peak(const PoolModel& model) {
  return model.unusual_peak * model.unusual_peak;
}

/// Whether a pixel is usable, and the model explains it.
template <class Real>
bool is_usual(const PoolModel& model, const kernels::Planes<Real>& pixel) {
  return pixel.peak() <= most_usual_peak(model);
}

/// Gives, or takes, the planes of some pixels of one line.
template <class Real>
using ScoreLines = std::function<void(Chunk pixels, const kernels::Planes<Real>& planes)>;

template <class Real>
void copy_planes(const kernels::Planes<Real>& from, std::size_t pixels,
                 const kernels::Planes<Real>& to) {
  for (int k = 0; k < kernels::Planes<Real>::count(from.rank); ++k)
    std::copy_n(from.first + k * from.pitch, pixels, to.first + k * to.pitch);
}

template <class Real>
struct HeldScores {
  const PoolModel& model;
  const Map& map;
  const Box box;
  const int rank = static_cast<int>(model.rank);
  const std::size_t pitch = plane_pitch(box.pixels());
  std::vector<Real> values = std::vector<Real>(pitch * kernels::Planes<Real>::count(rank));

  /// By its place in the box.
  kernels::Planes<Real> operator[](std::ptrdiff_t place) { return {&values[place], pitch, rank}; }
  kernels::TileScores<Real> view() { return {box, (*this)[0], most_usual_peak(model)}; }

  void for_each_line(const Box& part, const ScoreLines<Real>& use) {
    for (std::ptrdiff_t y = part.top; y < part.bottom; ++y)
      use(line_of(map, part, y), (*this)[box.place_of(part.left, y)]);
  }
};

}  // namespace entrospec
