#include "report/survey.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/option_checks.hpp"
#include "base/sample_rows.hpp"
#include "io/region_values.hpp"

namespace entrospec::report {
namespace {

/// In each third of the axis, the point where the sampled spectra differ most.
std::vector<std::size_t> telling_points(const std::vector<Example>& sample, std::size_t points) {
  std::vector<double> spread(points);
  for (std::size_t i = 1; i < sample.size(); ++i) {
    for (std::size_t j = 1; j + 1 < points; ++j) {
      const auto smooth = [j](const Example& example) {
        return example.raw[j - 1] + example.raw[j] + example.raw[j + 1];
      };
      spread[j] += std::fmax(std::abs(smooth(sample[i]) - smooth(sample[i - 1])), 0);
    }
  }
  std::vector<std::size_t> found(3);
  for (std::size_t third = 0; third < 3; ++third) {
    found[third] = std::max_element(spread.data() + points * third / 3,
                                    spread.data() + points * (third + 1) / 3) -
                   spread.data();
  }
  return found;
}

int state_of(const Outcome& outcome) {
  // A spike also explains why a pixel is unusual.
  if (outcome.unusual) return outcome.spikes > 0 ? 5 : 7;
  if (pipeline::is_suspicious(outcome) || pipeline::has_kept_noise(outcome)) return 6;
  return outcome.spikes > 0 && outcome.status == Status::ok ? 5 : static_cast<int>(outcome.status);
}

/// A spectrum that was passed through comes before any that was filtered.
double badness(const Outcome& outcome) {
  if (outcome.status != Status::ok) return -HUGE_VAL;
  return (pipeline::has_kept_noise(outcome) ? -outcome.residual_score : outcome.residual_score) +
         (outcome.unusual ? 1000.0 : 0.0);
}

class Surveyor {
 public:
  Surveyor(const io::Region& region, std::size_t bytes)
      : region_(region), points_(region.points), cube_bytes_(bytes - bytes / 20) {
    for (const Chunk& row :
         sample_rows(region.spectra(), std::clamp<std::size_t>((1U << 18U) / points_, 1, 63)))
      sample_.push_back({row.first, io::read_rows(region, row)});
    const bool is_map = region.width() > 1 && region.width() < region.spectra();
    survey_.samples = is_map ? region.width() : region.spectra();
    survey_.lines = region.spectra() / survey_.samples;
    most_flagged_ = std::min(std::clamp<std::size_t>(bytes / 100'000, 1, 24), region.spectra());
    survey_.reduction = reduction_for(survey_.lines, survey_.samples, points_, cube_bytes_);
    survey_.flagged_reduction = reduction_for(1, 1, points_, bytes / 20 / most_flagged_);
    survey_.cube = Cube(survey_.reduction);
    const std::size_t stride = survey_.reduction.stride;
    survey_.states.resize(parts_of(survey_.lines, stride) * parts_of(survey_.samples, stride));
    if (!is_map) return;
    picture_stride_ = parts_of(std::max(survey_.samples, survey_.lines), picture_side);
    Image blank{parts_of(survey_.samples, picture_stride_),
                parts_of(survey_.lines, picture_stride_)};
    blank.values.assign(blank.width * blank.height, NAN);
    survey_.noise = survey_.status = blank;
    for (const std::size_t point : telling_points(sample_, points_))
      survey_.bands.push_back({point, blank, blank});
  }

  /// Where they are those of the region's own points.
  void prefer_scores(const PoolModel& model) {
    const auto bin = ScoreCube::bin_for(region_.spectra(), model, cube_bytes_);
    if (survey_.reduction.stride == 1 || survey_.lines == 1 || !bin ||
        model.factors.points != points_)
      return;
    survey_.reduction = {1, *bin, false};
    survey_.score_cube.emplace(model, *bin, cube_bytes_);
    survey_.states.assign(region_.spectra(), 0);
  }

  template <class Real>
  void keep(const Job<Real>& job) {
    for (std::size_t i = 0; i < job.count; ++i) {
      keep_examples(job, i);
      keep_for_script(job, i);
      keep_if_flagged(job, i);
      if (!survey_.bands.empty()) keep_for_pictures(job, i);
    }
  }

  const RegionSurvey& finish(const pipeline::RegionResult& result) {
    survey_.tally = result.tally;
    survey_.facts = result.facts;
    survey_.worst.raw = io::read_rows(region_, {survey_.worst.index, 1});
    std::erase_if(sample_,
                  [](const Example& example) { return example.outcome.status != Status::ok; });
    std::ranges::sort(sample_, {}, [](const Example& example) { return badness(example.outcome); });
    survey_.typical = sample_.empty() ? survey_.worst : sample_[(sample_.size() - 1) / 2];
    return survey_;
  }

 private:
  /// The most pixels that a static image has across.
  static constexpr std::size_t picture_side = 224;

  template <class Real>
  static CubeRow row_of(const Job<Real>& job, std::size_t i, std::size_t bin) {
    return {binned<Real>(input_of<Real>(job, {i, 1}), bin), binned<Real>(job.output_rows()[i], bin),
            job.uncertainty != nullptr ? binned<Real>(job.uncertainty_rows()[i], bin)
                                       : std::vector<double>{}};
  }

  /// Of the cells that take every `stride` lines and samples: this spectrum's, and whether it is
  /// the one taken.
  [[nodiscard]] std::pair<std::size_t, bool> cell_of(std::size_t index, std::size_t stride) const {
    const std::size_t line = index / survey_.samples;
    const std::size_t sample = index % survey_.samples;
    return {line / stride * parts_of(survey_.samples, stride) + sample / stride,
            line % stride == 0 && sample % stride == 0};
  }

  template <class Real>
  void keep_examples(const Job<Real>& job, std::size_t i) {
    const std::size_t index = job.first + i;
    const auto keep = [&](Example& example) {
      example.index = index;
      example.filtered = output_of<double>(job, {i, 1});
      example.outcome = job.outcomes[i];
    };
    if (sampled_ < sample_.size() && sample_[sampled_].index == index) keep(sample_[sampled_++]);
    if (index == 0 || badness(job.outcomes[i]) > badness(survey_.worst.outcome))
      keep(survey_.worst);
  }

  template <class Real>
  void keep_for_script(const Job<Real>& job, std::size_t i) {
    const auto [cell, is_taken] = cell_of(job.first + i, survey_.reduction.stride);
    survey_.states[cell] =
        std::max(survey_.states[cell], static_cast<char>(state_of(job.outcomes[i])));
    if (!is_taken) return;
    const CubeRow row = row_of(job, i, survey_.reduction.bin);
    if (survey_.score_cube) {
      const std::size_t rank = job.scores->estimates.size() / job.count;
      survey_.score_cube->add(
          row, std::span(job.scores->estimates).subspan(i * rank, rank),
          job.scores->sources[i] == PooledScores::Source::model && job.outcomes[i].gaps == 0);
    } else {
      survey_.cube.add(row);
    }
    const std::vector<Real> raw = input_of<Real>(job, {i, 1});
    for (std::size_t j = 0; j < points_ && job.outcomes[i].status == Status::ok; ++j) {
      const double removed = raw[j] - job.output[i * points_ + j];
      const double error = job.uncertainty != nullptr ? job.uncertainty[i * points_ + j] : 0;
      if (!std::isfinite(removed + error)) continue;
      ++survey_.removal.count;
      survey_.removal.removed += removed * removed;
      survey_.removal.error += error * error;
    }
  }

  template <class Real>
  void keep_if_flagged(const Job<Real>& job, std::size_t i) {
    const Outcome& outcome = job.outcomes[i];
    const int state = state_of(outcome);
    if (state < static_cast<int>(Status::not_positive)) return;
    ++survey_.flagged_count;
    const bool lost_signal = pipeline::is_suspicious(outcome);
    const double gravity = (lost_signal ? 1e6 : 0) + 1e3 * state +
                           std::fmin(std::fmax(outcome.residual_score, 0), 999);
    std::vector<Flagged>& flagged = survey_.flagged;
    const auto place =
        std::ranges::upper_bound(flagged, gravity, std::greater(), &Flagged::badness);
    if (std::cmp_greater_equal(place - flagged.begin(), most_flagged_)) return;
    flagged.insert(place,
                   {job.first + i, state, gravity, row_of(job, i, survey_.flagged_reduction.bin)});
    if (flagged.size() > most_flagged_) flagged.pop_back();
  }

  template <class Real>
  void keep_for_pictures(const Job<Real>& job, std::size_t i) {
    const auto [cell, is_taken] = cell_of(job.first + i, picture_stride_);
    survey_.status.values[cell] = std::fmax(survey_.status.values[cell], state_of(job.outcomes[i]));
    if (!is_taken) return;
    survey_.noise.values[cell] = job.outcomes[i].noise;
    const std::vector<Real> raw = input_of<Real>(job, {i, 1});
    for (Band& band : survey_.bands) {
      band.before.values[cell] = raw[band.point];
      band.after.values[cell] = job.output[i * points_ + band.point];
    }
  }

  const io::Region& region_;
  std::size_t points_, cube_bytes_;
  std::vector<Example> sample_;
  std::size_t sampled_ = 0, most_flagged_ = 0, picture_stride_ = 1;
  RegionSurvey survey_{};
};

}  // namespace

pipeline::Sink survey_sink(const pipeline::PreparedRegion& prepared, std::size_t bytes,
                           const std::function<void(const RegionSurvey&)>& use) {
  const auto own = std::make_shared<Surveyor>(prepared.region, bytes);
  return {.needs_input = true,
          .needs_uncertainty = has_local_stage(prepared.options),
          .needs_scores = true,
          .start =
              [own](int /*workers*/, const pipeline::RunFacts& found) {
                if (found.pool) own->prefer_scores(*found.pool);
              },
          .in_order = [own](int /*worker*/, const auto& job) { own->keep(job); },
          .finish = [=](const pipeline::RegionResult& result) { use(own->finish(result)); }};
}

}  // namespace entrospec::report
