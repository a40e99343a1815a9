// Spectra that are already on a card, on the caller's stream.
#include <algorithm>
#include <map>

#include "cuda/device_filter.hpp"
#include "cuda/engines.hpp"
#include "cuda/shelf.hpp"

namespace entrospec::cuda {
namespace {

int device_of(const void* pointer, const char* name) {
  cudaPointerAttributes attributes{};
  ENTROSPEC_CHECK(cudaPointerGetAttributes, &attributes, pointer);
  if (attributes.type != cudaMemoryTypeDevice && attributes.type != cudaMemoryTypeManaged) {
    throw Error(std::string("'") + name + "' does not point to the memory of a CUDA device");
  }
  return attributes.device;
}

template <class Real>
struct Workspace final : Kept {
  std::string tables;
  std::size_t sized_for = 0, held_bytes = 0;
  std::unique_ptr<DeviceFilter<Real>> filter;
  Event idle = make_event();

  // Queued work still uses the arrays and the cuFFT plans.
  ~Workspace() override { cudaEventSynchronize(idle.get()); }
  [[nodiscard]] std::size_t bytes() const override { return held_bytes; }
};

struct GatheringRoom final : Kept {
  GrowingDeviceBuffer numbers, rows;

  [[nodiscard]] std::size_t bytes() const override { return numbers.bytes() + rows.bytes(); }
};

template <class Real>
class OnCardEngine final : public ResidentEngine<Real> {
 public:
  explicit OnCardEngine(const Tables<Real>& tables)
      : tables_(tables), points_(tables.constants.points) {}

  void download(const DeviceSpectra<Real>& spectra, const std::vector<Chunk>& rows,
                Real* host) override {
    const int card = device_of(spectra.noisy, "noisy");
    const OnDevice current(card);
    auto* const stream = static_cast<cudaStream_t>(spectra.stream);
    if (rows.size() == 1)
      return cuda::download(spectra.noisy + rows[0].first * points_, rows[0].count * points_, host,
                            stream);
    std::vector<std::size_t> numbers;
    for (const Chunk& run : rows) {
      for (std::size_t i = 0; i < run.count; ++i) numbers.push_back(run.first + i);
    }
    const auto room = take_alone<GatheringRoom>(card);
    auto* const listed = room->numbers.reserve<std::size_t>(numbers.size());
    Real* const gathered = room->rows.reserve<Real>(numbers.size() * points_);
    ENTROSPEC_CHECK(cudaMemcpyAsync, listed, numbers.data(), std::span(numbers).size_bytes(),
                    cudaMemcpyHostToDevice, stream);
    Relayout<Real>::gather(spectra.noisy, listed, {numbers.size(), points_, 1}, gathered, stream);
    cuda::download(gathered, numbers.size() * points_, host, stream);
  }

  void upload(const DeviceSpectra<Real>& spectra, const void* host, std::size_t bytes,
              void* resident) override {
    const OnDevice current(card_of(spectra));
    auto* const stream = static_cast<cudaStream_t>(spectra.stream);
    ENTROSPEC_CHECK(cudaMemcpyAsync, resident, host, bytes, cudaMemcpyHostToDevice, stream);
    ENTROSPEC_CHECK(cudaStreamSynchronize, stream);
  }

  void mark_fills(const DeviceSpectra<Real>& spectra, const std::vector<Real>& fill) override {
    const OnDevice current(card_of(spectra));
    Fills<Real> fills{static_cast<int>(fill.size()), {}};
    std::copy(fill.begin(), fill.end(), fills.values.begin());
    cuda::mark_fills(spectra.noisy, spectra.clean, spectra.count * points_, fills,
                     after_earlier_calls(spectra));
  }

  int card_of(const DeviceSpectra<Real>& spectra) override {
    const int device = device_of(spectra.noisy, "noisy");
    if (device_of(spectra.clean, "clean") != device ||
        (spectra.outcomes != nullptr && device_of(spectra.outcomes, "outcomes") != device) ||
        (spectra.uncertainty != nullptr &&
         device_of(spectra.uncertainty, "uncertainty") != device)) {
      throw Error("the input and the output are on different CUDA devices");
    }
    return device;
  }

  void enqueue(const DeviceSpectra<Real>& spectra, const NoiseTables<Real>& noise) override {
    const int device = card_of(spectra);
    const OnDevice current(device);
    auto* const stream = after_earlier_calls(spectra);
    auto& workspace = workspaces_[device];
    if (!workspace || spectra.count / 2 > workspace->sized_for) {
      workspace.reset();
      workspace = take_workspace(device, spectra.count);
      // Another plan may have left work in it.
      after_earlier_calls(spectra);
    }
    DeviceFilter<Real>& filter = *workspace->filter;
    for (std::size_t first = 0; first < spectra.count; first += filter.capacity()) {
      filter.enqueue(
          {spectra.noisy + first * points_, spectra.clean + first * points_,
           std::min(filter.capacity(), spectra.count - first),
           spectra.outcomes != nullptr ? spectra.outcomes + first : nullptr, stream,
           spectra.uncertainty != nullptr ? spectra.uncertainty + first * points_ : nullptr},
          noise);
    }
    ENTROSPEC_CHECK(cudaEventRecord, workspace->idle.get(), stream);
  }

 private:
  /// The call before this one may have used another stream.
  cudaStream_t after_earlier_calls(const DeviceSpectra<Real>& spectra) {
    auto* const stream = static_cast<cudaStream_t>(spectra.stream);
    if (const auto& workspace = workspaces_[card_of(spectra)])
      ENTROSPEC_CHECK(cudaStreamWaitEvent, stream, workspace->idle.get(), 0);
    return stream;
  }

  [[nodiscard]] std::shared_ptr<Workspace<Real>> take_workspace(int device,
                                                                std::size_t count) const {
    const std::string contents = contents_of(tables_);
    // A short chunk is padded, and here no copy hides what that costs.
    const auto fits = [&](const Workspace<Real>& kept) {
      return count == kept.sized_for && contents == kept.tables;
    };
    return take<Workspace<Real>>(device, Use::alone, fits, [&] {
      auto kept = std::make_unique<Workspace<Real>>();
      kept->tables = contents;
      kept->sized_for = count;
      kept->held_bytes = build_with_room([&] {
        shrink_to_fit(std::min(count, DeviceFilter<Real>::affordable_chunk(tables_, 0)),
                      [&](std::size_t chunk) {
                        kept->filter = std::make_unique<DeviceFilter<Real>>(tables_, chunk);
                      });
      });
      return kept;
    });
  }

  const Tables<Real>& tables_;
  std::size_t points_;
  std::map<int, std::shared_ptr<Workspace<Real>>> workspaces_;
};

}  // namespace

template <class Real>
std::unique_ptr<ResidentEngine<Real>> make_resident_engine(const Tables<Real>& tables) {
  return std::make_unique<OnCardEngine<Real>>(tables);
}

template std::unique_ptr<ResidentEngine<float>> make_resident_engine(const Tables<float>&);
template std::unique_ptr<ResidentEngine<double>> make_resident_engine(const Tables<double>&);

}  // namespace entrospec::cuda
