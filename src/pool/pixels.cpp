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
#include "pool/on_card.hpp"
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

/// Calls `is_enough(runs)` for ever larger samples, until it holds. Most of a map may be blank.
template <class Enough>
void try_samples(const Map& map, std::size_t wanted, Enough is_enough) {
  const std::size_t run =
      map.spectra < 8 * wanted ? 1 : std::clamp<std::size_t>(wanted / 256, 4, 16);
  for (std::size_t tried = wanted; tried <= 16 * wanted; tried *= 4) {
    if (is_enough(sample_rows(map.spectra, tried, run)) || tried >= map.spectra) return;
  }
}

template <class Use>
void for_each_row(const Map& map, const std::vector<Chunk>& runs, Use use) {
  RunReader<double> reader(map, runs);
  for (const Chunk& own : runs) {
    double* const rows = reader.read();
    for (std::size_t i = 0; i < own.count; ++i) use(rows + i * map.points);
  }
}

/// `columns_of(runs)` gives a column for each usable pixel.
template <class Columns>
MatrixXd sample_columns(const Map& map, std::size_t wanted, Columns columns_of) {
  wanted = std::min(wanted, std::max<std::size_t>((std::size_t{1} << 22) / map.points, 32));
  MatrixXd sample;
  try_samples(map, wanted, [&](const std::vector<Chunk>& runs) {
    sample = columns_of(runs);
    return sample.cols() >= static_cast<Index>(wanted / 4);
  });
  return sample;
}

/// `reduce` takes some clean pixels, one in each column, and gives `rows` numbers for each.
template <class Reduce>
MatrixXd reduced_pixels(const Map& map, const std::vector<Chunk>& runs, const Cleaner& cleaner,
                        Index rows, Reduce reduce) {
  constexpr Index block_pixels = 32;
  const auto points = static_cast<Index>(map.points);
  MatrixXd block(points, block_pixels);
  MatrixXd all(rows, runs.empty() ? 0 : runs.size() * runs.front().count);
  Index count = 0;
  for_each_row(map, runs, [&](double* row) {
    if (cleaner.clean(row).status != Status::ok) return;
    block.col(count % block_pixels) = VectorXd::Map(row, points);
    if (++count % block_pixels == 0)
      all.middleCols(count - block_pixels, block_pixels) = reduce(block);
  });
  const Index rest = count % block_pixels;
  all.middleCols(count - rest, rest) = reduce(block.leftCols(rest));
  all.conservativeResize(rows, count);
  return all;
}

template <class Real>
MatrixXd scores_on_card(const Map& map, const std::vector<Chunk>& runs, const Cleaner& cleaner,
                        const VectorXd& mean, const MatrixXd& readers) {
  std::vector<std::size_t> pixels;
  for (const Chunk& run : runs) {
    for (std::size_t i = 0; i < run.count; ++i) pixels.push_back(run.first + i);
  }
  const auto steps = make_pool_steps<Real>(map.placement.cards.front());
  OnCard<Real> card(*steps);
  const Index rank = readers.cols();
  kernels::ProjectRows<Real> step{0,
                                  nullptr,
                                  static_cast<int>(map.points),
                                  static_cast<int>(rank),
                                  card.upload(std::span(mean.data(), mean.size())),
                                  card.upload(std::span(readers.data(), readers.size()))};
  const std::size_t* const listed = card.upload(pixels);
  auto* const scores = card.template array<double>(pixels.size() * rank);
  for_each_chunk({0, pixels.size()}, pool_block(map.points, true), 1, [&](int, Chunk some) {
    step.items = some.count;
    step.rows = clean_on_card(map, cleaner, *steps, some, nullptr, listed);
    step.scores = scores + some.first * rank;
    card.steps.run(step);
  });
  std::vector<double> found = card.download(scores, pixels.size() * rank);
  std::erase_if(found, [](double score) { return std::isnan(score); });
  return MatrixXd::Map(found.data(), rank, std::ssize(found) / rank);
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
  try_samples(map, 2048, [&](const std::vector<Chunk>& runs) {
    for_each_row(map, runs, [&](const double* row) {
      for (Index j = 0; j < points; ++j) {
        if (std::isfinite(row[j])) cleaner.mean[j] += (row[j] - cleaner.mean[j]) / ++counts[j];
      }
    });
    return counts.maxCoeff() > 256;
  });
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

MatrixXd sample_pixels(const Map& map, std::size_t wanted, const Cleaner& cleaner) {
  return sample_columns(map, wanted, [&](const std::vector<Chunk>& runs) {
    return reduced_pixels(map, runs, cleaner, static_cast<Index>(map.points), std::identity());
  });
}

MatrixXd sample_scores(const Map& map, std::size_t wanted, const Cleaner& cleaner,
                       const VectorXd& mean, const MatrixXd& readers) {
  const Index rank = readers.cols();
  // As rows of eight, the product runs in whole vectors.
  MatrixXd padded = MatrixXd::Zero((rank + 7) / 8 * 8, readers.rows());
  padded.topRows(rank) = readers.transpose();
  return sample_columns(map, wanted, [&](const std::vector<Chunk>& runs) {
    if (is_cleaned_on_card(map, cleaner))
      return (map.single_precision ? scores_on_card<float>
                                   : scores_on_card<double>)(map, runs, cleaner, mean, readers);
    return reduced_pixels(map, runs, cleaner, rank, [&](const auto& pixels) -> MatrixXd {
      return dense::product(padded, pixels.colwise() - mean).topRows(rank);
    });
  });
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
      options.memory > 0
          ? options.memory
          : std::max<std::size_t>({160, 16 * threads, cards.empty() ? 0 : 64 * wanted}) << 20U;
  std::vector<int> workers(std::clamp<std::size_t>(memory / bytes, 1, wanted), -1);
  for (std::size_t i = 0; i < workers.size() && !cards.empty(); ++i)
    workers[i] = cards[i % cards.size()];
  return workers;
}

template <class Real>
const Real* clean_on_card(const Map& map, const Cleaner& cleaner, PoolSteps<Real>& steps,
                          Chunk chunk, kernels::RowRepair* repairs, const std::size_t* listed) {
  OnCard<Real> card(steps);
  Real* const rows = card.steps.block(chunk.count, map.points);
  card.steps.run(kernels::CleanRows<Real>{
      .items = chunk.count,
      .given = static_cast<const Real*>(map.resident) +
               (listed == nullptr ? chunk.first * map.points : 0),
      .numbers = listed == nullptr ? nullptr : listed + chunk.first,
      .points = static_cast<int>(map.points),
      .zero = static_cast<Real>(map.resident_zero),
      .no_count = cleaner.no_count.empty() ? NAN : static_cast<float>(cleaner.no_count.front()),
      .has_screen = cleaner.screen.has_value(),
      .screen = narrowed<Real>(cleaner.screen.value_or(kernels::Screen<double>{})),
      .rows = rows,
      .spare = card.array(chunk.count * map.points),
      .repairs =
          repairs != nullptr ? repairs : card.template array<kernels::RowRepair>(chunk.count)});
  return rows;
}

template <class Real>
std::vector<Outcome> load_block(const Map& map, const Cleaner& cleaner, PoolSteps<Real>& steps,
                                Chunk chunk, const Real* rows) {
  const std::size_t points = map.points;
  std::vector<Outcome> outcomes(chunk.count);
  if (map.resident != nullptr) {
    OnCard<Real> card(steps);
    auto* const repairs = card.template array<kernels::RowRepair>(chunk.count);
    clean_on_card(map, cleaner, steps, chunk, repairs);
    std::ranges::transform(
        card.download(repairs, chunk.count), outcomes.begin(), [](const auto& own) {
          return Outcome{.gaps = own.gaps, .spikes = own.spikes, .status = own.status};
        });
    if (is_cleaned_on_card(map, cleaner) || std::ranges::none_of(outcomes, &Outcome::gaps))
      return outcomes;
    std::ranges::fill(outcomes, Outcome{});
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
template const float* clean_on_card(const Map&, const Cleaner&, PoolSteps<float>&, Chunk,
                                    kernels::RowRepair*, const std::size_t*);
template const double* clean_on_card(const Map&, const Cleaner&, PoolSteps<double>&, Chunk,
                                     kernels::RowRepair*, const std::size_t*);
template std::vector<Outcome> load_block(const Map&, const Cleaner&, PoolSteps<float>&, Chunk,
                                         const float*);
template std::vector<Outcome> load_block(const Map&, const Cleaner&, PoolSteps<double>&, Chunk,
                                         const double*);

}  // namespace entrospec
