// The last pass of --pool: expands each pixel's scores. Those that the model does not explain go
// through the plain filter, on the CPU.
#pragma once

#include <stdexcept>

#include "filter/batch.hpp"
#include "pool/apply/block_rows.hpp"
#include "pool/apply/patch_file.hpp"
#include "pool/apply/score_file.hpp"
#include "pool/pixels.hpp"

namespace entrospec {

/// What the workers of one engine share.
template <class Real>
struct PoolContext : PooledMap {
  const Tables<Real>& plain_tables;
  /// For the pixels that are filtered alone.
  std::function<std::shared_ptr<Engine<Real>>()> make_plain_engine;
  bool keeps_variances;
  PoolTables<Real> tables{};
  std::size_t chunk_spectra = 0, input_sample_bytes = 0;
  /// What the passes before this one left, if any ran.
  std::unique_ptr<KeptScores<Real>> scores{};
  std::unique_ptr<PatchFile> patches{};
};

template <class Real>
class PoolWorker final : public Worker<Real> {
 public:
  PoolWorker(const PoolContext<Real>& context, int card)
      : context_(context), on_card_(card >= 0), steps_(make_pool_steps<Real>(card)) {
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

  void run(const Job<Real>& job) override {
    if (job.uncertainty != nullptr && !context_.keeps_variances)
      throw std::logic_error("this pool was set up without its variances");
    for_each_chunk({0, job.count}, on_card_ ? job.count : pool_block(points_, false), 1,
                   [&](int, Chunk block) {
                     BlockRows<Real> rows{context_.map, *steps_, as_rows(job, block), converted_};
                     model_.declined.empty() ? pool(rows) : pass_on(rows);
                     rows.finish();
                     if (job.output_stride != 1)
                       lanes_.from_rows(rows.job.output,
                                        {job.output_stride, points_, block.first, block.count},
                                        job.output);
                   });
  }

 private:
  using Planes = kernels::Planes<Real>;
  /// The patches that a pixel is in, and its amount of each.
  using Amounts = std::vector<std::pair<const RestoredPatch*, double>>;

  static bool is_pooled(const Outcome& outcome) {
    return outcome.status == Status::ok && !outcome.unusual;
  }

  /// It has no input where all pixels are known to be sound.
  Job<Real> as_rows(const Job<Real>& job, Chunk block) {
    const std::size_t start = block.first * points_;
    const std::size_t values = block.count * points_;
    const Real* given = nullptr;
    if (!cleaner_.all_sound && job.input_is_native() && job.input_stride == 1) {
      given = static_cast<const Real*>(job.input) + start;
    } else if (!cleaner_.all_sound) {
      Real* const converted = converted_.reserve<Real>(values);
      lanes_.to_rows(job.input, job.encoding, {job.input_stride, points_, block.first, block.count},
                     converted);
      given = converted;
    }
    auto own =
        Job<Real>::on({given, block.count, points_},
                      job.output_stride == 1 ? job.output + start : rows_.reserve<Real>(values),
                      job.outcomes + block.first, job.noise,
                      job.uncertainty != nullptr ? job.uncertainty + start : nullptr);
    own.first = job.first + block.first;
    own.scores = job.scores;
    return own;
  }

  /// Hands the block to the steps, and sets what its outcomes say of the input.
  std::span<Outcome> load(const Job<Real>& job) {
    std::ranges::copy(cleaner_.all_sound ? std::vector<Outcome>(job.count)
                                         : load_block(context_.map, cleaner_, *steps_, job.chunk(),
                                                      static_cast<const Real*>(job.input)),
                      job.outcomes);
    return {job.outcomes, job.count};
  }

  /// For short spectra that are not pooled after all.
  void pass_on(BlockRows<Real>& rows) {
    for (Outcome& outcome : load(rows.job))
      outcome.status = outcome.status == Status::ok ? Status::ambiguous : outcome.status;
    rows.put(filter_alone(rows.job, rows.pick([](const Outcome&) { return true; })));
  }

  void pool(BlockRows<Real>& rows) {
    const Job<Real>& job = rows.job;
    const std::span<Outcome> outcomes = load(job);
    const Planes planes = steps_->planes(job.count);
    if (!context_.scores || !context_.scores->is_whole()) steps_->score();
    if (context_.scores) context_.scores->read(job.chunk(), planes);
    for (std::size_t i = 0; i < job.count; ++i) judge(planes.at(i), outcomes[i]);

    const bool is_spectrum = context_.plain_tables.constants.derivative == 0;
    const auto given = rows.pick(std::not_fn(is_pooled));
    PickedRows<Real> alone = filter_alone(job, given);
    for (std::size_t k = 0; k < alone.pixels.size() && is_spectrum && !model_.is_short(); ++k) {
      if (outcomes[alone.pixels[k]].unusual)
        keep_lone_features(planes.at(alone.pixels[k]), rows_of(given.rows.values, points_)[k],
                           alone.rows, k);
    }
    const bool may_be_counts =
        job.noise->settings.follows_level ||
        std::ranges::any_of(model_.pixels.noise_slope, [](double slope) { return slope > 0; });
    const bool keeps_sign = may_be_counts && is_spectrum;
    const std::vector<RestoredPatch> patches =
        context_.patches ? context_.patches->meeting(box_around(context_.map, job.chunk()))
                         : std::vector<RestoredPatch>{};
    const std::map<std::size_t, Amounts> patched = by_pixel(job, patches);
    if (job.scores != nullptr) append_scores(outcomes, planes, patched, *job.scores);

    const auto has_gaps = [](const Outcome& own) { return is_pooled(own) && own.gaps > 0; };
    rows.keeping_gaps(has_gaps, [&] {
      rows.expand(planes, context_.scores ? context_.scores->on_card() : nullptr, keeps_sign);
      for (const auto& [i, amounts] : patched) {
        PickedRows<Real> own = rows.expanded(i, context_.tables, planes.at(i), keeps_sign);
        add_patches(amounts, keeps_sign && planes.at(i).lowest() >= 0, own.rows, outcomes[i]);
        alone.append(own);
      }
      rows.put(alone);
    });
    for (std::size_t i = 0; i < job.count; ++i)
      outcomes[i].unusual |=
          is_pooled(outcomes[i]) && (is_rare(model_, planes.at(i)) || outcomes[i].restored_at >= 0);
  }

  void judge(const Planes& pixel, Outcome& outcome) const {
    outcome.unusual = outcome.status == Status::ok &&
                      (!is_usual(model_, pixel) || is_beyond_the_model(model_, pixel));
    outcome.noise = model_.noise;
    // Shifted so that, as for a single spectrum, 4 is where signal was lost.
    outcome.residual_score = static_cast<float>(std::sqrt(pixel.peak()) - model_.unusual_peak + 4);
  }

  static void append_scores(std::span<const Outcome> outcomes, const Planes& planes,
                            const std::map<std::size_t, Amounts>& in_patches,
                            PooledScores& scores) {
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

  /// Short spectra come back as they were.
  PickedRows<Real> filter_alone(const Job<Real>& job, PickedRows<Real> alone) {
    if (cleaner_.is_short() || alone.pixels.empty()) {
      for (const std::size_t i : alone.pixels)
        job.outcomes[i].noise = job.outcomes[i].residual_score = NAN;
      return alone;
    }
    if (!plain_) plain_ = context_.make_plain_engine();
    std::vector<Outcome> found =
        run_batch<Real>(*plain_, *job.noise, points_, alone.rows.values, alone.rows.values,
                        rows_of(alone.rows.errors, points_).data);
    for (std::size_t k = 0; k < found.size(); ++k) {
      found[k].unusual = job.outcomes[alone.pixels[k]].unusual;
      job.outcomes[alone.pixels[k]] = found[k];
    }
    return alone;
  }

  /// In row `k` of `alone`.
  void keep_lone_features(const Planes& pixel, std::span<const Real> given,
                          FilteredRows<Real>& alone, std::size_t k) const {
    std::vector<double> cleaned(given.begin(), given.end());
    static_cast<void>(cleaner_.clean(cleaned.data()));
    std::vector<double> scores(pixel.rank);
    for (int m = 0; m < pixel.rank; ++m)
      scores[m] = stands_out(model_, pixel, m) && is_faint(model_, m)
                      ? 0
                      : pixel(kernels::Scores::measured, m);
    const LoneFeatures found = find_lone_features(model_, cleaned, scores);
    const std::span values = rows_of(alone.values, points_)[k];
    std::vector<double> removed(points_);
    for (std::size_t j = 0; j < points_; ++j)
      removed[j] = std::isfinite(values[j]) ? cleaned[j] - values[j] : 0;
    std::vector<double> back(points_, 1 - found.share_to_remove(removed));
    for (const Chunk& stretch : found.stretches)
      std::fill_n(&back[stretch.first], stretch.count, 1);
    for (std::size_t j = 0; j < points_; ++j) {
      if (back[j] == 0 || !std::isfinite(given[j])) continue;
      values[j] = static_cast<Real>(cleaned[j] - (1 - back[j]) * removed[j]);
      if (alone.errors.empty()) continue;
      Real& error = rows_of(alone.errors, points_)[k][j];
      error = static_cast<Real>(std::lerp(std::fmax(error, 0), found.noise[j], back[j]));
    }
  }

  [[nodiscard]] std::map<std::size_t, Amounts> by_pixel(
      const Job<Real>& job, const std::vector<RestoredPatch>& patches) const {
    const Box block = box_around(context_.map, job.chunk());
    std::map<std::size_t, Amounts> found;
    for (const RestoredPatch& patch : patches) {
      const Box both = patch.own.within(block);
      for (std::ptrdiff_t y = both.top; y < both.bottom; ++y) {
        for (std::ptrdiff_t x = both.left; x < both.right; ++x) {
          const std::size_t i = whole_box(context_.map).place_of(x, y) - job.first;
          const double amount = patch.amounts[patch.box.place_of(x, y)];
          if (amount != 0 && i < job.count && is_pooled(job.outcomes[i]))
            found[i].emplace_back(&patch, amount);
        }
      }
    }
    return found;
  }

  /// To one pixel.
  static void add_patches(const Amounts& amounts, bool stays_positive, FilteredRows<Real>& row,
                          Outcome& outcome) {
    Real least = 0;
    for (const auto& [patch, amount] : amounts) {
      if (outcome.restored_at < 0) outcome.restored_at = patch->point;
      for (std::size_t k = 0, j = patch->window.first; k < patch->window.count; ++k, ++j) {
        row.values[j] += static_cast<Real>(amount * patch->spectrum[k]);
        least = std::min(least, row.values[j]);
        if (!row.errors.empty())
          row.errors[j] = static_cast<Real>(
              std::hypot(row.errors[j], std::sqrt(std::abs(amount) * patch->variances[k])));
      }
    }
    if (least < 0 && stays_positive)
      kernels::keep_positive<simd::Alone<Real>>(
          static_cast<int>(row.points), true, static_cast<const Real*>(nullptr), row.values.data());
  }

  const PoolContext<Real>& context_;
  const PoolModel& model_ = context_.model;
  const Cleaner& cleaner_ = context_.cleaner;
  std::size_t points_ = context_.map.points;
  bool on_card_;
  const simd::LaneKernels<Real>& lanes_ = simd::pick_lane_kernels<Real>(0);
  std::unique_ptr<PoolSteps<Real>> steps_;
  std::shared_ptr<Engine<Real>> plain_;
  AlignedBuffer input_, output_, converted_, rows_;
};

}  // namespace entrospec
