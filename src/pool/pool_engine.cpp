// The second pass of --pool. It wraps the plain engine, which takes the pixels that do not fit.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "backends/backends.hpp"
#include "base/aligned_buffer.hpp"
#include "io/file.hpp"
#include "pool/pixels.hpp"
#include "pool/spatial.hpp"
#include "settle.hpp"
#include "simd/lane_kernels.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

/// A temporary file with `width` values for each pixel from `first` on. Copies share it.
class ScratchRows {
 public:
  ScratchRows(std::size_t first, std::size_t width)
      : first_(first), row_bytes_(width * sizeof(double)) {}

  void write(Chunk pixels, const std::vector<double>& values) const {
    file_->write((pixels.first - first_) * row_bytes_, values.data(), pixels.count * row_bytes_);
  }
  void operator()(Chunk pixels, double* values) const {
    file_->read((pixels.first - first_) * row_bytes_, values, pixels.count * row_bytes_);
  }

 private:
  std::shared_ptr<io::File> file_ = std::make_shared<io::File>(io::File::temporary());
  std::size_t first_, row_bytes_;
};

/// What the workers of one engine share.
struct PoolContext {
  PoolModel model;
  bool despike, differentiates;
  /// Pixels that go through the algebra at once.
  std::size_t block;
  std::size_t chunk_spectra, input_sample_bytes;
  /// With --spatial: what `score_pixels` found, a pass earlier.
  std::optional<ScoreImage> image{};
  std::function<void(Chunk, double*)> read_peaks{};
};

template <class Real>
class PoolWorker final : public Worker<Real> {
 public:
  PoolWorker(const PoolContext& context, Worker<Real>& plain, std::unique_ptr<Algebra> algebra)
      : context_(context),
        points_(context.model.factors.points),
        plain_(plain),
        algebra_(std::move(algebra)) {
    algebra_->load(context.model.factors);
  }

  Algebra& algebra() { return *algebra_; }
  void* input_buffer() override {
    return input_.reserve<std::byte>(context_.chunk_spectra * points_ *
                                     context_.input_sample_bytes);
  }
  Real* output_buffer() override { return output_.reserve<Real>(context_.chunk_spectra * points_); }

  void run(const Job<Real>& job) override {
    for_each_chunk({0, job.count}, context_.block, 1, [&](int, Chunk block) {
      Real* rows = job.output_stride == 1 ? job.output + block.first * points_
                                          : rows_.reserve<Real>(block.count * points_);
      if (job.input != job.output || job.input_stride != 1)
        lanes_.to_rows(job.input, job.encoding,
                       {job.input_stride, points_, block.first, block.count}, rows);
      const std::span outcomes(job.outcomes + block.first, block.count);
      pool(rows, outcomes, job.first + block.first, job.noise->settings.follows_level);
      filter_alone(rows, outcomes, job.noise);
      for (const auto& [at, value] : std::exchange(kept_points_, {})) rows[at] = value;
      if (job.output_stride != 1)
        lanes_.from_rows(rows, {job.output_stride, points_, block.first, block.count}, job.output);
    });
  }

 private:
  static bool is_pooled(const Outcome& outcome) {
    return outcome.status == Status::ok && !outcome.unusual;
  }

  /// A filter lowers a weak line that is only a few points wide. Here the other pixels show that
  /// it is no noise, so its points are kept as they were measured.
  void note_narrow_lines(std::size_t pixel, const Real* rows, const double* centred,
                         const double* scores) {
    constexpr std::size_t widest = 12;
    const Factors& factors = context_.model.factors;
    const auto excess = [&](std::size_t j) {
      double residual = centred[pixel * points_ + j];
      for (std::size_t k = 0; k < factors.scores; ++k)
        residual -= scores[pixel * factors.scores + k] * factors.fit[k * points_ + j];
      return std::abs(residual) * factors.inverse_noise[j] / context_.model.unusual_peak;
    };
    for (std::size_t first = 0, end = 0; first < points_; first = ++end) {
      double highest = 0;
      for (; end < points_ && excess(end) > 0.5; ++end) highest = std::max(highest, excess(end));
      if (highest <= 1 || end - first > widest) continue;
      for (std::size_t at = pixel * points_ + first; at < pixel * points_ + end; ++at) {
        const double cleaned = centred[at] + factors.offset[at % points_];
        if (std::isfinite(rows[at])) kept_points_.emplace_back(at, static_cast<Real>(cleaned));
      }
    }
  }

  /// Whether an earlier pass found all these pixels plain, so that they need no second look.
  bool recall_peaks(Chunk pixels, double* peaks) const {
    if (!context_.read_peaks) return false;
    context_.read_peaks(pixels, peaks);
    return std::none_of(peaks, peaks + pixels.count, [](double peak) { return std::isnan(peak); });
  }

  void examine(const Real* rows, std::span<Outcome> outcomes, double* centred, double* scores,
               double* peaks) {
    const PoolModel& model = context_.model;
    simd::pick_lane_kernels<double>(0).to_rows(rows, {kernels::sample_type_of<Real>},
                                               {1, points_, 0, outcomes.size()}, centred);
    project_pixels(model, *algebra_, context_.despike, centred, outcomes, scores, peaks);
    for (std::size_t i = 0; i < outcomes.size() && !context_.differentiates; ++i) {
      if (outcomes[i].status == Status::ok && peaks[i] > model.unusual_peak)
        note_narrow_lines(i, rows, centred, scores);
    }
  }

  /// Replaces the rows that fit the model.
  void pool(Real* rows, std::span<Outcome> outcomes, std::size_t first, bool may_be_counts) {
    const PoolModel& model = context_.model;
    const std::size_t count = outcomes.size();
    const std::size_t width = model.factors.scores;
    auto* wide = wide_.reserve<double>(count * (points_ + width + 1));
    double* scores = wide + count * points_;
    double* peaks = scores + count * width;
    if (recall_peaks({first, count}, peaks)) {
      std::fill(outcomes.begin(), outcomes.end(), Outcome{});
    } else {
      examine(rows, outcomes, wide, scores, peaks);
    }
    if (context_.image) smooth_scores(*context_.image, model.smoothing, {first, count}, scores);
    for (double* own = scores; own != peaks; own += width) {
      std::transform(own, own + width, model.shrinkage.begin(), own, std::multiplies());
    }
    algebra_->expand(scores, count, wide);
    for (std::size_t i = 0; i < count; ++i) {
      Outcome& outcome = outcomes[i];
      outcome.unusual = outcome.status == Status::ok && !(peaks[i] <= model.unusual_peak);
      if (!is_pooled(outcome)) continue;
      outcome.noise = model.noise;
      // Shifted so that, as for a single spectrum, 4 is where signal was lost.
      outcome.residual_score = static_cast<float>(peaks[i] - model.unusual_peak + 4);
      Real* row = rows + i * points_;
      double* result = wide + i * points_;
      if (may_be_counts && !context_.differentiates &&
          std::any_of(result, result + points_, [](double value) { return value < 0; }) &&
          std::none_of(row, row + points_, [](Real value) { return value < 0; })) {
        kernels::keep_positive<simd::Alone<double>, bool, double>(static_cast<int>(points_), true,
                                                                  nullptr, result);
      }
      for (std::size_t j = 0; outcome.gaps > 0 && j < points_; ++j)
        result[j] += row[j] * 0;  // NaN at a gap.
      lanes_.to_rows(result, {kernels::SampleType::float64}, {1, points_, 0, 1}, row);
    }
  }

  void filter_alone(Real* rows, std::span<Outcome> outcomes, const NoiseTables<Real>* noise) {
    std::vector<std::size_t> picked;
    std::vector<Real> values;
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
      if (is_pooled(outcomes[i])) continue;
      picked.push_back(i);
      values.insert(values.end(), rows + i * points_, rows + (i + 1) * points_);
    }
    if (picked.empty()) return;
    std::vector<Outcome> alone(picked.size());
    plain_.run({.input = values.data(),
                .encoding = {kernels::sample_type_of<Real>},
                .output = values.data(),
                .outcomes = alone.data(),
                .count = picked.size(),
                .noise = noise});
    for (std::size_t k = 0; k < picked.size(); ++k) {
      std::copy_n(&values[k * points_], points_, rows + picked[k] * points_);
      alone[k].unusual = outcomes[picked[k]].unusual;
      outcomes[picked[k]] = alone[k];
    }
  }

  const PoolContext& context_;
  std::size_t points_;
  const simd::LaneKernels<Real>& lanes_ = simd::pick_lane_kernels<Real>(0);
  Worker<Real>& plain_;
  std::unique_ptr<Algebra> algebra_;
  AlignedBuffer input_, output_, rows_, wide_;
  std::vector<std::pair<std::size_t, Real>> kept_points_;
};

template <class Real>
class PoolEngine final : public Engine<Real> {
 public:
  PoolEngine(std::unique_ptr<Engine<Real>> plain, PoolContext context)
      : plain_(std::move(plain)), context_(std::move(context)) {
    for (int i = 0; i < plain_->worker_count(); ++i) {
      workers_.push_back(std::make_unique<PoolWorker<Real>>(context_, plain_->worker(i),
                                                            make_algebra(backend(), i)));
    }
  }

  /// Smoothing needs each pixel's neighbours, so their scores go to a temporary file first.
  void score_lines_around(const Map& map, Chunk range) {
    const std::size_t margin = (smoothing_reach + 1) * map.width;
    const std::size_t first = range.first - std::min(range.first, margin);
    const std::size_t end = std::min(range.first + range.count + margin, map.spectra);
    const std::size_t width = context_.model.factors.scores;
    const ScratchRows scores(first, width);
    const ScratchRows peaks(first, 1);
    for_each_chunk({first, end - first}, std::min<std::size_t>(context_.chunk_spectra, 512),
                   worker_count(), [&](int worker, Chunk chunk) {
                     std::vector<double> found(chunk.count * width);
                     peaks.write(chunk,
                                 score_pixels(map, context_.model, workers_[worker]->algebra(),
                                              context_.despike, chunk, found.data()));
                     scores.write(chunk, found);
                   });
    context_.image = {map.spectra / map.width, map.width, width, scores};
    context_.read_peaks = peaks;
  }

  [[nodiscard]] Backend backend() const override { return plain_->backend(); }
  [[nodiscard]] std::string description() const override { return plain_->description(); }
  [[nodiscard]] std::size_t chunk_spectra() const override { return context_.chunk_spectra; }
  [[nodiscard]] int worker_count() const override { return static_cast<int>(workers_.size()); }
  Worker<Real>& worker(int index) override { return *workers_[index]; }

 private:
  std::unique_ptr<Engine<Real>> plain_;
  PoolContext context_;
  std::vector<std::unique_ptr<PoolWorker<Real>>> workers_;
};

}  // namespace

template <class Real>
std::unique_ptr<Engine<Real>> make_pool_engine(PoolModel model, const Map& map, Chunk range,
                                               const Options& options, const Tables<Real>& tables,
                                               Workload workload) {
  if (!model.declined.empty()) return make_engine(options.backend, tables, workload);
  const std::size_t input_sample_bytes = workload.input_sample_bytes;
  workload.input_sample_bytes = std::max(input_sample_bytes, sizeof(Real));
  auto plain = make_engine(options.backend, tables, workload);
  const std::size_t chunk = plain->chunk_spectra();
  const std::size_t block =
      std::min<std::size_t>(chunk, plain->backend() == Backend::cpu ? 128 : 2048);
  auto engine = std::make_unique<PoolEngine<Real>>(
      std::move(plain), PoolContext{std::move(model), options.despike, options.derivative > 0,
                                    block, chunk, input_sample_bytes});
  if (options.spatial) engine->score_lines_around(map, range);
  return engine;
}

template std::unique_ptr<Engine<float>> make_pool_engine(PoolModel, const Map&, Chunk,
                                                         const Options&, const Tables<float>&,
                                                         Workload);
template std::unique_ptr<Engine<double>> make_pool_engine(PoolModel, const Map&, Chunk,
                                                          const Options&, const Tables<double>&,
                                                          Workload);

}  // namespace entrospec
