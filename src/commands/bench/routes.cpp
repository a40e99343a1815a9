#include "commands/bench/routes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "engine/choice/backends.hpp"
#include "io/open.hpp"
#include "io/output.hpp"
#include "io/region_values.hpp"
#include "os/files.hpp"
#include "pipeline/files/denoise.hpp"

namespace entrospec::commands {
namespace {

/// It stays in a core's cache between its read and its write.
constexpr std::size_t bytes_in_a_copy = std::size_t{1} << 20;

/// The plan is made by the first call, whose time then includes it.
template <class Real, class Use>
typename Trip<Real>::Call with_plan(std::size_t points, const Options& settings, Use use) {
  return [=, plan = std::shared_ptr<Plan<Real>>()]() mutable {
    if (!plan) plan = std::make_shared<Plan<Real>>(points, settings);
    use(*plan);
  };
}

template <class Real>
class ResidentTrip final : public Trip<Real> {
 public:
  ResidentTrip(const Batch<Real>& batch, int card)
      : batch_(batch), gauge_(make_gauge(card, batch.noisy, batch.points)) {}

  typename Trip<Real>::Call copy() override {
    return [this] { gauge_->copy(); };
  }
  typename Trip<Real>::Call filter(const Options& settings) override {
    return with_plan<Real>(batch_.points, settings, [this](Plan<Real>& plan) {
      plan.denoise_on_device(gauge_->spectra());
      gauge_->wait();
    });
  }
  std::vector<Real> result() override {
    std::vector<Real> clean(batch_.noisy.size());
    gauge_->fetch_result(clean.data());
    return clean;
  }

 private:
  Batch<Real> batch_;
  std::unique_ptr<cuda::Gauge<Real>> gauge_;
};

template <class Real>
class HostTrip final : public Trip<Real> {
 public:
  HostTrip(const Batch<Real>& batch, std::vector<int> cards, int threads)
      : batch_(batch), cards_(std::move(cards)), threads_(threads), clean_(batch.noisy.size()) {}

  typename Trip<Real>::Call copy() override {
    if (!cards_.empty()) return make_bus_copy(cards_, batch_.noisy.size_bytes());
    return [this] {
      for_each_chunk({0, clean_.size()}, bytes_in_a_copy / sizeof(Real), threads_,
                     [this](int, Chunk part) {
                       std::copy_n(&batch_.noisy[part.first], part.count, &clean_[part.first]);
                     });
    };
  }
  typename Trip<Real>::Call filter(const Options& settings) override {
    return with_plan<Real>(batch_.points, settings,
                           [this](Plan<Real>& plan) { plan.denoise(batch_.noisy, clean_); });
  }
  std::vector<Real> result() override { return clean_; }

 private:
  Batch<Real> batch_;
  std::vector<int> cards_;
  int threads_;
  std::vector<Real> clean_;
};

template <class Real>
class FileTrip final : public Trip<Real> {
 public:
  FileTrip(const Batch<Real>& batch, const io::Path& folder, int threads)
      : folder_(folder), threads_(threads) {
    io::Region region{.shape = {batch.spectra()}, .points = batch.points};
    if (batch.width > 0) region.shape = {batch.spectra() / batch.width, batch.width};
    region.samples = io::derived_samples<Real>([batch](Chunk chunk, Real* rows) {
      std::copy_n(&batch.noisy[chunk.first * batch.points], chunk.count * batch.points, rows);
    });
    io::write_regions(io::resolve_target(input_, nullptr), {region},
                      {io::new_json("entrospec-record"), ""}, threads);
  }

  /// As an output is written: over the last one, and through to the disk.
  typename Trip<Real>::Call copy() override {
    return [this] {
      const io::File from = io::File::open(input_);
      io::StagedFile to(output_);
      std::vector<std::vector<std::byte>> buffers(threads_);
      for_each_chunk({0, from.size()}, bytes_in_a_copy, threads_, [&](int worker, Chunk part) {
        buffers[worker].resize(part.count);
        from.read(part.first, buffers[worker].data(), part.count);
        to.file().write(part.first, buffers[worker].data(), part.count);
        to.file().start_sync(part.first, part.count);
      });
      to.commit();
    };
  }
  typename Trip<Real>::Call filter(const Options& settings) override {
    return [request = pipeline::Request{.input = input_,
                                        .output = output_,
                                        .options = settings,
                                        .force = true,
                                        .wants_hints = true}] { pipeline::denoise_file(request); };
  }
  std::vector<Real> result() override {
    const io::Region region = io::open_dataset(output_).regions.front();
    std::vector<Real> clean(region.spectra() * region.points);
    io::read_rows(region, {0, region.spectra()}, clean.data());
    return clean;
  }

 private:
  ScratchFolder folder_;
  io::Path input_ = folder_.path() / "in.npy", output_ = folder_.path() / "out.npy";
  int threads_;
};

}  // namespace

ScratchFolder::ScratchFolder(const io::Path& parent) {
  std::error_code failure;
  const io::Path place = parent.empty() ? std::filesystem::temp_directory_path(failure) : parent;
  if (failure) {
    throw Error(fmt::format("cannot use the temporary folder: {}; --folder names another place",
                            failure.message()));
  }
  std::string name = (place / "entrospec-bench-XXXXXX").string();
  if (!os::make_unique_folder(name)) {
    const std::string cause = os::last_failure();
    throw Error(fmt::format("cannot make a folder in {}: {}; --folder names another place",
                            place.string(), cause));
  }
  path_ = name;
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

template <class Real>
std::unique_ptr<Trip<Real>> resident_trip(const Batch<Real>& batch, int card) {
  return std::make_unique<ResidentTrip<Real>>(batch, card);
}

template <class Real>
std::unique_ptr<Trip<Real>> host_trip(const Batch<Real>& batch, const std::vector<int>& cards,
                                      int threads) {
  return std::make_unique<HostTrip<Real>>(batch, cards, threads);
}

template <class Real>
std::unique_ptr<Trip<Real>> file_trip(const Batch<Real>& batch, const io::Path& folder,
                                      int threads) {
  return std::make_unique<FileTrip<Real>>(batch, folder, threads);
}

template std::unique_ptr<Trip<float>> resident_trip(const Batch<float>&, int);
template std::unique_ptr<Trip<double>> resident_trip(const Batch<double>&, int);
template std::unique_ptr<Trip<float>> host_trip(const Batch<float>&, const std::vector<int>&, int);
template std::unique_ptr<Trip<double>> host_trip(const Batch<double>&, const std::vector<int>&,
                                                 int);
template std::unique_ptr<Trip<float>> file_trip(const Batch<float>&, const io::Path&, int);
template std::unique_ptr<Trip<double>> file_trip(const Batch<double>&, const io::Path&, int);

}  // namespace entrospec::commands
