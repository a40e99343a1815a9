#include "measure/measurement.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/region_values.hpp"
#include "io/steps.hpp"
#include "measure/findings.hpp"
#include "measure/region_means.hpp"
#include "measure/result_table.hpp"

namespace entrospec::measure {
namespace {

class Measurer {
 public:
  Measurer(const Spec& spec, const Regions& regions, std::span<const double> mask,
           const pipeline::Progress& progress)
      : spec_(spec), regions_(regions), progress_(progress) {
    if (!mask.empty()) mask_.emplace(mask);
    found_.places = place_features(spec, regions.offered);
    for (RegionPlan& plan : plan_regions(spec, found_.places))
      measured_.push_back({std::move(plan)});
  }

  Measurement run() {
    prepare();
    const std::size_t pixels = prepared_.front().region.spectra();
    std::vector<pipeline::Task> tasks;
    for (std::size_t r = 0; r < measured_.size(); ++r) {
      const GaugeSource gauge = [this, r](const pipeline::RunFacts& facts) {
        return gauge_for(r, facts);
      };
      const double step = mean_step(offered(r).axis);
      tasks.push_back(
          {prepared_[r], mask_ ? region_sink(prepared_[r], gauge, step, *mask_, measured_[r].sums)
                               : pixel_sink(prepared_[r], gauge, pixels, measured_[r].sums)});
    }
    run_regions(tasks, {.progress = progress_});
    std::vector<io::Region> sums;
    for (std::size_t r = 0; r < measured_.size(); ++r) {
      const MeasuredRegion& region = measured_[r];
      sums.push_back(region.sums.rows);
      found_.runs.emplace_back(region.plan.region, region.sums.result);
      if (!mask_ && region.sums.result.facts.pool && !region.truth.samples)
        try_again(r, prepared_, measured_);
    }
    const SumHomes homes = find_homes();
    const Quantities quantities(spec_, homes);
    const Quantities judged = quantities.with_total();
    describe_regions();
    Corrections corrections = judge_features(homes);
    warn_of_few_counts(homes);
    const auto adjustments = std::make_shared<const Adjustments>(
        Adjustments{judge_trials(spec_, measured_, judged, homes, found_), std::move(corrections),
                    offset_.error});
    found_.values = evaluated(quantities, sums, adjustments, shift_columns());
    append(warnings_from_rows(spec_, judged, evaluated(judged, sums, adjustments)),
           found_.warnings);
    if (mask_) {
      found_.values = with_region_columns(found_.values, *mask_);
    } else {
      found_.values.labels = prepared_.front().region.labels;
      found_.values.coordinates = io::coordinates_of(prepared_.front().region);
      found_.values.cycle_times = prepared_.front().region.cycle_times;
    }
    return std::move(found_);
  }

 private:
  static void append(const std::vector<std::string>& more, std::vector<std::string>& to) {
    to.insert(to.end(), more.begin(), more.end());
  }

  [[nodiscard]] const OfferedRegion& offered(std::size_t r) const {
    return regions_.offered[measured_[r].plan.region];
  }

  void prepare() {
    std::vector<std::size_t> wanted;
    wanted.reserve(measured_.size());
    for (const MeasuredRegion& region : measured_) wanted.push_back(region.plan.region);
    prepared_ = regions_.prepare(wanted);
    const Options& options = prepared_.front().options;
    if (options.derivative > 0 || options.deconvolve > 0 || options.method == Method::burg)
      throw OptionError(
          "measure conflicts with --derivative, --deconvolve and --method burg, which change the "
          "bands");
    const io::Region& first = prepared_.front().region;
    for (const pipeline::PreparedRegion& own : prepared_) {
      if (own.region.shape == first.shape) continue;
      throw OptionError(fmt::format(
          "the bands are in regions of different shapes, ({}) and ({}); measure them apart",
          fmt::join(first.shape, ", "), fmt::join(own.region.shape, ", ")));
    }
    if (mask_ && mask_->places.size() != first.spectra())
      throw OptionError(fmt::format("the mask has {} pixels, and the map {}", mask_->places.size(),
                                    first.spectra()));
  }

  /// A pixel is as charged in a region that is too weak to show it as in the first that does.
  [[nodiscard]] std::optional<PixelShifts> shifts_of_another(std::size_t region) const {
    for (std::size_t r = 0; r < measured_.size() && !prepared_[region].aligned_by.shifts; ++r) {
      if (measured_[r].model && measured_[r].model->shifts.any()) return measured_[r].model->shifts;
      if (prepared_[r].aligned_by.shifts) return shifts_by_alignment(r);
    }
    return std::nullopt;
  }

  [[nodiscard]] PixelShifts shifts_by_alignment(std::size_t r) const {
    return {prepared_[r].aligned_by.shifts, mean_step(offered(r).axis)};
  }

  /// The regions start in their order, so the reference has set the offset by the time of the
  /// others.
  Gauge gauge_for(std::size_t r, const pipeline::RunFacts& facts) {
    const std::optional<PixelShifts> borrowed = shifts_of_another(r);
    const auto& model = measured_[r].model =
        std::make_shared<const RegionModel>(spec_, measured_[r].plan, offered(r).axis, prepared_[r],
                                            facts, borrowed.value_or(shifts_by_alignment(r)),
                                            regions_.wants_shifts && !borrowed, offset_, progress_);
    measured_[r].has_own_shifts = !borrowed && model->shifts.any();
    return {model->sums(), model->noise, model->shifts};
  }

  [[nodiscard]] SumHomes find_homes() const {
    SumHomes homes{.features = std::vector<SumHomes::OfFeature>(spec_.features.size())};
    for (std::size_t r = 0; r < measured_.size(); ++r) {
      const RegionPlan& plan = measured_[r].plan;
      std::size_t next = 0;
      const RowLayout layout = homes.layouts.emplace_back(measured_[r].model->sums().layout());
      for (const std::size_t f : plan.bands) homes.features[f] = {r, std::exchange(next, next + 2)};
      for (std::size_t k = 0; k < plan.fits.size(); ++k) {
        homes.fits.push_back(
            {r,
             k,
             next,
             measured_[r].model->fits[k],
             {measured_[r].sums.rows, layout, k, measured_[r].model->noise.smooth_gain()}});
        for (const std::size_t f : plan.fits[k].lines) homes.features[f] = {r, next++};
      }
    }
    return homes;
  }

  void describe_regions() {
    for (std::size_t r = 0; r < measured_.size(); ++r)
      judge_region(spec_, measured_[r], offered(r), found_);
    const pipeline::PreparedRegion& first = prepared_.front();
    if (first.options.energy_constant > 0 && first.region.incidence.empty())
      found_.notes.emplace_back(
          "only the axis was turned to energy, as suits an absorbance. An intensity for each unit "
          "of "
          "wavelength must first be multiplied by the square of the wavelength, or its centroids "
          "are too high");
    if (!spec_.reference) return;
    found_.offset = offset_.value;
    found_.notes.push_back(fmt::format(
        "every axis was shifted by {:+.4f} +- {:.4f}, to put {} at {}", -offset_.value,
        offset_.error, spec_.features[spec_.reference->feature].title(), spec_.reference->energy));
  }

  Corrections judge_features(const SumHomes& homes) {
    std::vector<std::size_t> peaks(spec_.features.size());
    bool spoil_percent = false;
    auto fit = homes.fits.begin();
    for (std::size_t r = 0; r < measured_.size(); ++r) {
      const RegionPlan& plan = measured_[r].plan;
      const RegionModel& model = *measured_[r].model;
      for (std::size_t k = 0; k < plan.bands.size(); ++k) {
        const Feature& band = spec_.features[plan.bands[k]];
        const bool is_sound =
            judge_band(band, spec_.under_bands, model.bands[k], model, offered(r), found_);
        spoil_percent |= !is_sound && band.sensitivity > 0;
        peaks[plan.bands[k]] = peak_of(model.bands[k], model);
      }
      for (std::size_t k = 0; k < plan.fits.size(); ++k) {
        judge_lines(spec_, plan.fits[k], *model.fits[k], fit++->stray, model, offered(r), found_);
        for (std::size_t line = 0; const LineShape& shape : model.fits[k]->model.shapes)
          peaks[plan.fits[k].lines[line++]] = nearest_point(*model.axis, shape[Trait::position]);
      }
    }
    Corrections corrections = find_corrections(spec_, regions_.offered, found_.places, peaks);
    corrections.spoil_percent |= spoil_percent;
    for (std::vector<double>& own : corrections.divisors) {
      if (mask_ && own.size() > 1) own = mask_->means_of([&](std::size_t i) { return own[i]; });
    }
    found_.corrected_for_time = corrections.for_time;
    found_.corrected_for_transmission = corrections.for_transmission;
    append(corrections.notes, found_.notes);
    append(corrections.warnings, found_.warnings);
    return corrections;
  }

  /// Each has all that was taken off a pixel's axis. The first is for any region without its own.
  [[nodiscard]] std::vector<Column> shift_columns() const {
    std::vector<Column> columns;
    for (std::size_t r = 0; r < measured_.size() && regions_.wants_shifts; ++r) {
      if (!measured_[r].has_own_shifts &&
          (r > 0 || std::ranges::any_of(measured_, &MeasuredRegion::has_own_shifts)))
        continue;
      Column& column = columns.emplace_back(Column{
          columns.empty() ? "shift" : spec_.features[measured_[r].first_feature()].name + ".shift",
          [shifts = measured_[r].model->shifts, offset = offset_.value](std::size_t i) {
            return offset + shifts.at(i);
          }});
      if (mask_)
        column.value = [means = mask_->means_of(column.value)](std::size_t i) { return means[i]; };
    }
    return columns;
  }

  void warn_of_few_counts(const SumHomes& homes) {
    for (std::size_t f = 0; f < homes.features.size() && !mask_; ++f) {
      const PixelSums& sums = measured_[homes.features[f].region].sums;
      const double share = static_cast<double>(sums.with_few_counts[homes.features[f].sum]) /
                           static_cast<double>(sums.rows.spectra());
      if (share <= notable_share) continue;
      found_.warnings.push_back(
          fmt::format("{} has too few counts for its errors to hold in {:.0f}% of the pixels; "
                      "measure --regions sums whole parts of the map",
                      io::excerpt(spec_.features[f].name), 100 * share));
    }
  }

  const Spec& spec_;
  const Regions& regions_;
  const pipeline::Progress& progress_;
  std::optional<MaskRegions> mask_;
  std::vector<pipeline::PreparedRegion> prepared_;
  std::vector<MeasuredRegion> measured_;
  Offset offset_;
  Measurement found_{};
};

}  // namespace

Measurement measure_features(const Spec& spec, const Regions& regions, std::span<const double> mask,
                             const pipeline::Progress& progress) {
  return Measurer(spec, regions, mask, progress).run();
}

}  // namespace entrospec::measure
