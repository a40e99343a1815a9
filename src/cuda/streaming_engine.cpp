// Chunks from host memory. Each card has a stream for uploads, one for compute and one for
// downloads, and several slots whose chunks move through them like a conveyor. A slot's thread
// reads and writes files while the other slots' chunks are on the card.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <mutex>

#include "cuda/device_filter.hpp"
#include "cuda/engines.hpp"

namespace entrospec::cuda {
namespace {

/// One each for the disk, the upload, the compute and the download.
constexpr std::size_t slots_per_card = 4;

template <class Real>
struct Card {
  int index;
  std::size_t points;
  DeviceFilter<Real> filter;
  /// The chunk as rows of Real, where the file has it otherwise.
  DeviceArray<Real> rows = device_array<Real>(filter.capacity() * points);
  Stream upload = make_stream(), compute = make_stream(), download = make_stream();
  /// Keeps one chunk's launches together on the compute stream, since they share working arrays.
  std::mutex queueing{};
};

template <class Real>
class Slot final : public Worker<Real> {
 public:
  Slot(Card<Real>& card, std::size_t input_sample_bytes)
      : card_(card),
        values_(card.filter.capacity() * card.points),
        host_input_(pinned_array<std::byte>(values_ * input_sample_bytes)),
        host_output_(pinned_array<Real>(values_)),
        host_outcomes_(pinned_array<Outcome>(card.filter.capacity())),
        input_(device_array<std::byte>(values_ * input_sample_bytes)),
        output_(device_array<Real>(values_)),
        outcomes_(device_array<Outcome>(card.filter.capacity())) {}

  void* input_buffer() override { return host_input_.get(); }
  Real* output_buffer() override { return host_output_.get(); }

  void run(const Job<Real>& job) override {
    const OnDevice current(card_.index);
    const std::size_t values = job.count * card_.points;
    const std::size_t input_bytes = values * kernels::sample_bytes(job.encoding.type);
    if (job.input != host_input_.get()) std::memcpy(host_input_.get(), job.input, input_bytes);
    if (job.uncertainty != nullptr && !uncertainty_) {
      host_uncertainty_ = pinned_array<Real>(values_);
      uncertainty_ = device_array<Real>(values_);
    }
    {
      const std::scoped_lock lock(card_.queueing);
      upload(input_bytes);
      compute(job);
      download(job);
    }
    ENTROSPEC_CHECK(cudaEventSynchronize, downloaded_.get());
    if (job.output != host_output_.get()) std::copy_n(host_output_.get(), values, job.output);
    if (job.uncertainty != nullptr) std::copy_n(host_uncertainty_.get(), values, job.uncertainty);
    std::copy_n(host_outcomes_.get(), job.count, job.outcomes);
  }

 private:
  void upload(std::size_t bytes) {
    const Range range("upload");
    ENTROSPEC_CHECK(cudaMemcpyAsync, input_.get(), host_input_.get(), bytes, cudaMemcpyHostToDevice,
                    card_.upload.get());
    ENTROSPEC_CHECK(cudaEventRecord, uploaded_.get(), card_.upload.get());
  }

  void compute(const Job<Real>& job) {
    const Range range("compute");
    cudaStream_t stream = card_.compute.get();
    ENTROSPEC_CHECK(cudaStreamWaitEvent, stream, uploaded_.get(), 0);
    const Real* noisy = reinterpret_cast<const Real*>(input_.get());
    if (!job.input_is_native() || job.input_stride != 1) {
      Relayout<Real>::to_rows(input_.get(), job.encoding,
                              {job.count, card_.points, job.input_stride}, card_.rows.get(),
                              stream);
      noisy = card_.rows.get();
    }
    Real* clean = job.output_stride == 1 ? output_.get() : card_.rows.get();
    card_.filter.enqueue({noisy, clean, job.count, outcomes_.get(), stream,
                          job.uncertainty != nullptr ? uncertainty_.get() : nullptr},
                         *job.noise);
    if (job.output_stride != 1) {
      Relayout<Real>::from_rows(clean, {job.count, card_.points, job.output_stride}, output_.get(),
                                stream);
    }
    ENTROSPEC_CHECK(cudaEventRecord, computed_.get(), stream);
  }

  void download(const Job<Real>& job) {
    const std::size_t count = job.count;
    const Range range("download");
    cudaStream_t stream = card_.download.get();
    ENTROSPEC_CHECK(cudaStreamWaitEvent, stream, computed_.get(), 0);
    ENTROSPEC_CHECK(cudaMemcpyAsync, host_output_.get(), output_.get(),
                    count * card_.points * sizeof(Real), cudaMemcpyDeviceToHost, stream);
    ENTROSPEC_CHECK(cudaMemcpyAsync, host_outcomes_.get(), outcomes_.get(), count * sizeof(Outcome),
                    cudaMemcpyDeviceToHost, stream);
    if (job.uncertainty != nullptr) {
      ENTROSPEC_CHECK(cudaMemcpyAsync, host_uncertainty_.get(), uncertainty_.get(),
                      count * card_.points * sizeof(Real), cudaMemcpyDeviceToHost, stream);
    }
    ENTROSPEC_CHECK(cudaEventRecord, downloaded_.get(), stream);
  }

  Card<Real>& card_;
  std::size_t values_;
  PinnedArray<std::byte> host_input_;
  PinnedArray<Real> host_output_;
  PinnedArray<Outcome> host_outcomes_;
  DeviceArray<std::byte> input_;
  DeviceArray<Real> output_;
  DeviceArray<Outcome> outcomes_;
  /// Made when first wanted.
  PinnedArray<Real> host_uncertainty_;
  DeviceArray<Real> uncertainty_;
  Event uploaded_ = make_event(), computed_ = make_event(), downloaded_ = make_event();
};

template <class Real>
class StreamingEngine final : public Engine<Real> {
 public:
  StreamingEngine(const Tables<Real>& tables, const Workload& workload) : found_(usable_cards()) {
    const std::size_t points = tables.constants.points;
    const std::size_t slot_bytes = points * (workload.input_sample_bytes + sizeof(Real));
    const std::size_t memory =
        workload.memory > 0 ? workload.memory : found_.size() * (192UL << 20U);
    std::size_t wanted =
        std::max<std::size_t>(memory / (found_.size() * slots_per_card * slot_bytes), 1);
    if (workload.spectra > 0) wanted = std::min(wanted, (workload.spectra - 1) / found_.size() + 1);
    for (const UsableCard& card : found_) {
      const OnDevice current(card.index);
      wanted = std::min(wanted, DeviceFilter<Real>::affordable_chunk(
                                    tables, slots_per_card * slot_bytes + points * sizeof(Real)));
    }
    chunk_ = shrink_to_fit(wanted, [&](std::size_t chunk) { build(tables, workload, chunk); });
  }

  [[nodiscard]] Backend backend() const override { return Backend::cuda; }
  [[nodiscard]] std::string description() const override {
    std::string names;
    for (const UsableCard& card : found_) names += (names.empty() ? "" : ", ") + card.name;
    return "cuda (" + names + ")";
  }
  [[nodiscard]] std::size_t chunk_spectra() const override { return chunk_; }
  [[nodiscard]] int worker_count() const override { return static_cast<int>(slots_.size()); }
  Worker<Real>& worker(int index) override { return *slots_[index]; }

 private:
  void build(const Tables<Real>& tables, const Workload& workload, std::size_t chunk) {
    slots_.clear();
    cards_.clear();
    const std::size_t points = tables.constants.points;
    for (const UsableCard& card : found_) {
      const OnDevice current(card.index);
      cards_.emplace_back(new Card<Real>{card.index, points, {tables, chunk}});
    }
    // The cards take turns, so that a run of few chunks reaches them all.
    for (std::size_t slot = 0; slot < slots_per_card * cards_.size(); ++slot) {
      if (workload.spectra > 0 && slot * chunk >= workload.spectra) break;
      Card<Real>& card = *cards_[slot % cards_.size()];
      const OnDevice current(card.index);
      slots_.push_back(std::make_unique<Slot<Real>>(card, workload.input_sample_bytes));
    }
  }

  std::vector<UsableCard> found_;
  std::size_t chunk_ = 0;
  std::vector<std::unique_ptr<Card<Real>>> cards_;
  std::vector<std::unique_ptr<Slot<Real>>> slots_;
};

}  // namespace

template <class Real>
std::unique_ptr<Engine<Real>> make_streaming_engine(const Tables<Real>& tables,
                                                    const Workload& workload) {
  return std::make_unique<StreamingEngine<Real>>(tables, workload);
}

template std::unique_ptr<Engine<float>> make_streaming_engine(const Tables<float>&,
                                                              const Workload&);
template std::unique_ptr<Engine<double>> make_streaming_engine(const Tables<double>&,
                                                               const Workload&);

}  // namespace entrospec::cuda
