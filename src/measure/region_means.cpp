#include "measure/region_means.hpp"

#include "measure/shared_noise.hpp"

namespace entrospec::measure {
namespace {

class RegionSummer {
 public:
  RegionSummer(const pipeline::PreparedRegion& prepared, Gauge gauge, double step,
               const MaskRegions& regions)
      : regions_(regions),
        gauge_(std::move(gauge)),
        step_(step),
        raw_(without_shifts(raw_values(prepared), gauge_.shifts, step)),
        widening_(raw_, gauge_.noise.sharing(), regions.numbers.size()),
        totals_(regions.numbers.size() * raw_.points),
        variances_(totals_.size()),
        counts_(totals_.size()) {}

  /// Takes the jobs in order.
  template <class Real>
  void add(const Job<Real>& job) {
    const std::vector<double> given = io::read_rows(raw_, job.chunk());
    std::vector<double> deviations(job.points);
    for (std::size_t i = 0; i < job.count; ++i) {
      const int place = regions_.places[job.first + i];
      widening_.add(job.first + i, place);
      if (place < 0) continue;
      const std::span raw = rows_of(given, job.points)[i];
      gauge_.noise.deviations(job.first + i, job.outcomes[i], output_of<double>(job, {i, 1}),
                              deviations);
      const double shift = gauge_.shifts.at(job.first + i) / step_;
      for (std::size_t j = 0, k = place * job.points; j < job.points; ++j, ++k) {
        if (!std::isfinite(raw[j])) continue;
        totals_[k] += raw[j];
        variances_[k] += std::pow(deviations[source_point(j, shift, job.points)], 2);
        ++counts_[k];
      }
    }
  }

  [[nodiscard]] io::Region sums() {
    const std::size_t size = gauge_.sums.layout().size();
    std::vector<double> rows(regions_.numbers.size() * size);
    std::vector<double> mean(raw_.points);
    std::vector<double> deviations(raw_.points);
    for (std::size_t r = 0; r < regions_.numbers.size(); ++r) {
      for (std::size_t j = 0, k = r * raw_.points; j < raw_.points; ++j, ++k) {
        mean[j] = totals_[k] / counts_[k];
        deviations[j] = std::sqrt(variances_[k] * widening_.of(r)) / counts_[k];
      }
      gauge_.sums.measure(mean, 0, {mean, deviations, gauge_.noise.correlations(0)},
                          rows_of(rows, size)[r]);
    }
    return {.shape = {regions_.numbers.size()},
            .points = size,
            .samples = io::memory_samples(std::move(rows), size)};
  }

 private:
  const MaskRegions& regions_;
  Gauge gauge_;
  double step_;
  io::Region raw_;
  GroupWidening widening_;
  std::vector<double> totals_, variances_, counts_;
};

}  // namespace

pipeline::Sink region_sink(const pipeline::PreparedRegion& prepared, const GaugeSource& gauge,
                           double step, const MaskRegions& regions, PixelSums& sums) {
  const auto summer = std::make_shared<std::unique_ptr<RegionSummer>>();
  return {.start =
              [=, &prepared, &regions](int /*workers*/, const pipeline::RunFacts& facts) {
                *summer = std::make_unique<RegionSummer>(prepared, gauge(facts), step, regions);
              },
          .in_order = [=](int /*worker*/, const auto& job) { (*summer)->add(job); },
          .finish =
              [=, &sums](const pipeline::RegionResult& result) {
                sums = {(*summer)->sums(), result};
              }};
}

}  // namespace entrospec::measure
