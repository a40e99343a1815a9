// Compiled once for each instruction set, under the same rules as lane_kernels.cpp.
#include "simd/pool_kernels.hpp"

#include "maps/guide.hpp"
#include "maps/patches.hpp"
#include "maps/pixel.hpp"
#include "maps/shrink.hpp"
#include "simd/denormals.hpp"
#include "simd/teams.hpp"

namespace entrospec::simd {
namespace {

using kernels::lesser;

/// More would not fit in the registers.
constexpr int most_unrolled_scores = 8;

template <class Team>
struct PoolLanes {
  using Real = typename Team::Real;
  using V = typename Team::Value;
  using Pool = kernels::PoolProgram<Real>;
  static constexpr std::size_t lanes = Team::count;

  /// Spare lanes repeat the last row.
  static V* to_lanes(const PixelRows<Real>& pixels, std::size_t first, std::size_t points) {
    V* const values = reinterpret_cast<V*>(pixels.scratch);
    const Real* rows[lanes];
    for (std::size_t i = 0; i < lanes; ++i)
      rows[i] = pixels.rows + lesser(first + i, pixels.count - 1) * points;
    for (std::size_t j = 0; points < lanes && j < points; ++j) {
      for (std::size_t i = 0; i < lanes; ++i) values[j][i] = rows[i][j];
    }
    for (std::size_t start = 0; points >= lanes && start < points; start += lanes) {
      const std::size_t j = lesser(start, points - lanes);
      V square[lanes];
      for (std::size_t i = 0; i < lanes; ++i) square[i] = Team::load(rows[i] + j);
      Team::transpose(square);
      for (std::size_t i = 0; i < lanes; ++i) values[j + i] = square[i];
    }
    return values;
  }

  static void to_rows(const V* values, std::size_t points, std::size_t count, Real* rows,
                      std::size_t pitch) {
    if (points < lanes || count < lanes) {
      for (std::size_t i = 0; i < lesser(count, lanes); ++i) {
        for (std::size_t j = 0; j < points; ++j) rows[i * pitch + j] = values[j][i];
      }
      return;
    }
    for (std::size_t start = 0; start < points; start += lanes) {
      const std::size_t j = lesser(start, points - lanes);
      V square[lanes];
      for (std::size_t i = 0; i < lanes; ++i) square[i] = values[j + i];
      Team::transpose(square);
      for (std::size_t i = 0; i < lanes; ++i) Team::store(square[i], rows + i * pitch + j);
    }
  }

  static kernels::Planes<V> planes_at(const PixelRows<Real>& pixels, std::size_t first) {
    return {reinterpret_cast<V*>(pixels.planes.first + first), pixels.planes.pitch / lanes,
            pixels.planes.rank};
  }

  static bool is_sound(const Real* row, std::size_t points) {
    constexpr std::size_t values_in_page = 4096 / sizeof(Real);
    if (points < lanes) return false;
    // A sum of distances from the first point: 0 if the row is constant, and not finite at a gap.
    V distances = kernels::magnitude(Team::load(row + points - lanes) - row[0]);
    for (std::size_t j = 0; j + lanes < points; j += lanes) {
      // This is the first look at a block's rows, and the processor fetches none across a page.
      __builtin_prefetch(row + j + values_in_page);
      distances += kernels::magnitude(Team::load(row + j) - row[0]);
    }
    return !Team::any(distances * 0 != 0) && Team::any(distances > 0);
  }

  static void weigh(const kernels::Weighing<Real>& weighing, const PixelRows<Real>& pixels,
                    Real* weighed, std::size_t pitch) {
    const FlushDenormals flush;
    for (std::size_t first = 0; first < pixels.count; first += lanes) {
      V* const y = to_lanes(pixels, first, weighing.points);
      kernels::weigh_pixel<Team>(weighing, y, [y](int j, V value) { y[j] = value; });
      to_rows(y, weighing.points + kernels::weighing_columns, pixels.count - first,
              weighed + first * pitch, pitch);
    }
  }

  static void score(const Pool& pool, const PixelRows<Real>& pixels) {
    const FlushDenormals flush;
    for (std::size_t first = 0; first < pixels.count; first += lanes) {
      V* const y = to_lanes(pixels, first, pool.points);
      kernels::score_pixel<Team>(pool, y, reinterpret_cast<kernels::Complex<V>*>(y + pool.points),
                                 planes_at(pixels, first));
    }
  }

  template <int Mixed = most_unrolled_scores>
  static void shrink(const Pool& pool, const PixelRows<Real>& pixels) {
    if constexpr (Mixed > 0) {
      if (pool.mixed != Mixed) return shrink<Mixed - 1>(pool, pixels);
    }
    const FlushDenormals flush;
    for (std::size_t first = 0; first < pixels.count; first += lanes)
      kernels::Shrinker<Team, Mixed>(pool, planes_at(pixels, first)).run();
  }

  static void expand(const Pool& pool, const PixelRows<Real>& pixels, bool keeps_sign, Real* values,
                     Real* errors) {
    const FlushDenormals flush;
    V* const y = reinterpret_cast<V*>(pixels.scratch);
    const std::size_t points = pool.points;
    for (std::size_t first = 0; first < pixels.count; first += lanes) {
      kernels::expand_pixel<Team>(pool, planes_at(pixels, first), keeps_sign, y);
      to_rows(y, points, pixels.count - first, values + first * points, points);
      if (errors == nullptr) continue;
      kernels::expand_errors<Team>(pool, planes_at(pixels, first), y);
      to_rows(y, points, pixels.count - first, errors + first * points, points);
    }
  }

  /// The copies tell the compiler that no store changes them.
  template <class Step>
  static void run_over(const kernels::Tile<Real> tile, const kernels::Area area, const Step step) {
    for (int k = 0; k < area.planes; ++k) {
      for (int row = 0; row < area.rows; ++row) {
        Real* const start = tile.memory + area.first + row * area.row_pitch;
        for (int column = 0; column < area.columns; column += Team::count)
          kernels::run_step<Team>(step, {tile, start + column}, k);
      }
    }
  }

  static void run_on_tile(const kernels::Tile<Real>& tile, const kernels::Area& area,
                          const kernels::TileStep<Real>& step) {
    const FlushDenormals flush;
    [&]<class... Steps>(const std::variant<Steps...>& /*all*/) {
      ((std::holds_alternative<Steps>(step) ? run_over(tile, area, *std::get_if<Steps>(&step))
                                            : void()),
       ...);
    }(step);
  }

  template <std::ptrdiff_t Step>
  static void add_halves(const Real* __restrict halves, std::ptrdiff_t count,
                         Real* __restrict bands) {
    for (std::ptrdiff_t j = 0; j < count; ++j) bands[j] = halves[Step * j] + halves[Step * (j + 1)];
  }

  static void widen_bands(const Real* sums, const Real* variances, bool overlap,
                          const BandSums<Real>& bands) {
    const auto add = overlap ? add_halves<2> : add_halves<1>;
    add(sums, bands.count, bands.sums);
    add(variances, bands.count, bands.variances);
  }

  static bool has_loud_band(const BandSums<Real>& bands) {
    int loud = 0;
    for (std::ptrdiff_t j = 0; j < bands.count; ++j) loud |= is_loud(bands, j) ? 1 : 0;
    return loud != 0;
  }
};

}  // namespace

template <class Real, int Bytes>
const PoolKernels<Real>& pool_kernels_of_width() {
  using Steps = PoolLanes<Lanes<Real, Bytes>>;
  static constexpr PoolKernels<Real> table{
      Steps::lanes,       Steps::is_sound,          Steps::weigh,
      Steps::score,       Steps::template shrink<>, Steps::expand,
      Steps::run_on_tile, Steps::widen_bands,       Steps::has_loud_band};
  return table;
}

template const PoolKernels<float>& pool_kernels_of_width<float, ENTROSPEC_VECTOR_BYTES>();
template const PoolKernels<double>& pool_kernels_of_width<double, ENTROSPEC_VECTOR_BYTES>();

}  // namespace entrospec::simd
