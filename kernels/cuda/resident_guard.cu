// The guard of a map on the card. It restores the contrast, and screens for islands and patches.
// The host's own code then judges the few suspects.
#include "cuda/steps.cuh"
#include "maps/contrast.hpp"
#include "maps/pixel.hpp"

namespace entrospec::cuda {
namespace {

/// At one point: the sum and its variance, of as many of those cells as there are.
template <class Real>
__device__ kernels::Complex<Real> box_sum(const kernels::Cells<Real>& cells, long x, long y,
                                          int count, long point) {
  kernels::Complex<Real> sum{};
  for (long line = y; line < kernels::lesser(y + count, cells.lines); ++line) {
    const Real* own = cells.sums + (line * cells.columns + x) * cells.points + point;
    ENTROSPEC_ROLLED
    for (long column = x; column < kernels::lesser(x + count, cells.columns);
         ++column, own += cells.points)
      sum = sum + kernels::Complex<Real>{own[0], own[cells.size()]};
  }
  return sum;
}

}  // namespace

template <class Real>
struct Runner<kernels::RestoreContrast<Real>> {
  /// A tile has about 20,000 pixels and a few scores, so a warp for each would leave the card idle.
  using Team = Block<512>;

  __device__ static void run(const kernels::RestoreContrast<Real>& step, std::size_t item) {
    kernels::TakenImage<Team, Real> taken(
        step.scores, step.plan, static_cast<int>(item),
        step.room + item * kernels::contrast_room(step.scores.box));
    taken.weigh_octaves(step.shares_left + item * kernels::box_classes);
    taken.restore([](int /*pixel*/) { return 0.0F; });
  }
};

template <class Real>
struct Runner<kernels::SumScores<Real>> {
  using Team = Thread<Real>;

  __device__ static void run(const kernels::SumScores<Real>& step, std::size_t item) {
    const kernels::IslandTest<Real>& test = step.test;
    const auto [left, top, right, bottom] = test.scores.box;
    const auto k = static_cast<int>(item % test.terms());
    const auto place = static_cast<long>(item / test.terms());
    double sum = 0;
    if (step.down) {
      for (long y = top; y <= bottom; ++y)
        test.corner(left + place, y)[k] = sum += test.corner(left + place, y)[k];
      return;
    }
    const long y = top + place;
    for (long x = left; x <= right; ++x) {
      if (x > left && y > top && test.scores.is_usual(test.scores.at(x - 1, y - 1)))
        sum += test.term(test.scores.at(x - 1, y - 1), k);
      test.corner(x, y)[k] = sum;
    }
  }
};

template <class Real>
struct Runner<kernels::MeasureTexture<Real>> {
  using Team = Block<256>;

  __device__ static void run(const kernels::MeasureTexture<Real>& step, std::size_t item) {
    double* const sizes = step.sizes + item * step.sampled_count;
    double known = 0;
    for (int i = Team::rank(); i < step.sampled_count; i += Team::size) {
      const typename kernels::IslandTest<Real>::Contrast contrast(step.test,
                                                                  step.boxes.at(step.sampled[i]));
      sizes[i] =
          contrast.is_known() ? contrast.size(static_cast<int>(item)) : kernels::largest<double>;
      known += contrast.is_known() ? 1 : 0;
    }
    const auto count = static_cast<int>(Team::sum(known));
    // Each finds its own place among the others.
    double median = 0;
    for (int i = Team::rank(); i < step.sampled_count; i += Team::size) {
      int place = 0;
      for (int other = 0; other < step.sampled_count; ++other)
        place += sizes[other] < sizes[i] || (sizes[other] == sizes[i] && other < i) ? 1 : 0;
      if (place == (count - 1) / 2) median += sizes[i] / 2;
      if (place == count / 2) median += sizes[i] / 2;
    }
    median = Team::sum(median);
    if (Team::rank() == 0)
      step.texture[item] = count > 0 ? step.boxes.texture(median) : kernels::not_a_number<double>;
  }
};

template <class Real>
struct Runner<kernels::SeekIslands<Real>> {
  using Team = Warp<float>;

  __device__ static void run(const kernels::SeekIslands<Real>& step, std::size_t item) {
    const kernels::IslandBoxes& boxes = step.boxes;
    bool is_found = false;
    for (auto place = static_cast<long>(item * Team::size + Team::rank());
         place < boxes.starts.pixels(); place += static_cast<long>(step.items * Team::size)) {
      const kernels::Box box = boxes.at(place);
      if (box.left % boxes.step == 0 && box.top % boxes.step == 0 &&
          step.test.kind_of(box, step.texture) == kernels::IslandKind::faded)
        is_found = true;
    }
    kernels::publish<Team>(step.found[item], Team::any(is_found) ? 1U : 0U);
  }
};

template <class Real>
struct Runner<kernels::SumResidual<Real>> {
  using Team = Warp<Real>;

  __device__ static void run(const kernels::SumResidual<Real>& step, std::size_t item) {
    const kernels::PoolProgram<Real>& pool = step.pool;
    const auto points = static_cast<int>(step.cells.points);
    const long left = step.box.left + static_cast<long>(item) % step.cells.columns * step.side;
    const long top = step.box.top + static_cast<long>(item) / step.cells.columns * step.side;
    const kernels::Box cell =
        kernels::Box{left, top, left + step.side, top + step.side}.within(step.box);
    Real* const sums = step.cells.sums + item * points;
    // They hold the fit at first.
    Real* const variances = sums + step.cells.size();
    for (int j = Team::rank(); j < points; j += Team::size) sums[j] = variances[j] = 0;
    Real count = 0;
    ENTROSPEC_ROLLED
    for (long i = 0; i < cell.pixels(); ++i) {
      const long x = left + i % cell.width();
      const long y = top + i / cell.width();
      const kernels::Planes<Real> pixel = step.scores.at(x, y);
      if (!step.scores.is_usual(pixel)) continue;
      const Real* row = step.map + (y * step.map_width + x) * pool.points;
      if (step.spare != nullptr && !kernels::is_finite(distances_in(row, pool.points))) {
        kernels::fill_gaps<Team>(row, pool.points, step.spare + item * pool.points);
        row = step.spare + item * pool.points;
      }
      for (int j = Team::rank(); j < points; j += Team::size) {
        sums[j] += row[step.first + j] - pool.offset[step.first + j];
        variances[j] += kernels::along_row<Real>(pool, pool.fit, step.first + j, [&](int k) {
          return pixel(kernels::Scores::estimate, k);
        });
      }
      ++count;
    }
    for (int j = Team::rank(); j < points; j += Team::size) {
      const auto [sum, variance] =
          kernels::residual_of(sums[j] * pool.inverse_noise[step.first + j], variances[j], count,
                               pool.noise_slope[step.first + j]);
      sums[j] = sum;
      variances[j] = variance;
    }
  }
};

template <class Real>
struct Runner<kernels::SumBoxes<Real>> {
  using Team = Warp<Real>;

  __device__ static void run(const kernels::SumBoxes<Real>& step, std::size_t item) {
    const kernels::Cells<Real>& cells = step.cells;
    const bool is_listed = step.listed != nullptr;
    const long hop = is_listed ? 1 : step.count;
    const long columns = (cells.columns + hop - 1) / hop;
    const auto place = static_cast<long>(is_listed ? step.listed[item] : item);
    Real* const sums = step.sums + item * cells.points;
    for (long j = Team::rank(); j < cells.points; j += Team::size) {
      const auto [sum, variance] =
          box_sum(cells, place % columns * hop, place / columns * hop, step.count, j);
      sums[j] = sum;
      sums[step.apart + j] = variance;
    }
  }
};

template <class Real>
struct Runner<kernels::ScreenBoxes<Real>> {
  using Team = Warp<Real>;

  __device__ static void run(const kernels::ScreenBoxes<Real>& step, std::size_t item) {
    const long x = static_cast<long>(item) % step.cells.columns;
    const long y = static_cast<long>(item) / step.cells.columns;
    kernels::Complex<Real>* const row = step.rows + item * step.cells.points;
    for (long j = Team::rank(); j < step.cells.points; j += Team::size)
      row[j] = box_sum(step.cells, x, y, step.count, j);
    Team::sync();
    const Real limit = step.limits[x] * step.limits[step.cells.columns + y] * Real{less_rounding};
    bool is_suspect = false;
    for (int i = Team::rank(); i < step.band_count; i += Team::size) {
      const kernels::BandLimit<Real> band = step.bands[i];
      kernels::Complex<Real> sum{};
      for (int j = band.first; j < band.first + band.width; ++j) sum = sum + row[j];
      is_suspect = kernels::is_loud(sum.re, sum.im, band.share, band.skew, limit) || is_suspect;
    }
    kernels::publish<Team>(step.is_suspect[item], Team::any(is_suspect) ? 1U : 0U);
  }
};

template <class Real>
void ResidentLaunches<Real>::run(const kernels::GuardStep<Real>& step, cudaStream_t stream) {
  launch_step(step, stream);
}

template void ResidentLaunches<float>::run(const kernels::GuardStep<float>&, cudaStream_t);
template void ResidentLaunches<double>::run(const kernels::GuardStep<double>&, cudaStream_t);

}  // namespace entrospec::cuda
