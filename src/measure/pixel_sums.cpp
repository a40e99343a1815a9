#include "measure/pixel_sums.hpp"

#include <algorithm>
#include <numeric>

#include "io/scratch_rows.hpp"
#include "measure/raw_rows.hpp"

namespace entrospec::measure {
namespace {

/// Below this, a band's counts are too skewed for 1.96 errors to cover 95%.
constexpr double least_counts = 10;
/// Components that are too weak to be found take this share of sqrt(points / pixels) of a raw
/// sum's variance from every pixel. bench/measure.py set it.
constexpr double missed_share = 0.02;

class PixelSummer {
 public:
  PixelSummer(const pipeline::PreparedRegion& prepared, const pipeline::RunFacts& facts,
              BandSums bands, std::size_t pixels_in_fit)
      : prepared_(prepared),
        pool_(facts.pool.get()),
        noise_(prepared, facts),
        counts_(noise_.count_size_and_zero()),
        bands_(std::move(bands)),
        points_(prepared.region.points),
        pixels_in_fit_(pixels_in_fit),
        deviations_(points_),
        with_few_counts_(bands_.count() / 2) {}

  template <class Real>
  Rows<double> sum(const Job<Real>& job, const io::Region& raw) {
    filtered_ = output_of<double>(job, {0, job.count});
    const auto is_alone = [](auto source) { return source == PooledScores::Source::alone; };
    if (pool_ == nullptr || std::ranges::any_of(job.scores->sources, is_alone))
      raw_ = io::read_rows(raw, job.chunk());
    rows_.resize(job.count * bands_.row_size());
    for (std::size_t i = 0; i < job.count; ++i)
      sum_pixel(job.first, i, job.outcomes[i], *job.scores);
    return rows_of(rows_, bands_.row_size());
  }
  [[nodiscard]] const std::vector<std::size_t>& with_few_counts() const { return with_few_counts_; }

 private:
  void sum_pixel(std::size_t first, std::size_t i, const Outcome& outcome,
                 const PooledScores& scores) {
    using enum PooledScores::Source;
    const PooledScores::Source source = scores.sources.empty() ? alone : scores.sources[i];
    const std::span filtered = rows_of(filtered_, points_)[i];
    const std::span row = rows_of(rows_, bands_.row_size())[i];
    const std::span covariance = row.subspan(bands_.count());
    bands_.measure(source == alone ? rows_of(raw_, points_)[i] : filtered, row);
    noise_.deviations(first + i, outcome, filtered, deviations_);
    bands_.raw_covariance(deviations_, noise_.correlations(first + i), covariance);
    count_few(filtered);
    // What the guard gave back came with its noise.
    if (source != model) return;
    const std::size_t rank = pool_->rank;
    const double pixels = static_cast<double>(pixels_in_fit_) / pool_->pixels.sharing.redundancy();
    const double of_loadings =
        static_cast<double>(1 + rank) / pixels +
        missed_share * std::sqrt(static_cast<double>(pool_->factors.points) / pixels);
    project(prepared_.placing(first + i));
    for (std::size_t f = 0; f < bands_.count(); ++f) {
      for (std::size_t h = 0; h < bands_.count(); ++h) {
        double sum = covariance[f * bands_.count() + h] * std::min(of_loadings, 1.0);
        for (std::size_t k = 0; k < rank; ++k)
          sum += scores.variances[i * rank + k] * along_loadings_[f * rank + k] *
                 along_loadings_[h * rank + k];
        covariance[f * bands_.count() + h] = sum;
      }
    }
  }

  /// What each score adds to each sum.
  void project(const pipeline::Placing& place) {
    const std::size_t start = place.nearest_start();
    if (std::exchange(projected_at_, start) == start && !bands_.changes_with_spectrum()) return;
    along_loadings_.clear();
    for (const BandSums::Sum& sum : bands_.sums()) {
      for (std::size_t k = 1; k <= pool_->rank; ++k) {
        const double* const loading =
            &pool_->factors.output[k * pool_->factors.points + start + sum.points.first];
        along_loadings_.push_back(
            std::transform_reduce(sum.weights.begin(), sum.weights.end(), loading, 0.0) *
            place.scale);
      }
    }
  }

  void count_few(std::span<const double> spectrum) {
    for (std::size_t b = 0; counts_ && b < with_few_counts_.size(); ++b) {
      const auto [first, count] = bands_.sums()[2 * b].points;
      const double total = std::reduce(&spectrum[first], &spectrum[first] + count) -
                           counts_->second * static_cast<double>(count);
      with_few_counts_[b] += total < least_counts * counts_->first ? 1 : 0;
    }
  }

  const pipeline::PreparedRegion& prepared_;
  const PoolModel* pool_;
  RawNoise noise_;
  std::optional<std::pair<double, double>> counts_;
  BandSums bands_;
  std::size_t points_, pixels_in_fit_;
  std::optional<std::size_t> projected_at_;
  std::vector<double> raw_, filtered_, deviations_, rows_, along_loadings_;
  std::vector<std::size_t> with_few_counts_;
};

}  // namespace

pipeline::Sink pixel_sink(const pipeline::PreparedRegion& prepared, const BandSums& bands,
                          std::size_t pixels_in_fit, PixelSums& sums) {
  const auto rows = std::make_shared<io::ScratchRows>(prepared.region.spectra(), bands.row_size(),
                                                      io::SampleType::float64, "measure");
  sums = {{.shape = prepared.region.shape, .points = bands.row_size(), .samples = rows}};
  sums.with_few_counts.resize(bands.count() / 2);
  const Mosaic mosaic(prepared.region);
  const auto summers = std::make_shared<std::vector<PixelSummer>>();
  const auto start = [=, &prepared, &sums](int workers, const pipeline::RunFacts& facts) {
    for (int i = 0; i < workers; ++i) summers->emplace_back(prepared, facts, bands, pixels_in_fit);
    sums.mosaic_scores.resize(mosaic.pixels() * facts.pool_rank.value_or(0));
  };
  const auto take = [=, &sums, raw = raw_values(prepared)](int worker, const auto& job) {
    rows->write(job.first, (*summers)[worker].sum(job, raw));
    const std::size_t rank = sums.mosaic_scores.size() / mosaic.pixels();
    for (std::size_t i = 0; i < job.count && rank > 0; ++i) {
      if (const auto place = mosaic.place_of(job.first + i))
        std::copy_n(&job.scores->estimates[i * rank], rank, &sums.mosaic_scores[*place * rank]);
    }
  };
  const auto finish = [=, &sums](const pipeline::RegionResult& result) {
    sums.result = result;
    for (const PixelSummer& summer : *summers)
      std::ranges::transform(sums.with_few_counts, summer.with_few_counts(),
                             sums.with_few_counts.begin(), std::plus());
  };
  return {.needs_scores = true,
          .needs_variances = true,
          .start = start,
          .take = take,
          .finish = finish};
}

}  // namespace entrospec::measure
