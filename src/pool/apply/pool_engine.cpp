// The second pass of --pool. The pixels that do not fit go through the plain filter, on the CPU.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <map>
#include <optional>

#include "base/aligned_buffer.hpp"
#include "filter/batch.hpp"
#include "maps/pixel.hpp"
#include "pool/apply/lone_features.hpp"
#include "pool/apply/map_guard.hpp"
#include "pool/apply/spatial.hpp"
#include "pool/pixels.hpp"
#include "simd/lane_kernels.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

/// What the workers of one engine share.
template <class Real>
struct PoolContext {
  PoolModel model;
  Map map;
  const Tables<Real>& plain_tables;
  Cleaner cleaner;
  PoolTables<Real> tables{};
  std::size_t chunk_spectra = 0, input_sample_bytes = 0;
  /// What the passes before this one left.
  std::optional<ScoreFile<Real>> scores{};
  std::unique_ptr<PatchFile> patches{};
};

/// Pixels that are not the model's output alone.
template <class Real>
struct Exceptions {
  std::vector<std::size_t> pixels{};
  std::vector<Real> given{}, values{}, errors{};
};

/// The patches that each pixel of a block is in, and its amount of each.
using PatchesByPixel = std::map<std::size_t, std::vector<std::pair<const RestoredPatch*, double>>>;

template <class Real>
class PoolWorker final : public Worker<Real> {
 public:
  PoolWorker(const PoolContext<Real>& context, int card)
      : context_(context),
        model_(context.model),
        points_(context.map.points),
        on_card_(card >= 0),
        steps_(make_pool_steps<Real>(card)),
        loader_(context.map, context.cleaner, *steps_) {
    if (model_.declined.empty()) steps_->load(context.tables);
  }

  PoolSteps<Real>& steps() { return *steps_; }
  void* input_buffer() override {
    const std::size_t values = context_.chunk_spectra * points_;
    return input_.reserve<std::byte>(values * context_.input_sample_bytes);
  }
  Real* output_buffer() override {
    // On a card this is pinned, and the block leaves it before the result arrives.
    const std::size_t values = context_.chunk_spectra * points_;
    return on_card_ ? steps_->row_buffer(values) : output_.reserve<Real>(values);
  }

  /// Returns whether all the pixels were sound.
  bool store_scores(Chunk chunk, const ScoreFile<Real>& file) {
    loader_.load(chunk);
    const kernels::Planes<Real> planes = steps_->planes(chunk.count);
    steps_->score();
    file.write(chunk, planes);
    return std::ranges::all_of(loader_.outcomes(), [](const Outcome& own) {
      return own.status == Status::ok && own.gaps == 0 && own.spikes == 0;
    });
  }

  void run(const Job<Real>& job) override {
    for_each_chunk(
        {0, job.count}, on_card_ ? job.count : pool_block(points_, false), 1,
        [&](int, Chunk block) {
          const std::size_t start = block.first * points_;
          const Real* given = static_cast<const Real*>(job.input) + start;
          if (context_.cleaner.all_sound) {
            given = nullptr;
          } else if (!job.input_is_native() || job.input_stride != 1) {
            Real* const converted = converted_.reserve<Real>(block.count * points_);
            lanes_.to_rows(job.input, job.encoding,
                           {job.input_stride, points_, block.first, block.count}, converted);
            given = converted;
          }
          Real* const rows = job.output_stride == 1 ? job.output + start
                                                    : rows_.reserve<Real>(block.count * points_);
          pool({.input = given,
                .output = rows,
                .outcomes = job.outcomes + block.first,
                .count = block.count,
                .first = job.first + block.first,
                .noise = job.noise,
                .uncertainty = job.uncertainty != nullptr ? job.uncertainty + start : nullptr,
                .scores = job.scores});
          if (job.output_stride != 1)
            lanes_.from_rows(rows, {job.output_stride, points_, block.first, block.count},
                             job.output);
        });
  }

 private:
  static bool is_pooled(const Outcome& outcome) {
    return outcome.status == Status::ok && !outcome.unusual;
  }
  [[nodiscard]] bool is_resident() const { return context_.map.resident != nullptr; }

  /// `job` is one block, as rows. Where all pixels are sound, it has no input.
  void pool(Job<Real> job) {
    const Chunk chunk{job.first, job.count};
    const std::span outcomes(job.outcomes, job.count);
    if (context_.cleaner.all_sound) {
      std::ranges::fill(outcomes, Outcome{});
    } else {
      loader_.load(chunk, static_cast<const Real*>(job.input), outcomes);
    }
    if (!model_.declined.empty()) {
      for (Outcome& outcome : outcomes)
        outcome.status = outcome.status == Status::ok ? Status::ambiguous : outcome.status;
      return put_back(job, filter_alone(job, gather(job, [](const Outcome&) { return true; })));
    }
    const kernels::Planes<Real> planes = find_scores(chunk);
    for (std::size_t i = 0; i < job.count; ++i) {
      Outcome& outcome = outcomes[i];
      outcome.unusual = outcome.status == Status::ok &&
                        (!is_usual(model_, planes.at(i)) || is_rare(planes.at(i), true));
      outcome.noise = model_.noise;
      // Shifted so that, as for a single spectrum, 4 is where signal was lost.
      outcome.residual_score =
          static_cast<float>(std::sqrt(planes.at(i).peak()) - model_.unusual_peak + 4);
    }
    if (job.input == nullptr && !is_resident() && !std::ranges::all_of(outcomes, is_pooled))
      job.input = context_.map.view(chunk, converted_.reserve<Real>(job.count * points_));
    // The output may be the input.
    const Exceptions<Real> gapped =
        gather(job, [](const Outcome& own) { return is_pooled(own) && own.gaps > 0; });
    Exceptions<Real> alone =
        filter_alone(job, gather(job, [](const Outcome& own) { return !is_pooled(own); }));
    for (std::size_t k = 0; k < alone.pixels.size(); ++k) {
      if (outcomes[alone.pixels[k]].unusual && !context_.cleaner.is_short() &&
          context_.plain_tables.constants.derivative == 0)
        keep_lone_features(planes.at(alone.pixels[k]), alone, k * points_);
    }
    const bool may_be_counts =
        job.noise->settings.follows_level ||
        std::ranges::any_of(model_.pixels.noise_slope, [](double slope) { return slope > 0; });
    const bool keeps_sign = may_be_counts && context_.plain_tables.constants.derivative == 0;
    const std::vector<RestoredPatch> patches =
        context_.patches ? context_.patches->meeting(box_around(context_.map, chunk))
                         : std::vector<RestoredPatch>{};
    const PatchesByPixel patched = by_pixel_of(job, patches);
    if (job.scores != nullptr) append_scores(outcomes, planes, patched, *job.scores);
    steps_->expand(job.count, keeps_sign, job.output, job.uncertainty, is_resident());
    add_patches(job, patched, planes, keeps_sign);
    put_back(job, alone);
    restore_gaps(job, gapped);
    for (std::size_t i = 0; i < job.count; ++i)
      outcomes[i].unusual |=
          is_pooled(outcomes[i]) && (is_rare(planes.at(i), false) || outcomes[i].restored_at >= 0);
  }

  static void append_scores(std::span<const Outcome> outcomes, const kernels::Planes<Real>& planes,
                            const PatchesByPixel& in_patches, PooledScores& scores) {
    using enum PooledScores::Source;
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
      const bool pooled = is_pooled(outcomes[i]);
      scores.sources.push_back(pooled ? (in_patches.contains(i) ? patched : model) : alone);
      for (int k = 0; k < planes.rank; ++k) {
        scores.estimates.push_back(pooled ? planes.at(i)(kernels::Scores::estimate, k) : 0);
        scores.variances.push_back(pooled ? planes.at(i)(kernels::Scores::variance, k) : 0);
      }
    }
  }

  [[nodiscard]] bool stands_out(const kernels::Planes<Real>& pixel, int k) const {
    return is_outlier(model_, k, pixel(kernels::Scores::measured, k),
                      pixel(kernels::Scores::noise, k));
  }

  /// A few pixels may have a component to themselves.
  [[nodiscard]] bool is_rare(const kernels::Planes<Real>& pixel, bool only_if_faint) const {
    for (int k = 0; k < pixel.rank; ++k) {
      if (stands_out(pixel, k) && (!only_if_faint || is_faint(model_, k))) return true;
    }
    return false;
  }

  kernels::Planes<Real> find_scores(Chunk chunk) {
    const kernels::Planes<Real> planes = steps_->planes(chunk.count);
    if (context_.scores) {
      context_.scores->read(chunk, planes);
    } else {
      steps_->score();
    }
    return planes;
  }

  template <class Picks>
  Exceptions<Real> gather(const Job<Real>& job, Picks picks) const {
    Exceptions<Real> found;
    for (std::size_t i = 0; i < job.count; ++i) {
      if (!picks(job.outcomes[i])) continue;
      found.pixels.push_back(i);
      found.given.resize(found.given.size() + points_);
      Real* const row = &found.given[found.given.size() - points_];
      if (is_resident()) {
        context_.map.read({job.first + i, 1}, row);
      } else {
        std::copy_n(static_cast<const Real*>(job.input) + i * points_, points_, row);
      }
    }
    return found;
  }

  /// Short spectra come back as they were.
  Exceptions<Real> filter_alone(const Job<Real>& job, Exceptions<Real> alone) {
    alone.values = alone.given;
    alone.errors.assign(job.uncertainty != nullptr ? alone.given.size() : 0, NAN);
    if (context_.cleaner.is_short() || alone.pixels.empty()) {
      for (const std::size_t i : alone.pixels)
        job.outcomes[i].noise = job.outcomes[i].residual_score = NAN;
      return alone;
    }
    if (!plain_) plain_ = make_engine(Backend::cpu, context_.plain_tables, {256, sizeof(Real), 1});
    const std::vector<Outcome> found =
        run_batch<Real>(*plain_, *job.noise, points_, alone.values, alone.values,
                        alone.errors.empty() ? nullptr : alone.errors.data());
    for (std::size_t k = 0; k < found.size(); ++k) {
      Outcome& outcome = job.outcomes[alone.pixels[k]];
      const bool unusual = outcome.unusual;
      outcome = found[k];
      outcome.unusual = unusual;
    }
    return alone;
  }

  [[nodiscard]] PatchesByPixel by_pixel_of(const Job<Real>& job,
                                           const std::vector<RestoredPatch>& patches) const {
    const Map& map = context_.map;
    const Box block = box_around(map, {job.first, job.count});
    PatchesByPixel by_pixel;
    for (const RestoredPatch& patch : patches) {
      const Box both = patch.own.within(block);
      for (long y = both.top; y < both.bottom; ++y) {
        for (long x = both.left; x < both.right; ++x) {
          const std::size_t i = whole_box(map).place_of(x, y) - job.first;
          if (i < job.count && is_pooled(job.outcomes[i]))
            by_pixel[i].emplace_back(&patch, patch.amounts[patch.box.place_of(x, y)]);
        }
      }
    }
    return by_pixel;
  }

  /// To the job's output.
  void add_patches(const Job<Real>& job, const PatchesByPixel& by_pixel,
                   const kernels::Planes<Real>& planes, bool keeps_sign) const {
    using One = simd::Alone<Real>;
    const auto pool = context_.tables.program(context_.tables.values.data());
    const bool has_errors = job.uncertainty != nullptr;
    Exceptions<Real> on_card;
    for (const auto& [i, patches] : by_pixel) {
      Real* values = job.output + i * points_;
      Real* errors = has_errors ? job.uncertainty + i * points_ : nullptr;
      // The host cannot read that output, so it makes the pixel again.
      if (is_resident()) {
        on_card = {{i}, {}, std::vector<Real>(points_), std::vector<Real>(points_)};
        kernels::expand_pixel<One>(pool, planes.at(i), keeps_sign, values = on_card.values.data());
        if (has_errors)
          kernels::expand_errors<One>(pool, planes.at(i), errors = on_card.errors.data());
      }
      Real least = 0;
      for (const auto& [patch, amount] : patches) {
        if (int& point = job.outcomes[i].restored_at; point < 0 && patch->is_reported)
          point = patch->point;
        for (std::size_t k = 0, j = patch->window.first; k < patch->window.count; ++k, ++j) {
          values[j] += static_cast<Real>(amount * patch->spectrum[k]);
          least = std::min(least, values[j]);
          if (has_errors)
            errors[j] = static_cast<Real>(std::hypot(errors[j], std::sqrt(patch->variances[k])));
        }
      }
      if (least < 0 && keeps_sign && planes.at(i).lowest() >= 0)
        kernels::keep_positive<One>(pool.points, true, static_cast<const Real*>(nullptr), values);
      put_back(job, on_card);
    }
  }

  void keep_lone_features(const kernels::Planes<Real>& pixel, Exceptions<Real>& alone,
                          std::size_t start) const {
    std::vector<double> cleaned(&alone.given[start], &alone.given[start] + points_);
    static_cast<void>(context_.cleaner.clean(cleaned.data()));
    std::vector<double> scores(pixel.rank);
    for (int k = 0; k < pixel.rank; ++k)
      scores[k] =
          stands_out(pixel, k) && is_faint(model_, k) ? 0 : pixel(kernels::Scores::measured, k);
    const LoneFeatures found = find_lone_features(model_, cleaned, scores);
    for (const Chunk& stretch : found.stretches) {
      for (std::size_t j = stretch.first; j < stretch.first + stretch.count; ++j) {
        if (!std::isfinite(alone.given[start + j])) continue;
        alone.values[start + j] = static_cast<Real>(cleaned[j]);
        if (!alone.errors.empty()) alone.errors[start + j] = static_cast<Real>(found.noise[j]);
      }
    }
  }

  void store(const Real* values, std::size_t count, Real* place) const {
    if (is_resident()) return steps_->to_resident(values, count, place);
    std::copy_n(values, count, place);
  }

  void put_back(const Job<Real>& job, const Exceptions<Real>& rows) const {
    for (std::size_t k = 0; k < rows.pixels.size(); ++k) {
      store(&rows.values[k * points_], points_, job.output + rows.pixels[k] * points_);
      if (job.uncertainty != nullptr)
        store(&rows.errors[k * points_], points_, job.uncertainty + rows.pixels[k] * points_);
    }
  }

  void restore_gaps(const Job<Real>& job, const Exceptions<Real>& rows) const {
    const Real gap = NAN;
    for (std::size_t at = 0; at < rows.given.size(); ++at) {
      if (std::isfinite(rows.given[at])) continue;
      const std::size_t place = rows.pixels[at / points_] * points_ + at % points_;
      store(&gap, 1, job.output + place);
      if (job.uncertainty != nullptr) store(&gap, 1, job.uncertainty + place);
    }
  }

  const PoolContext<Real>& context_;
  const PoolModel& model_;
  std::size_t points_;
  bool on_card_;
  const simd::LaneKernels<Real>& lanes_ = simd::pick_lane_kernels<Real>(0);
  std::unique_ptr<PoolSteps<Real>> steps_;
  BlockLoader<Real> loader_;
  std::unique_ptr<Engine<Real>> plain_;
  AlignedBuffer input_, output_, converted_, rows_;
};

template <class Real>
class PoolEngine final : public Engine<Real> {
 public:
  PoolEngine(PoolContext<Real> context, const Options& options, const Workload& workload)
      : context_(std::move(context)) {
    const Map& map = context_.map;
    const PoolModel& model = context_.model;
    if (model.declined.empty()) context_.tables = make_pool_tables<Real>(model);
    const std::size_t row_bytes = map.points * (workload.input_sample_bytes + 2 * sizeof(Real));
    const bool on_card = pool_workers(map, options, 1).front() >= 0;
    std::size_t chunk = on_card
                            ? pool_block(map.points, true)
                            : std::max<std::size_t>(
                                  workload.preferred_chunk_bytes / (map.points * sizeof(Real)), 16);
    if (options.memory > 0)
      chunk = std::clamp<std::size_t>(options.memory / thread_count(options.threads) / row_bytes, 1,
                                      chunk);
    cards_ = pool_workers(
        map, options,
        std::max({chunk * row_bytes, options.spatial ? tile_bytes(model, sizeof(Real)) : 0,
                  has_guard() ? guard_bytes(model, map, sizeof(Real)) : 0}));
    context_.chunk_spectra = std::min(chunk, workload.spectra / cards_.size() + 16);
    context_.input_sample_bytes = workload.input_sample_bytes;
    for (const int card : cards_)
      workers_.push_back(std::make_unique<PoolWorker<Real>>(context_, card));
  }

  /// Each pixel needs its neighbours' scores, so those go through temporary files first.
  void score_around(Chunk range, const Options& options) {
    if (!options.spatial && !has_guard()) return;
    const Map& map = context_.map;
    const PoolModel& model = context_.model;
    const Chunk for_guard = has_guard() ? guard_surroundings(map, range) : range;
    const Chunk around =
        options.spatial ? spatial_surroundings(model.pixels.sharing, map, for_guard) : for_guard;
    ScoreFile<Real> scores(around.first, model.rank);
    std::atomic<bool> all_sound = true;
    for_each_chunk(
        around,
        std::min(context_.chunk_spectra, pool_block(map.points, backend() == Backend::cuda)),
        worker_count(), [&](int worker, Chunk chunk) {
          if (!workers_[worker]->store_scores(chunk, scores)) all_sound = false;
        });
    context_.cleaner.all_sound = all_sound;
    if (options.spatial) {
      std::vector<PoolSteps<Real>*> steps;
      steps.reserve(workers_.size());
      for (const auto& worker : workers_) steps.push_back(&worker->steps());
      ScoreFile<Real> smoothed(around.first, model.rank);
      smooth_scores<Real>(model, map, for_guard, scores, smoothed, steps);
      scores = std::move(smoothed);
    }
    if (has_guard()) {
      ScoreFile<Real> guarded(around.first, model.rank);
      context_.patches = std::make_unique<PatchFile>();
      guard_scores(model, map, context_.cleaner, options, range, scores, guarded, *context_.patches,
                   worker_count());
      scores = std::move(guarded);
    }
    context_.scores.emplace(std::move(scores));
  }

  [[nodiscard]] Backend backend() const override {
    return cards_.front() < 0 ? Backend::cpu : Backend::cuda;
  }
  [[nodiscard]] std::string description() const override {
    return describe_workers(cards_) + context_.map.placement.remark();
  }
  [[nodiscard]] std::size_t chunk_spectra() const override { return context_.chunk_spectra; }
  [[nodiscard]] int worker_count() const override { return static_cast<int>(workers_.size()); }
  [[nodiscard]] bool needs_input() const override { return !context_.cleaner.all_sound; }
  Worker<Real>& worker(int index) override { return *workers_[index]; }

 private:
  /// Spectra that fill no whole lines are not known to be neighbours.
  [[nodiscard]] bool has_guard() const {
    return context_.model.pixels.has_guard && context_.map.spectra % context_.map.columns() == 0;
  }

  PoolContext<Real> context_;
  std::vector<int> cards_;
  std::vector<std::unique_ptr<PoolWorker<Real>>> workers_;
};

}  // namespace

template <class Real>
std::unique_ptr<Engine<Real>> make_pool_engine(PoolModel model, const NoiseModel& noise,
                                               const Map& map, Chunk range, const Options& options,
                                               const Tables<Real>& tables,
                                               const Workload& workload) {
  const bool pools = model.declined.empty();
  Cleaner cleaner = pools ? Cleaner{map.points,           options.despike,
                                    model.factors.offset, model.pixels.precision,
                                    noise.shared_heights, model.pixels.no_count}
                          : cleaner_for(map, options);
  auto engine = std::make_unique<PoolEngine<Real>>(
      PoolContext<Real>{std::move(model), map, tables, std::move(cleaner)}, options, workload);
  if (pools) engine->score_around(range, options);
  return engine;
}

template std::unique_ptr<Engine<float>> make_pool_engine(PoolModel, const NoiseModel&, const Map&,
                                                         Chunk, const Options&,
                                                         const Tables<float>&, const Workload&);
template std::unique_ptr<Engine<double>> make_pool_engine(PoolModel, const NoiseModel&, const Map&,
                                                          Chunk, const Options&,
                                                          const Tables<double>&, const Workload&);

}  // namespace entrospec
