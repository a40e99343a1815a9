#include "filter/in_sections.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

#include "base/option_checks.hpp"
#include "engine/choice/backends.hpp"
#include "filter/filtered_rows.hpp"
#include "tables/between_points.hpp"
#include "tables/sections.hpp"
#include "tables/wide_bins.hpp"

namespace entrospec {
namespace {

/// Beside a section's taper. The whole spectrum stands in where the sections give no result.
constexpr double whole_weight = 1e-5;
/// About what a section's tables and one worker's rows take for each of its points, in double.
constexpr std::size_t bytes_for_a_point = 1200;
constexpr std::size_t usual_memory = std::size_t{96} << 20;

/// The sums of so many spectra take little memory, and fill the CPU's lanes.
std::size_t blended_at_once(std::size_t points) {
  return std::max<std::size_t>((std::size_t{1} << 18) / points, 8);
}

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

/// It must not move, since its engine points to its tables.
template <class Real>
struct PartFilter {
  PartFilter(const Part& part, Backend backend, const Workload& workload)
      : tables(make_tables<Real>(part.points, part.options)),
        noise(make_noise_tables(part.noise, tables)),
        engine(make_engine(backend, tables, workload)) {}

  Tables<Real> tables;
  NoiseTables<Real> noise;
  std::unique_ptr<Engine<Real>> engine;
};

template <class Real>
struct Sectioned {
  std::shared_ptr<Engine<Real>> whole;
  std::size_t points;
  bool has_errors;
  std::vector<Section> sections;
  std::optional<WideBins> bins;
  std::optional<BetweenPoints> from_bins{};
  /// One for each section, and then one for the bins.
  std::vector<Part> parts{};
  /// For as many of the parts as memory allows. The others' are made when their turn comes.
  std::deque<PartFilter<Real>> filters{};
};

template <class Real>
class SectionedWorker final : public Worker<Real> {
 public:
  SectionedWorker(const Sectioned<Real>& all, int index)
      : all_(all), points_(all.points), index_(index) {}

  void* input_buffer() override { return all_.whole->worker(index_).input_buffer(); }
  Real* output_buffer() override { return all_.whole->worker(index_).output_buffer(); }

  void run(const Job<Real>& job) override {
    if (job.noise->settings.passes_through) return all_.whole->worker(index_).run(job);
    for_each_chunk({0, job.count}, blended_at_once(points_), 1,
                   [&](int, Chunk rows) { run_rows(job, rows); });
  }

 private:
  void run_rows(const Job<Real>& job, Chunk rows) {
    const std::vector<Real> input = input_of<Real>(job, rows);
    FilteredRows<Real> result =
        filter(all_.whole->worker(index_), *job.noise, {input, points_, all_.has_errors});
    blends_.assign(input.size(), {});
    blend(result, {{0, points_}, std::vector(points_, whole_weight)});
    std::vector<SectionOutcomes> seen(rows.count);
    for (std::size_t s = 0; s < all_.sections.size(); ++s) {
      const auto [first, width] = all_.sections[s].points;
      std::vector<Real> part;
      for (std::size_t start = first; start < input.size(); start += points_)
        part.insert(part.end(), &input[start], &input[start] + width);
      const FilteredRows<Real> found = filter_part(s, std::move(part));
      blend(found, all_.sections[s]);
      for (std::size_t i = 0; i < rows.count; ++i) seen[i].add(found.outcomes[i]);
    }
    for (std::size_t i = 0; i < rows.count; ++i) {
      if (!is_covered(result, i)) continue;
      seen[i].conclude(result.outcomes[i]);
      for (std::size_t k = i * points_; k < (i + 1) * points_; ++k) {
        if (blends_[k].is_empty()) continue;
        result.values[k] = static_cast<Real>(blends_[k].mean());
        if (all_.has_errors) result.errors[k] = static_cast<Real>(std::sqrt(blends_[k].variance()));
      }
    }
    if (all_.bins && all_.from_bins) use_wide_bins(*all_.bins, *all_.from_bins, input, result);
    std::ranges::copy(result.outcomes, job.outcomes + rows.first);
    simd::pick_lane_kernels<Real>(0).from_rows(
        result.values.data(), {job.output_stride, points_, rows.first, rows.count}, job.output);
    if (job.uncertainty != nullptr)
      std::ranges::copy(result.errors, job.uncertainty + rows.first * points_);
  }

  [[nodiscard]] FilteredRows<Real> filter_part(std::size_t part, std::vector<Real> values) const {
    FilteredRows<Real> rows(std::move(values), all_.parts[part].points, all_.has_errors);
    std::optional<PartFilter<Real>> made;
    const PartFilter<Real>& own = part < all_.filters.size()
                                      ? all_.filters[part]
                                      : made.emplace(all_.parts[part], all_.whole->backend(),
                                                     Workload{rows.count(), sizeof(Real), 1});
    for_each_chunk({0, rows.count()}, own.engine->chunk_spectra(), 1, [&](int, Chunk some) {
      own.engine->worker(made ? 0 : index_).run(rows.job(&own.noise).part(some));
    });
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
                     std::span<const Real> input, FilteredRows<Real>& result) const {
    const std::vector<Real> means = bins.binned(input, points_);
    const FilteredRows<Real> found = filter_part(all_.sections.size(), means);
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
  std::size_t points_;
  int index_;
  std::vector<Blend> blends_;
};

template <class Real>
class SectionedEngine final : public Engine<Real> {
 public:
  explicit SectionedEngine(Sectioned<Real> all) : all_(std::move(all)) {
    int count = all_.whole->worker_count();
    for (const auto& part : all_.filters) count = std::min(count, part.engine->worker_count());
    for (int i = 0; i < count; ++i) workers_.emplace_back(all_, i);
  }

  [[nodiscard]] Backend backend() const override { return all_.whole->backend(); }
  [[nodiscard]] std::string description() const override { return all_.whole->description(); }
  [[nodiscard]] std::size_t chunk_spectra() const override { return all_.whole->chunk_spectra(); }
  [[nodiscard]] int worker_count() const override { return static_cast<int>(workers_.size()); }
  Worker<Real>& worker(int index) override { return workers_[index]; }

 private:
  Sectioned<Real> all_;
  std::deque<SectionedWorker<Real>> workers_;
};

}  // namespace

template <class Real>
std::shared_ptr<Engine<Real>> in_sections(std::shared_ptr<Engine<Real>> whole, std::size_t points,
                                          const Options& options, const NoiseModel& noise,
                                          Workload workload) {
  std::vector<Section> sections = sections_for(points, options, noise);
  if (sections.empty()) return whole;
  const std::size_t at_once = std::min(whole->chunk_spectra(), blended_at_once(points));
  workload.input_sample_bytes = sizeof(Real);
  workload.spectra = at_once * whole->worker_count();
  Sectioned<Real> all{whole, points, has_local_stage(options), std::move(sections),
                      wide_bins_for(points, options)};
  const bool has_models = noise.sections.size() == all.sections.size() + (all.bins ? 1 : 0);
  for (const Section& section : all.sections) {
    all.parts.push_back(
        {section.points.count, section_options(options, section.points),
         has_models ? noise.sections[all.parts.size()] : section_noise(noise, section.points)});
  }
  if (const auto& bins = all.bins) {
    all.from_bins.emplace(bins->axis, bins->places);
    all.parts.push_back({bins->axis.size(), bins->options_for(options),
                         has_models ? noise.sections.back() : bins->noise_from(noise)});
  }
  const std::size_t memory = std::max(workload.memory, usual_memory);
  for (std::size_t kept = points; const Part& part : all.parts) {
    kept += part.points;
    if (kept * bytes_for_a_point > memory) break;
    all.filters.emplace_back(part, whole->backend(), workload);
  }
  return std::make_shared<SectionedEngine<Real>>(std::move(all));
}

template std::shared_ptr<Engine<float>> in_sections(std::shared_ptr<Engine<float>>, std::size_t,
                                                    const Options&, const NoiseModel&, Workload);
template std::shared_ptr<Engine<double>> in_sections(std::shared_ptr<Engine<double>>, std::size_t,
                                                     const Options&, const NoiseModel&, Workload);

}  // namespace entrospec
