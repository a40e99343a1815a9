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
              Gauge gauge, std::size_t pixels_in_fit)
      : prepared_(prepared),
        pool_(facts.pool.get()),
        gauge_(std::move(gauge)),
        layout_(gauge_.sums.layout()),
        counts_(gauge_.noise.count_size_and_zero()),
        points_(prepared.region.points),
        pixels_in_fit_(pixels_in_fit),
        raw_(points_),
        filtered_(points_),
        deviations_(points_),
        with_few_counts_(layout_.sums) {}

  template <class Real>
  Rows<double> sum(const Job<Real>& job, const io::Region& raw) {
    const auto is_alone = [](auto source) { return source == PooledScores::Source::alone; };
    const bool needs_raw =
        pool_ == nullptr || layout_.fits > 0 || std::ranges::any_of(job.scores->sources, is_alone);
    rows_.resize(job.count * layout_.size());
    // So few that they stay in the cache.
    const std::size_t at_once =
        raw.interleave == io::Interleave::bip ? values_at_once / points_ + 1 : job.count;
    raw_.resize(std::min(at_once, job.count) * points_);
    for (std::size_t i = 0; i < job.count; ++i) {
      if (needs_raw && i % at_once == 0)
        io::read_rows(raw, {job.first + i, std::min(at_once, job.count - i)}, raw_.data());
      std::ranges::copy(job.output_rows()[i], filtered_.begin());
      sum_pixel(job.first, i, rows_of(raw_, points_)[i % at_once], job.outcomes[i], *job.scores);
    }
    return rows_of(rows_, layout_.size());
  }
  [[nodiscard]] const std::vector<std::size_t>& with_few_counts() const { return with_few_counts_; }

 private:
  static constexpr std::size_t values_at_once = std::size_t{1} << 15;

  void sum_pixel(std::size_t first, std::size_t i, std::span<const double> raw,
                 const Outcome& outcome, const PooledScores& scores) {
    using enum PooledScores::Source;
    const PooledScores::Source source = scores.sources.empty() ? alone : scores.sources[i];
    const std::span row = rows_of(rows_, layout_.size())[i];
    gauge_.noise.deviations(first + i, outcome, filtered_, deviations_);
    if (gauge_.sums.measure(source == alone ? raw : filtered_, gauge_.shifts.at(first + i),
                            {raw, deviations_, gauge_.noise.correlations(first + i)}, row))
      projected_at_.reset();
    count_few();
    // What the guard gave back came with its noise.
    if (source != model) return;
    const std::size_t rank = pool_->rank;
    const double of_loadings = loadings_share(*pool_, pixels_in_fit_);
    project(prepared_.placing(first + i));
    for (std::size_t f = 0; f < layout_.sums; ++f) {
      for (std::size_t h = 0; h < layout_.sums; ++h) {
        double sum = row[layout_.covariance(f, h)] * of_loadings;
        for (std::size_t k = 0; k < rank; ++k)
          sum += scores.variances[i * rank + k] * along_loadings_[f * rank + k] *
                 along_loadings_[h * rank + k];
        row[layout_.covariance(f, h)] = sum;
      }
    }
  }

  /// What each score adds to each sum.
  void project(const pipeline::Placing& place) {
    const std::size_t start = place.nearest_start();
    if (std::exchange(projected_at_, start) == start) return;
    along_loadings_.clear();
    for (const WeightedSum& sum : gauge_.sums.sums()) {
      for (std::size_t k = 1; k <= pool_->rank; ++k)
        along_loadings_.push_back(
            sum.of(&pool_->factors.output[k * pool_->factors.points + start]) * place.scale);
    }
  }

  void count_few() {
    Chunk counted;
    bool are_few = false;
    for (std::size_t f = 0; counts_ && f < layout_.sums; ++f) {
      const auto [first, count] = gauge_.sums.sums()[f].points;
      if (first != counted.first || count != counted.count) {
        counted = {first, count};
        are_few = std::reduce(&filtered_[first], &filtered_[first] + count) -
                      counts_->second * static_cast<double>(count) <
                  least_counts * counts_->first;
      }
      with_few_counts_[f] += are_few ? 1 : 0;
    }
  }

  const pipeline::PreparedRegion& prepared_;
  const PoolModel* pool_;
  Gauge gauge_;
  RowLayout layout_;
  std::optional<std::pair<double, double>> counts_;
  std::size_t points_, pixels_in_fit_;
  std::optional<std::size_t> projected_at_;
  std::vector<double> raw_, filtered_, deviations_, rows_, along_loadings_;
  std::vector<std::size_t> with_few_counts_;
};

}  // namespace

double loadings_share(const PoolModel& model, std::size_t pixels_in_fit) {
  const double pixels = static_cast<double>(pixels_in_fit) / model.pixels.sharing.redundancy();
  return std::min(static_cast<double>(1 + model.rank) / pixels +
                      missed_share * std::sqrt(static_cast<double>(model.factors.points) / pixels),
                  1.0);
}

pipeline::Sink pixel_sink(const pipeline::PreparedRegion& prepared, const GaugeSource& gauge,
                          std::size_t pixels_in_fit, PixelSums& sums) {
  struct Shared {
    std::vector<PixelSummer> summers;
    std::shared_ptr<io::ScratchRows> rows;
  };
  const Mosaic mosaic(prepared.region);
  const auto shared = std::make_shared<Shared>();
  const auto start = [=, &prepared, &sums](int workers, const pipeline::RunFacts& facts) {
    const Gauge own = gauge(facts);
    const RowLayout& layout = own.sums.layout();
    shared->rows = std::make_shared<io::ScratchRows>(prepared.region.spectra(), layout.size(),
                                                     io::SampleType::float64, "measure");
    sums = {{.shape = prepared.region.shape, .points = layout.size(), .samples = shared->rows}};
    sums.with_few_counts.resize(layout.sums);
    sums.mosaic_scores.resize(mosaic.pixels() * facts.pool_rank.value_or(0));
    for (int i = 0; i < workers; ++i)
      shared->summers.emplace_back(prepared, facts, own, pixels_in_fit);
  };
  const auto take = [=, &sums, raw = raw_values(prepared)](int worker, const auto& job) {
    shared->rows->write(job.first, shared->summers[worker].sum(job, raw));
    const std::size_t rank = sums.mosaic_scores.size() / mosaic.pixels();
    for (std::size_t i = 0; i < job.count && rank > 0 && !job.scores->estimates.empty(); ++i) {
      if (const auto place = mosaic.place_of(job.first + i))
        std::copy_n(&job.scores->estimates[i * rank], rank, &sums.mosaic_scores[*place * rank]);
    }
  };
  const auto finish = [=, &sums](const pipeline::RegionResult& result) {
    sums.result = result;
    for (const PixelSummer& summer : shared->summers)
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
