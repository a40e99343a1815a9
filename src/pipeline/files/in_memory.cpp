// A run whose outputs wait in memory until all are whole.
#include "io/output.hpp"
#include "pipeline/files/earlier_run.hpp"
#include "pipeline/files/writer.hpp"
#include "pipeline/input/series.hpp"

namespace entrospec::pipeline {
namespace {

/// Gives the region room for its values, and returns where that is.
template <class Real>
void* make_room(Region& region) {
  std::vector<Real> values(region.spectra() * region.points);
  void* const place = values.data();
  region.samples = io::memory_samples(std::move(values), region.points);
  return place;
}

class MemoryWriter final : public Writer {
 public:
  explicit MemoryWriter(const FileJob& job)
      : job_(job), input_(job.input), results_(input_.regions.size()) {
    for (const Output& output : job.outputs) outputs_[output.holds].resize(results_.size());
  }

  std::optional<Chunk> claim() override {
    // A flat output is several, where the regions differ in their axes.
    std::vector<Output> parts;
    const std::vector<Region> regions = parted(input_, input_.regions, false).regions;
    for (const Output& output : job_.outputs) {
      for (const io::Target& part : io::targets_for(output.target, regions))
        parts.push_back({output.holds, part});
    }
    if (!claim_outputs(job_, parts, false, summary)) return std::nullopt;
    return Chunk{0, input_.regions.front().spectra()};
  }

  Sink sink_for(std::size_t region, const PreparedRegion& prepared) override {
    const Region result = result_of(input_, input_.regions[region], job_.options);
    std::map<Holds, void*> places;
    for (auto& [holds, regions] : outputs_) {
      Region& output = regions[region] =
          output_shape(holds, result, prepared.region.points, job_.options);
      const bool narrow = !is_table(holds) && prepared.output_type == io::SampleType::float32;
      places[holds] = narrow ? make_room<float>(output) : make_room<double>(output);
    }
    Sink sink = memory_sink(prepared, places);
    sink.finish = [this, region](const RegionResult& found) { results_[region] = found; };
    return sink;
  }

  void publish() override {
    input_.check_unchanged();
    // Another run may have written them meanwhile.
    if (!claim()) return;
    for (std::size_t i = 0; i < results_.size(); ++i) summary.add(results_[i], input_, i);
    io::Provenance provenance = job_.provenance(summary);
    for (const auto& [holds, target] : job_.outputs) {
      if (!is_table(holds)) {
        std::ranges::copy(
            write_result(input_, target, outputs_[holds], provenance_for(holds, provenance)),
            std::back_inserter(summary.written));
        continue;
      }
      const NumberedRegions parts = parted(input_, outputs_[holds], false);
      write_table(holds, target.path, parts.regions,
                  place_of(input_, 0).empty() ? std::vector<std::size_t>{} : parts.origins);
      vouch_for(target.path, provenance.record);
    }
  }

 private:
  const FileJob& job_;
  const Input& input_;
  /// Each has one for each of the input's regions.
  std::vector<RegionResult> results_;
  std::map<Holds, std::vector<Region>> outputs_;
};

}  // namespace

std::unique_ptr<Writer> memory_writer(const FileJob& job) {
  return std::make_unique<MemoryWriter>(job);
}

}  // namespace entrospec::pipeline
