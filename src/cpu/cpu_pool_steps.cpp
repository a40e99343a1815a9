#include "cpu/cpu_pool_steps.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "base/aligned_buffer.hpp"
#include "simd/lane_kernels.hpp"
#include "simd/pool_kernels.hpp"

namespace entrospec::cpu {
namespace {

/// std::copy_n would call the library, which takes longer than the copy.
template <std::size_t Count, class From, class To>
void copy_few(const From* from, To* to) {
  if constexpr (std::is_same_v<From, To>) {
    std::memcpy(to, from, Count * sizeof(To));
  } else {
    std::copy_n(from, Count, to);
  }
}

template <class Real>
class CpuPoolSteps final : public PoolSteps<Real> {
 public:
  Real* row_buffer(std::size_t values) override { return rows_.reserve<Real>(values); }

  void take(const Real* rows, std::size_t count, std::size_t points) override {
    block_.rows = rows;
    block_.count = count;
    reserve_scratch(points);
  }

  void add_to_gram(const kernels::Weighing<Real>& weighing, bool needs_double) override {
    needs_double ? gram_in<double>(weighing) : gram_in<Real>(weighing);
  }

  void empty_gram(double* sums) override { std::exchange(add_gram_, nullptr)(sums); }

  void load(const PoolTables<Real>& tables) override {
    pool_ = tables.program(tables.values.data());
    reserve_scratch(pool_.points);
  }

  kernels::Planes<Real> planes(std::size_t count) override {
    const std::size_t pitch = plane_pitch(count);
    const std::size_t size = pitch * kernels::Planes<Real>::count(pool_.rank);
    block_.planes = {planes_.reserve<Real>(size), pitch, pool_.rank};
    std::fill_n(block_.planes.first, size, 0);
    return block_.planes;
  }

  void score() override {
    kernels_.score(pool_, block_);
    kernels_.shrink(pool_, block_);
  }

  void expand(std::size_t count, bool keeps_sign, Real* values, Real* errors) override {
    block_.count = count;
    kernels_.expand(pool_, block_, keeps_sign, values, errors);
  }

  Real* tile_buffer(const kernels::Tile<Real>& tile) override {
    return tile_.reserve<Real>(tile.plane_size * tile.planes.count);
  }

  void run_on_tile(
      kernels::Tile<Real> tile,
      std::span<const std::pair<kernels::Area, kernels::TileStep<Real>>> steps) override {
    tile.memory = tile_buffer(tile);
    tile.pool = pool_;
    std::fill(tile.memory + tile.plane_size * tile.planes.guide,
              tile.memory + tile.plane_size * tile.planes.count, 0);
    for (const auto& [area, step] : steps) kernels_.run_on_tile(tile, area, step);
  }

 private:
  void reserve_scratch(std::size_t points) {
    block_.scratch =
        scratch_.reserve<Real>(simd::pixel_scratch_rows * (points + 2) * kernels_.lanes);
  }

  template <class Sum>
  void gram_in(const kernels::Weighing<Real>& weighing) {
    // Narrow panels stay in the cache, whatever the length of a row.
    constexpr std::size_t width = 128 / sizeof(Sum);
    constexpr std::size_t depth = 128;
    const auto multiply = simd::pick_lane_kernels<Sum>(0).multiply;
    const std::size_t size = weighing.points + kernels::weighing_columns;
    const std::size_t stride = (size + width - 1) / width * width;
    Real* const weighed = weighed_.reserve<Real>(stride * depth);
    Sum* const packed = packed_.reserve<Sum>(stride * depth);
    Sum* const padded = square_.reserve<Sum>(stride * stride);
    std::fill_n(weighed, stride * depth, 0);
    for (std::size_t i = 0; i < stride && !add_gram_; ++i)
      std::fill_n(padded + i * stride, i / width * width + width, 0);
    for (std::size_t first = 0; first < block_.count; first += depth) {
      const std::size_t inner = std::min(depth, block_.count - first);
      kernels_.weigh(weighing, {block_.rows + first * weighing.points, inner, {}, block_.scratch},
                     weighed, stride);
      for (std::size_t i = 0; i < inner; ++i) {
        for (std::size_t j = 0; j < stride; j += width)
          copy_few<width>(weighed + i * stride + j, packed + j * depth + i * width);
      }
      for (std::size_t i = 0; i < stride; i += width) {
        const std::size_t rows = std::min(width, (size - i + 1) / 2 * 2);
        for (std::size_t j = 0; j <= i; j += width) {
          multiply({rows, inner, width, 1, packed + i * depth, 1, width, packed + j * depth,
                    padded + i * stride + j, stride});
        }
      }
    }
    add_gram_ = [=](double* sums) {
      for (std::size_t i = 0; i < size; ++i) {
#pragma omp simd
        for (std::size_t j = 0; j <= i; ++j) sums[i * size + j] += padded[i * stride + j];
      }
    };
  }

  const simd::PoolKernels<Real>& kernels_ = simd::pick_pool_kernels<Real>();
  kernels::PoolProgram<Real> pool_{};
  simd::PixelRows<Real> block_{};
  /// It knows the type and the layout of `square_`. Null while that is empty.
  std::function<void(double*)> add_gram_;
  AlignedBuffer rows_, scratch_, planes_, tile_, weighed_, packed_, square_;
};

}  // namespace

template <class Real>
std::unique_ptr<PoolSteps<Real>> make_cpu_pool_steps() {
  return std::make_unique<CpuPoolSteps<Real>>();
}

template std::unique_ptr<PoolSteps<float>> make_cpu_pool_steps();
template std::unique_ptr<PoolSteps<double>> make_cpu_pool_steps();

}  // namespace entrospec::cpu
