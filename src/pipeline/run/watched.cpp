#include "pipeline/run/watched.hpp"

#include <mutex>

namespace entrospec::pipeline {
namespace {

class WatchedSamples final : public io::Samples {
 public:
  WatchedSamples(const io::Region& region, Progress progress)
      : Samples(region.samples->encoding()),
        samples_(region.samples),
        total_(region.spectra()),
        progress_(std::move(progress)) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    const std::size_t stride = samples_->read(chunk, buffer);
    report(chunk);
    return stride;
  }
  [[nodiscard]] bool copy_to(Chunk chunk, const io::File& file,
                             std::uint64_t offset) const override {
    const bool copied = samples_->copy_to(chunk, file, offset);
    if (copied) report(chunk);
    return copied;
  }
  void check_in() const override { progress_(0, total_); }

 private:
  void report(Chunk chunk) const {
    const std::scoped_lock lock(reporting_);
    progress_(chunk.first + chunk.count, total_);
  }

  mutable std::mutex reporting_;
  std::shared_ptr<const Samples> samples_;
  std::size_t total_;
  Progress progress_;
};

}  // namespace

io::Region watched(io::Region region, const Progress& progress) {
  if (progress) region.samples = std::make_shared<WatchedSamples>(region, progress);
  return region;
}

}  // namespace entrospec::pipeline
