#include "pool/apply/residual.hpp"

#include "maps/pixel.hpp"
#include "simd/lane_kernels.hpp"
#include "simd/pool_kernels.hpp"

namespace entrospec {

template <class Real>
ResidualSums<Real> residual_sums(HeldScores<Real>& scores, const Cleaner& cleaner, const Box& part,
                                 long side, Chunk points) {
  const PoolModel& model = scores.model;
  const std::size_t length = scores.map.points;
  const std::size_t size = points.count;
  const std::size_t rank = model.rank;
  const auto window = [&](const std::vector<double>& values, std::size_t row = 0) {
    const double* const first = &values[row * length + points.first];
    return std::vector<Real>(first, first + size);
  };
  const std::vector<Real> offset = window(model.factors.offset);
  const std::vector<Real> inverse_noise = window(model.factors.inverse_noise);
  const std::vector<Real> slope = window(model.pixels.noise_slope);
  std::vector<Real> loadings(rank * size);
  for (std::size_t k = 0; k < loadings.size(); ++k) {
    const std::size_t j = points.first + k % size;
    loadings[k] = static_cast<Real>(model.factors.fit[(k / size + 1) * length + j] *
                                    model.factors.inverse_noise[j]);
  }

  ResidualSums<Real> found{(part.width() + side - 1) / side, (part.height() + side - 1) / side,
                           static_cast<long>(size)};
  const auto cells = static_cast<std::size_t>(found.columns * found.lines);
  std::vector<Real> counts(cells);
  std::vector<Real> summed_scores(cells * rank);
  std::vector<Real> line(part.width() * length);
  const auto is_sound = simd::pick_pool_kernels<Real>().is_sound;
  for (long y = part.top; y < part.bottom; ++y) {
    scores.map.read(line_of(scores.map, part, y), line.data());
    for (long x = part.left; x < part.right; ++x) {
      const kernels::Planes<Real> pixel = scores[scores.box.place_of(x, y)];
      if (!is_usual(model, pixel)) continue;
      Real* const row = &line[(x - part.left) * length];
      if (cleaner.despike || !is_sound(row, length)) static_cast<void>(cleaner.clean(row));
      const long cell = (y - part.top) / side * found.columns + (x - part.left) / side;
      Real* const sums = &found.sums[cell * size];
      const Real* const values = row + points.first;
#pragma omp simd
      for (std::size_t j = 0; j < size; ++j) sums[j] += (values[j] - offset[j]) * inverse_noise[j];
      for (std::size_t k = 0; k < rank; ++k)
        summed_scores[cell * rank + k] += pixel(kernels::Scores::estimate, static_cast<int>(k));
      ++counts[cell];
    }
  }
  // The variances hold the fit at first.
  if (rank > 0) {
    simd::pick_lane_kernels<Real>(0).multiply({cells, rank, size, 1, summed_scores.data(), rank, 1,
                                               loadings.data(), found.variances.data(), size});
  }
  for (std::size_t cell = 0; cell < cells; ++cell) {
    Real* const sums = &found.sums[cell * size];
    Real* const variances = &found.variances[cell * size];
    const Real count = counts[cell];
    const Real least = count * static_cast<Real>(kernels::least_variance_share);
#pragma omp simd
    for (std::size_t j = 0; j < size; ++j) {
      sums[j] -= variances[j];
      variances[j] = kernels::greater(count + variances[j] * slope[j], least);
    }
  }
  return found;
}

template ResidualSums<float> residual_sums(HeldScores<float>&, const Cleaner&, const Box&, long,
                                           Chunk);
template ResidualSums<double> residual_sums(HeldScores<double>&, const Cleaner&, const Box&, long,
                                            Chunk);

}  // namespace entrospec
