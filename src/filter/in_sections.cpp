#include "filter/in_sections.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

#include "base/option_checks.hpp"
#include "filter/derivative_errors.hpp"
#include "filter/wrapping_engine.hpp"
#include "fourier/synthesis.hpp"
#include "noise/strides.hpp"
#include "tables/between_points.hpp"
#include "tables/sections.hpp"
#include "tables/wide_bins.hpp"

namespace entrospec {
namespace {

/// Beside a section's taper. The whole spectrum stands in where the sections give no result.
constexpr double whole_weight = 1e-5;
constexpr std::size_t usual_memory = std::size_t{96} << 20;

/// Plain differences stand where their noise is under this share of their size.
constexpr double negligible_noise = 1e-3;

/// The weighted mean of several estimates of one value, and its error.
class Blend {
 public:
  void add(double value, double variance, double weight) {
    if (!(weight > 0) || !std::isfinite(value + variance + weight)) return;
    weight_ += weight;
    const double step = value - mean_;
    mean_ += step * (weight / weight_);
    squares_ += weight * (variance + step * (value - mean_));
  }
  [[nodiscard]] bool is_empty() const { return weight_ == 0; }
  [[nodiscard]] double mean() const { return mean_; }
  /// The estimates share their noise, so it does not average out. Their disagreement adds to it.
  [[nodiscard]] double variance() const { return squares_ / weight_; }

 private:
  double weight_ = 0, mean_ = 0, squares_ = 0;
};

class SectionOutcomes {
 public:
  void add(const Outcome& outcome) {
    if (outcome.status != Status::ok) return;
    ++count_;
    variances_ += outcome.noise * outcome.noise;
    scores_ += outcome.residual_score;
  }
  void conclude(Outcome& whole) const {
    if (count_ == 0) return;
    if (whole.status != Status::ok) whole.noise = std::sqrt(variances_ / count_);
    whole.status = Status::ok;
    whole.order = 0;
    // Sections that overlap are not separate trials.
    whole.residual_score = static_cast<float>(scores_ / std::sqrt(count_ * section_overlap));
  }

 private:
  double count_ = 0, variances_ = 0, scores_ = 0;
};

/// A section, or the bins.
struct Part {
  std::size_t points;
  Options options;
  NoiseModel noise;
};

template <class Real>
struct Sectioned {
  Options options;
  NoiseModel noise;
  Backend backend;
  std::size_t points;
  bool has_errors;
  /// Those of the whole spectrum, where a derivative has a second try.
  std::optional<Tables<Real>> tables;
  std::vector<Section> sections;
  std::optional<WideBins> bins;
  SparseRows<double> differences{};
  std::optional<BetweenPoints> from_bins{};
  /// One for each section, and then one for the bins.
  std::vector<Part> parts{};
  /// For as many of the parts as memory allows. The others' are made when their turn comes.
  std::deque<PartFilter<Real>> filters{};

  [[nodiscard]] NoiseModel share_of(const NoiseModel& whole, std::size_t part) const {
    return bins && part == sections.size() ? bins->noise_from(whole)
                                           : section_noise(whole, sections[part].points);
  }
};

template <class Real>
class SectionBlender {
 public:
  SectionBlender(const Sectioned<Real>& all, Worker<Real>& whole, int index)
      : all_(all), whole_(whole), points_(all.points), index_(index) {}

  FilteredRows<Real> operator()(std::size_t /*points*/, const std::vector<Real>& input,
                                const NoiseTables<Real>& noise) {
    FilteredRows<Real> result = blended(input, noise, nullptr);
    for (std::size_t i = 0; all_.tables && i < result.count(); ++i) {
      if (!kernels::has_result(result.outcomes[i].status)) continue;
      const std::vector<double> spectrum(&input[i * points_], &input[i * points_] + points_);
      // 0 counts all of the top band as unresolved.
      std::vector<double> filtered_noise(points_);
      if (result.outcomes[i].status == Status::ambiguous) {
        try_again(*all_.tables, spectrum, i, result, filtered_noise);
      } else {
        filtered_noise = noise_at_points(all_.noise, spectrum, result.outcomes[i].noise);
      }
      if (all_.has_errors) add_to_errors(spectrum, filtered_noise, i, result);
    }
    return result;
  }

 private:
  /// Plain differences are of no use with noise in them. The status stays, since what the strides
  /// show may not be noise after all. Sets `deviations` if it filters.
  void try_again(const Tables<Real>& tables, const std::vector<double>& spectrum, std::size_t i,
                 FilteredRows<Real>& result, std::vector<double>& deviations) {
    const std::optional<StrideNoise> noise = noise_by_strides(spectrum);
    if (!noise) return;
    const std::span values = rows_of(result.values, points_)[i];
    const auto is_negligible = [](Real value, double error) {
      return !(error > negligible_noise * std::abs(value));
    };
    if (std::ranges::equal(values, errors_of_differences(all_.differences, noise->deviations),
                           is_negligible))
      return;
    const NoiseModel model = noise->checked().model;
    FilteredRows<Real> smoothed =
        blended({spectrum.begin(), spectrum.end()}, make_noise_tables(model, tables), &model);
    if (smoothed.outcomes[0].status != Status::ok) return;
    blend_resolved_stretches(spectrum, model, smoothed);
    const Outcome flagged = result.outcomes[i];
    smoothed.copy_to(0, result.job(), i);
    result.outcomes[i] = flagged;
    deviations = noise->deviations;
  }

  /// Fringes that fill the band in one place leave the whole no cutoff, so the rest is filtered
  /// without them too.
  void blend_resolved_stretches(const std::vector<double>& spectrum, const NoiseModel& model,
                                FilteredRows<Real>& smoothed) {
    blends_.assign(points_, {});
    blend(smoothed, {{0, points_}, std::vector(points_, 1.0)});
    for (const Section& section : resolved_stretches(spectrum, model.profile)) {
      const auto [first, count] = section.points;
      FilteredRows<Real> rows({&spectrum[first], &spectrum[first] + count}, count, all_.has_errors);
      PartFilter<Real>(count, section_options(all_.options, section.points),
                       section_noise(model, section.points), all_.backend, {1, sizeof(Real), 1})
          .run(0, rows);
      blend(rows, section);
    }
    take_blends(0, smoothed);
  }

  void take_blends(std::size_t i, FilteredRows<Real>& result) const {
    for (std::size_t k = i * points_; k < (i + 1) * points_; ++k) {
      if (blends_[k].is_empty()) continue;
      result.values[k] = static_cast<Real>(blends_[k].mean());
      if (all_.has_errors) result.errors[k] = static_cast<Real>(std::sqrt(blends_[k].variance()));
    }
  }

  void add_to_errors(const std::vector<double>& spectrum, const std::vector<double>& noise,
                     std::size_t i, FilteredRows<Real>& result) const {
    const std::span own = rows_of(result.errors, points_)[i];
    const std::vector<double> values(&result.values[i * points_],
                                     &result.values[i * points_] + points_);
    std::vector<double> errors(own.begin(), own.end());
    if (const int cutoff = result.outcomes[i].cutoff; cutoff > 0)
      allow_for_weak_lines(values, static_cast<double>(points_) / cutoff, errors);
    const std::vector<double> unresolved = errors_of_unresolved(all_.differences, spectrum, noise);
    for (std::size_t j = 0; j < points_; ++j)
      own[j] =
          std::isfinite(values[j]) ? static_cast<Real>(std::fmax(errors[j], unresolved[j])) : NAN;
  }

  /// The parts take their own noise models, or else their share of `stated`.
  FilteredRows<Real> blended(const std::vector<Real>& input, const NoiseTables<Real>& noise,
                             const NoiseModel* stated) {
    FilteredRows<Real> result = filter(whole_, noise, {input, points_, all_.has_errors});
    if (all_.sections.empty() || noise.settings.passes_through) return result;
    blends_.assign(input.size(), {});
    blend(result, {{0, points_}, std::vector(points_, whole_weight)});
    std::vector<SectionOutcomes> seen(result.count());
    for (std::size_t s = 0; s < all_.sections.size(); ++s) {
      const auto [first, width] = all_.sections[s].points;
      std::vector<Real> part;
      for (std::size_t start = first; start < input.size(); start += points_)
        part.insert(part.end(), &input[start], &input[start] + width);
      const FilteredRows<Real> found = filter_part(s, std::move(part), stated);
      blend(found, all_.sections[s]);
      for (std::size_t i = 0; i < result.count(); ++i) seen[i].add(found.outcomes[i]);
    }
    for (std::size_t i = 0; i < result.count(); ++i) {
      if (!is_covered(result, i)) continue;
      seen[i].conclude(result.outcomes[i]);
      take_blends(i, result);
    }
    if (all_.bins && all_.from_bins)
      use_wide_bins(*all_.bins, *all_.from_bins, input, stated, result);
    return result;
  }

  [[nodiscard]] FilteredRows<Real> filter_part(std::size_t index, std::vector<Real> values,
                                               const NoiseModel* stated) const {
    const Part& part = all_.parts[index];
    FilteredRows<Real> rows(std::move(values), part.points, all_.has_errors);
    std::optional<PartFilter<Real>> made;
    const PartFilter<Real>& own =
        index < all_.filters.size()
            ? all_.filters[index]
            : made.emplace(part.points, part.options, part.noise, all_.backend,
                           Workload{rows.count(), sizeof(Real), 1});
    std::optional<NoiseTables<Real>> noise;
    if (stated != nullptr) noise = make_noise_tables(all_.share_of(*stated, index), own.tables);
    own.run(made ? 0 : index_, rows, noise ? &*noise : nullptr);
    return rows;
  }

  /// Weighing by the error passes over a section's ends, and whatever its guard gave back raw.
  void blend(const FilteredRows<Real>& found, const Section& section) {
    const auto [first, width] = section.points;
    for (std::size_t i = 0; i < found.outcomes.size(); ++i) {
      for (std::size_t j = 0; j < width && found.outcomes[i].status == Status::ok; ++j) {
        const double variance = all_.has_errors ? std::pow(found.errors[i * width + j], 2) : 1;
        blends_[i * points_ + first + j].add(found.values[i * width + j], variance,
                                             section.taper[j] / variance);
      }
    }
  }

  /// A whole spectrum can be ambiguous for its uneven noise, and yet each of its sections plain.
  [[nodiscard]] bool is_covered(const FilteredRows<Real>& whole, std::size_t i) const {
    const Status status = whole.outcomes[i].status;
    if (status != Status::ambiguous) return status == Status::ok;
    for (std::size_t k = i * points_; k < (i + 1) * points_; ++k) {
      if (blends_[k].is_empty() && std::isfinite(whole.values[k])) return false;
    }
    return true;
  }

  void use_wide_bins(const WideBins& bins, const BetweenPoints& from_bins,
                     std::span<const Real> input, const NoiseModel* stated,
                     FilteredRows<Real>& result) const {
    const std::vector<Real> means = bins.binned(input, points_);
    const FilteredRows<Real> found = filter_part(all_.sections.size(), means, stated);
    const auto [first, count] = bins.points;
    const auto row = [&](const std::vector<Real>& rows, std::size_t i) {
      const std::span own = rows_of(rows, found.points)[i];
      return std::vector<double>(own.begin(), own.end());
    };
    for (std::size_t i = 0; i < found.outcomes.size(); ++i) {
      if (found.outcomes[i].status != Status::ok || result.outcomes[i].status != Status::ok)
        continue;
      // Fringes that the bins do not resolve pass for noise there.
      if (found.outcomes[i].noise > 2 * result.outcomes[i].noise) continue;
      Estimates wide{std::vector<double>(count), std::vector<double>(count)};
      Estimates fine = wide;
      from_bins.values(row(found.values, i), wide.values.data());
      if (all_.has_errors) from_bins.errors(row(found.errors, i), wide.variances.data());
      const std::size_t start = i * points_ + first;
      for (std::size_t j = 0; j < count; ++j) {
        wide.variances[j] *= wide.variances[j];
        fine.values[j] = result.values[start + j];
        fine.variances[j] = all_.has_errors ? std::pow(result.errors[start + j], 2) : 1;
      }
      prefer_wide_bins(bins, row(means, i), wide, fine);
      for (std::size_t j = 0; j < count; ++j) {
        result.values[start + j] = static_cast<Real>(fine.values[j]);
        if (all_.has_errors)
          result.errors[start + j] = static_cast<Real>(std::sqrt(fine.variances[j]));
      }
    }
  }

  const Sectioned<Real>& all_;
  Worker<Real>& whole_;
  std::size_t points_;
  int index_;
  std::vector<Blend> blends_;
};

bool has_second_try(const Options& options) {
  return options.derivative > 0 && is_bounded(options);
}

}  // namespace

bool blends_on_host(std::size_t points, const Options& options, const NoiseModel& noise) {
  return has_second_try(options) || !sections_for(points, options, noise).empty();
}

template <class Real>
std::shared_ptr<Engine<Real>> in_sections(std::shared_ptr<Engine<Real>> whole, std::size_t points,
                                          const Options& options, const NoiseModel& noise,
                                          Workload workload) {
  if (!blends_on_host(points, options, noise)) return whole;
  int workers = whole->worker_count();
  workload.input_sample_bytes = sizeof(Real);
  workload.spectra = std::min(whole->chunk_spectra(), wrapped_at_once(points)) * workers;
  Sectioned<Real> all{options,
                      noise,
                      whole->backend(),
                      points,
                      has_local_stage(options),
                      {},
                      sections_for(points, options, noise),
                      {}};
  if (has_second_try(options)) {
    all.tables = make_tables<Real>(points, options);
    all.differences = make_grid(static_cast<int>(points), options).differences;
  }
  if (!all.sections.empty()) all.bins = wide_bins_for(points, options);
  const bool has_models = noise.sections.size() == all.sections.size() + (all.bins ? 1 : 0);
  for (const Section& section : all.sections)
    all.parts.push_back({section.points.count, section_options(options, section.points), {}});
  if (const auto& bins = all.bins) {
    all.from_bins.emplace(bins->axis, bins->places);
    all.parts.push_back({bins->axis.size(), bins->options_for(options), {}});
  }
  for (std::size_t part = 0; part < all.parts.size(); ++part)
    all.parts[part].noise = has_models ? noise.sections[part] : all.share_of(noise, part);
  const std::size_t memory = std::max(workload.memory, usual_memory);
  for (std::size_t kept = points; const Part& part : all.parts) {
    kept += part.points;
    if (kept * part_bytes_for_a_point > memory) break;
    all.filters.emplace_back(part.points, part.options, part.noise, all.backend, workload);
    workers = std::min(workers, all.filters.back().engine->worker_count());
  }
  return std::make_shared<WrappingEngine<Real, Sectioned<Real>, SectionBlender<Real>>>(
      std::move(whole), std::move(all), workers);
}

template std::shared_ptr<Engine<float>> in_sections(std::shared_ptr<Engine<float>>, std::size_t,
                                                    const Options&, const NoiseModel&, Workload);
template std::shared_ptr<Engine<double>> in_sections(std::shared_ptr<Engine<double>>, std::size_t,
                                                     const Options&, const NoiseModel&, Workload);

}  // namespace entrospec
