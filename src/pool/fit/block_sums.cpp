// Sums over small blocks of pixels from all over a map.
#include "base/sample_rows.hpp"
#include "engine/choice/backends.hpp"
#include "pool/fit/steps.hpp"
#include "pool/on_card.hpp"
#include "pool/run_reader.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A block has 4 by 4 pixels, or 16 of a series. Four blocks are read together, and make a large
/// one.
constexpr std::size_t block_side = 4;
constexpr std::size_t most_large_blocks = 256, large_blocks_at_once = 32;

template <class Real>
class BlockSums {
 public:
  BlockSums(const Map& map, const Cleaner& cleaner, const VectorXd& mean)
      : map_(map), cleaner_(cleaner), mean_(mean) {}

  MatrixXd find(int workers) {
    if (is_cleaned_on_card(map_, cleaner_)) {
      add_on_card();
    } else {
      for_each_chunk({0, places_.size()}, large_blocks_at_once, workers,
                     [&](int, Chunk some) { add_on_host(some); });
    }
    return std::move(sums_);
  }

 private:
  /// Its columns and its lines.
  [[nodiscard]] std::pair<Chunk, Chunk> sides_of(std::size_t large) const {
    const auto part = [](std::size_t size, std::size_t parts, std::size_t i) {
      return Chunk{size * i / parts, size * (i + 1) / parts - size * i / parts};
    };
    return {part(width_, across_, places_[large].first % across_),
            part(map_.spectra / width_, down_, places_[large].first / across_)};
  }

  /// Calls `use(block, pixel, starts_line)` for the pixels of a large block, by lines.
  template <class Use>
  void for_each_pixel(std::size_t large, Use use) const {
    const auto [columns, lines] = sides_of(large);
    for (std::size_t y = 0; y < lines.count; ++y) {
      for (std::size_t x = 0; x < columns.count; ++x) {
        const std::size_t quarter =
            is_image_ ? 2 * y / lines.count * 2 + 2 * x / columns.count : 4 * x / columns.count;
        use(static_cast<Index>(4 * large + quarter), (lines.first + y) * width_ + columns.first + x,
            x == 0);
      }
    }
  }

  void count(Index block, std::size_t pixel) {
    const std::size_t line = pixel / width_;
    sums_.col(block).tail(3) +=
        Eigen::Vector3d(1, static_cast<double>(pixel % width_), static_cast<double>(line));
  }

  void add_on_host(Chunk some) {
    std::vector<Chunk> runs;
    for (std::size_t large = some.first; large < some.first + some.count; ++large) {
      const auto [columns, lines] = sides_of(large);
      for (std::size_t y = 0; y < lines.count; ++y)
        runs.push_back({(lines.first + y) * width_ + columns.first, columns.count});
    }
    RunReader<Real> reader(map_, runs);
    const double* const mean = mean_.data();
    Real* row = nullptr;
    for (std::size_t large = some.first; large < some.first + some.count; ++large) {
      for_each_pixel(large, [&](Index block, std::size_t pixel, bool starts_line) {
        row = starts_line ? reader.read() : row + points_;
        if (cleaner_.clean(row).status != Status::ok) return;
        double* const sum = &sums_(0, block);
        const Real* const values = row;
#pragma omp simd
        for (Index j = 0; j < points_; ++j) sum[j] += values[j] - mean[j];
        count(block, pixel);
      });
    }
  }

  void add_on_card() {
    std::vector<std::vector<std::size_t>> by_block(sums_.cols());
    for (std::size_t large = 0; large < places_.size(); ++large)
      for_each_pixel(
          large, [&](Index block, std::size_t pixel, bool) { by_block[block].push_back(pixel); });
    std::vector<std::size_t> pixels;
    std::vector<std::size_t> starts{0};
    for (const auto& own : by_block) {
      pixels.insert(pixels.end(), own.begin(), own.end());
      starts.push_back(pixels.size());
    }
    const auto steps = make_pool_steps<Real>(map_.placement.cards.front());
    OnCard<Real> card(*steps);
    const std::vector<Real> offset(mean_.begin(), mean_.end());
    const Real* const offset_on_card = card.upload(offset);
    Real* const sums = card.array(by_block.size() * points_);
    auto* const repairs = card.template array<kernels::RowRepair>(pixels.size());
    const std::size_t* const listed = card.upload(pixels);
    const std::size_t* const starts_on_card = card.upload(starts);
    for_each_chunk({0, by_block.size()}, 4 * large_blocks_at_once, 1, [&](int, Chunk some) {
      const Chunk own{starts[some.first], starts[some.first + some.count] - starts[some.first]};
      const Real* const rows =
          clean_on_card(map_, cleaner_, *steps, own, repairs + own.first, listed);
      card.steps.run(kernels::SumRows<Real>{some.count, rows, static_cast<int>(points_),
                                            starts_on_card + some.first, offset_on_card,
                                            sums + some.first * points_});
    });
    const std::vector<Real> found = card.download(sums, by_block.size() * points_);
    const auto repaired = card.download(repairs, pixels.size());
    for (Index block = 0; block < sums_.cols(); ++block) {
      for (std::size_t i = starts[block]; i < starts[block + 1]; ++i) {
        if (repaired[i].status == Status::ok) count(block, pixels[i]);
      }
      for (Index j = 0; j < points_; ++j)
        sums_(j, block) =
            found[block * points_ + j] + sums_(points_, block) * (offset[j] - mean_[j]);
    }
  }

  const Map& map_;
  const Cleaner& cleaner_;
  const VectorXd& mean_;
  Index points_ = mean_.size();
  bool is_image_ = map_.lines() >= 2 * block_side && map_.columns() >= 2 * block_side;
  std::size_t width_ = is_image_ ? map_.columns() : map_.spectra;
  std::size_t across_ =
      std::max<std::size_t>(width_ / (is_image_ ? 2 * block_side : 4 * block_side * block_side), 1);
  std::size_t down_ = is_image_ ? map_.spectra / width_ / (2 * block_side) : 1;
  std::vector<Chunk> places_ = sample_rows(down_ * across_, most_large_blocks);
  MatrixXd sums_ = MatrixXd::Zero(points_ + 3, 4 * std::ssize(places_));
};

}  // namespace

MatrixXd sum_blocks(const Map& map, const Cleaner& cleaner, int workers, const VectorXd& mean) {
  return map.single_precision ? BlockSums<float>(map, cleaner, mean).find(workers)
                              : BlockSums<double>(map, cleaner, mean).find(workers);
}

}  // namespace entrospec
