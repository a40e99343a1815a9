#include "pool/pixels.hpp"

#include <algorithm>
#include <cmath>

#include "base/sample_rows.hpp"
#include "core/prepare.hpp"
#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "engine/choice/backends.hpp"
#include "maps/pixel.hpp"
#include "noise/shared_structure.hpp"
#include "pool/run_reader.hpp"
#include "simd/pool_kernels.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Three overlap the copies in both directions with the kernels. More share the host's part of the
/// work, and each takes its own memory on the card.
std::size_t workers_for_a_card(const Options& options) {
  return std::clamp(thread_count(options.threads), 3, 12);
}

/// Between so few points a straight line is no guess at all. Each gap gets its expected value,
/// given the other points.
template <class Real>
void fill_from_model(const Cleaner& cleaner, Real* row, Outcome& outcome) {
  std::vector<std::size_t> gaps;
  for (std::size_t j = 0; j < cleaner.points; ++j) {
    if (!std::isfinite(row[j])) gaps.push_back(j);
  }
  const auto count = static_cast<Index>(gaps.size());
  outcome.gaps = static_cast<int>(count);
  if (cleaner.points - gaps.size() < 2) outcome.status = Status::empty;
  if (gaps.empty() || outcome.status != Status::ok) return;
  MatrixXd among(count, count);
  VectorXd pull = VectorXd::Zero(count);
  for (Index a = 0; a < count; ++a) {
    const double* const weights = &cleaner.precision[gaps[a] * cleaner.points];
    for (Index b = 0; b < count; ++b) among(a, b) = weights[gaps[b]];
    for (std::size_t j = 0; j < cleaner.points; ++j)
      pull[a] -= std::isfinite(row[j]) ? weights[j] * (row[j] - cleaner.mean[j]) : 0;
  }
  const MatrixXd expected = dense::factorise_positive(among)(pull);
  for (Index a = 0; a < count; ++a)
    row[gaps[a]] = static_cast<Real>(cleaner.mean[gaps[a]] + expected(a, 0));
}

template <class Real>
bool is_constant(std::span<const Real> row) {
  const auto finite = [](Real value) { return std::isfinite(value); };
  const auto first = std::ranges::find_if(row, finite);
  return first != row.end() &&
         std::ranges::none_of(row, [&](Real value) { return finite(value) && value != *first; });
}

/// Where some pixels have only a count or two, one with none was measured as well. Elsewhere it is
/// likelier to be a place that the scan left out.
std::vector<double> find_no_count(const MatrixXd& sample) {
  constexpr Index few_counts = 3;
  std::vector<double> baselines;
  for (const auto& y : sample.colwise()) {
    if ((y.array() > y.minCoeff()).count() <= few_counts) baselines.push_back(y.minCoeff());
  }
  if (baselines.size() < 2 || std::ranges::min(baselines) != std::ranges::max(baselines)) return {};
  return {baselines.front()};
}

/// Calls `use(row)` for the pixels of ever larger samples, until `is_enough()`. Most of a map may
/// be blank.
template <class Start, class Use, class Enough>
void walk_sample(const Map& map, std::size_t wanted, Start start, Use use, Enough is_enough) {
  const std::size_t run =
      map.spectra < 8 * wanted ? 1 : std::clamp<std::size_t>(wanted / 256, 4, 16);
  for (std::size_t tried = wanted; tried <= 16 * wanted; tried *= 4) {
    start();
    const std::vector<Chunk> runs = sample_rows(map.spectra, tried, run);
    RunReader<double> reader(map, runs);
    for (const Chunk& own : runs) {
      double* const rows = reader.read();
      for (std::size_t i = 0; i < own.count; ++i) use(rows + i * map.points);
    }
    if (is_enough() || tried >= map.spectra) return;
  }
}

}  // namespace

template <class Real>
bool Cleaner::may_change(const Real* row) const {
  // Every instruction set gives the same answer.
  static const auto is_sound = simd::pick_pool_kernels<Real>().is_sound;
  return !all_sound && (despike || !is_sound(row, points));
}

template <class Real>
Outcome Cleaner::clean(Real* row) const {
  Outcome outcome;
  if (is_short()) {
    if (is_constant<Real>({row, points})) outcome.status = Status::constant;
    fill_from_model(*this, row, outcome);
  } else if (may_change(row)) {
    if (despike || !std::all_of(row, row + points, [](Real y) { return std::isfinite(y); })) {
      kernels::Program<Real> program{.points = static_cast<int>(points), .despike = despike};
      const std::vector<Real> heights(shared_heights.begin(), shared_heights.end());
      if (!heights.empty()) program.noise.shared_heights = heights.data();
      std::vector<Real> repaired(2 * points);
      kernels::repair<simd::Alone<Real>>(program, row, repaired.data(), &repaired[points], outcome);
      std::copy_n(repaired.begin(), points, row);
    }
    if (outcome.status == Status::ok && is_constant<Real>({row, points}))
      outcome.status = Status::constant;
  }
  if (outcome.status == Status::constant && !no_count.empty() &&
      static_cast<float>(row[0]) == static_cast<float>(no_count.front()))
    outcome.status = Status::ok;
  if (outcome.status == Status::ok && screen &&
      !kernels::passes_screen<simd::Alone<Real>>(narrowed<Real>(*screen), row,
                                                 static_cast<int>(points)))
    outcome.status = Status::empty;
  if (outcome.status != Status::ok) row[0] = NAN;
  return outcome;
}

Cleaner cleaner_for(const Map& map, const Options& options) {
  Cleaner cleaner{map.points, options.despike};
  if (!are_short(map.points, options)) {
    const MatrixXd sample = sample_pixels(map, 128, {map.points});
    cleaner.no_count = find_no_count(sample);
    if (options.despike)
      cleaner.shared_heights = fit_shared_heights(
          {sample.data(), static_cast<std::size_t>(sample.size())}, static_cast<int>(map.points));
    return cleaner;
  }
  const auto points = static_cast<Index>(map.points);
  cleaner.mean.resize(map.points);
  VectorXd counts = VectorXd::Zero(points);
  walk_sample(
      map, 2048, [] {},
      [&](const double* row) {
        for (Index j = 0; j < points; ++j) {
          if (std::isfinite(row[j])) cleaner.mean[j] += (row[j] - cleaner.mean[j]) / ++counts[j];
        }
      },
      [&] { return counts.maxCoeff() > 256; });
  MatrixXd precision = MatrixXd::Identity(points, points);
  // Each round fills the sample's gaps better. Without gaps, one is enough.
  for (int round = 0; round < (counts.minCoeff() < counts.maxCoeff() ? 16 : 2); ++round) {
    cleaner.precision.assign(precision.data(), precision.data() + precision.size());
    MatrixXd sample = sample_pixels(map, 1024, cleaner);
    if (sample.cols() == 0) break;
    sample.colwise() -= VectorXd::Map(cleaner.mean.data(), points);
    sample /= sample.cwiseAbs().maxCoeff() + 1e-300;
    MatrixXd covariance = dense::product(sample, sample.transpose());
    covariance.diagonal().array() += 1e-13 * covariance.trace() + 1e-100;
    precision = dense::factorise_positive(covariance)(MatrixXd::Identity(points, points));
  }
  return cleaner;
}

MatrixXd sample_pixels(const Map& map, std::size_t wanted, const Cleaner& cleaner,
                       const PixelReducer& reduce) {
  constexpr Index block_pixels = 32;
  const auto points = static_cast<Index>(map.points);
  wanted = std::min(wanted, std::max<std::size_t>((std::size_t{1} << 22) / map.points, 32));
  MatrixXd block(points, block_pixels);
  std::vector<MatrixXd> blocks;
  Index count = 0;
  const auto keep = [&](MatrixXd pixels) {
    blocks.push_back(reduce ? reduce(std::move(pixels)) : std::move(pixels));
  };
  walk_sample(
      map, wanted,
      [&] {
        blocks.clear();
        count = 0;
      },
      [&](double* row) {
        if (cleaner.clean(row).status != Status::ok) return;
        block.col(count % block_pixels) = VectorXd::Map(row, points);
        if (++count % block_pixels == 0) keep(block);
      },
      [&] { return count >= static_cast<Index>(wanted / 4); });
  keep(block.leftCols(count % block_pixels));
  MatrixXd sample(blocks.front().rows(), count);
  for (Index first = 0; const MatrixXd& own : blocks) {
    sample.middleCols(first, own.cols()) = own;
    first += own.cols();
  }
  return sample;
}

std::size_t pool_block(std::size_t points, bool on_card) {
  return std::clamp<std::size_t>((std::size_t{1} << (on_card ? 21 : 16)) / points / 16, 1,
                                 on_card ? 4096 : 16) *
         16;
}

Placement place_pool(const Map& map, const Options& options) {
  // A block, seven times that of working arrays, and a tile.
  const std::size_t values = std::min(pool_block(map.points, true), map.spectra) * map.points;
  const std::size_t value_bytes = map.single_precision ? sizeof(float) : sizeof(double);
  const std::size_t bytes =
      (8 * values + (options.spatial ? std::size_t{1} << 23 : 0)) * value_bytes;
  return place_run(
      options.backend,
      {map.spectra * map.points, Work::Kind::pooled, !map.single_precision, options.threads},
      workers_for_a_card(options) * bytes,
      options.spatial ? kernels::patch_stack_values * value_bytes : 0);
}

std::vector<int> pool_workers(const Map& map, const Options& options, std::size_t bytes) {
  const std::vector<int>& cards = map.placement.cards;
  const std::size_t threads = thread_count(options.threads);
  const std::size_t wanted = cards.empty() ? threads : workers_for_a_card(options) * cards.size();
  const std::size_t memory =
      options.memory > 0 ? options.memory
                         : std::max({160UL, 16 * threads, cards.empty() ? 0 : 64 * wanted}) << 20U;
  std::vector<int> workers(std::clamp<std::size_t>(memory / bytes, 1, wanted), -1);
  for (std::size_t i = 0; i < workers.size() && !cards.empty(); ++i)
    workers[i] = cards[i % cards.size()];
  return workers;
}

template <class Real>
std::vector<Outcome> load_block(const Map& map, const Cleaner& cleaner, PoolSteps<Real>& steps,
                                Chunk chunk, const Real* rows) {
  const std::size_t points = map.points;
  std::vector<Outcome> outcomes(chunk.count);
  if (map.resident != nullptr) {
    const Real* const resident = static_cast<const Real*>(map.resident) + chunk.first * points;
    std::vector<Outcome> found = steps.take_resident(resident, chunk.count, points);
    // A short spectrum's gaps are filled from the model.
    const bool needs_model = cleaner.is_short() && std::ranges::any_of(found, &Outcome::gaps);
    if (!found.empty() && !needs_model) return found;
    rows = nullptr;
  }
  Real* const own = steps.row_buffer(chunk.count * points);
  if (rows == nullptr) rows = map.view(chunk, own);
  // A card's copies overlap only from pinned memory.
  if (rows != own && !map.placement.cards.empty())
    std::copy_n(std::exchange(rows, own), chunk.count * points, own);
  for (std::size_t i = 0; i < chunk.count; ++i) {
    if (!cleaner.may_change(rows + i * points)) continue;
    if (rows != own) std::copy_n(std::exchange(rows, own), chunk.count * points, own);
    outcomes[i] = cleaner.clean(own + i * points);
  }
  steps.take(rows, chunk.count, points);
  return outcomes;
}

template bool Cleaner::may_change(const float*) const;
template bool Cleaner::may_change(const double*) const;
template Outcome Cleaner::clean(float*) const;
template Outcome Cleaner::clean(double*) const;
template std::vector<Outcome> load_block(const Map&, const Cleaner&, PoolSteps<float>&, Chunk,
                                         const float*);
template std::vector<Outcome> load_block(const Map&, const Cleaner&, PoolSteps<double>&, Chunk,
                                         const double*);

}  // namespace entrospec
