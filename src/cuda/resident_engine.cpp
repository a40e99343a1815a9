// Spectra that are already on a card, on the caller's stream.
#include <algorithm>
#include <map>
#include <optional>

#include "cuda/device_filter.hpp"
#include "cuda/engines.hpp"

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
class OnCardEngine final : public ResidentEngine<Real> {
 public:
  explicit OnCardEngine(const Tables<Real>& tables)
      : tables_(tables), points_(tables.constants.points) {}

  void download(const DeviceSpectra<Real>& spectra, const std::vector<Chunk>& rows,
                Real* host) override {
    const OnDevice current(device_of(spectra.noisy, "noisy"));
    auto* const stream = static_cast<cudaStream_t>(spectra.stream);
    for (const Chunk& row : rows) {
      ENTROSPEC_CHECK(cudaMemcpyAsync, host, spectra.noisy + row.first * points_,
                      row.count * points_ * sizeof(Real), cudaMemcpyDeviceToHost, stream);
      host += row.count * points_;
    }
    ENTROSPEC_CHECK(cudaStreamSynchronize, stream);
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
    Workspace& workspace = workspace_for(device, spectra.count);
    DeviceFilter<Real>& filter = *workspace.filter;
    auto* const stream = after_earlier_calls(spectra);
    for (std::size_t first = 0; first < spectra.count; first += filter.capacity()) {
      filter.enqueue(
          {spectra.noisy + first * points_, spectra.clean + first * points_,
           std::min(filter.capacity(), spectra.count - first),
           spectra.outcomes != nullptr ? spectra.outcomes + first : nullptr, stream,
           spectra.uncertainty != nullptr ? spectra.uncertainty + first * points_ : nullptr},
          noise);
    }
    ENTROSPEC_CHECK(cudaEventRecord, workspace.idle.get(), stream);
  }

 private:
  struct Workspace {
    DestructionScope scope;
    int device = 0;
    std::unique_ptr<DeviceFilter<Real>> filter;
    Event idle = make_event();
    std::size_t sized_for = 0;

    // Queued work still uses the arrays and the cuFFT plans.
    ~Workspace() {
      scope.enter(device);
      cudaEventSynchronize(idle.get());
    }
  };

  /// The call before this one may have used another stream.
  cudaStream_t after_earlier_calls(const DeviceSpectra<Real>& spectra) {
    auto* const stream = static_cast<cudaStream_t>(spectra.stream);
    if (const auto known = workspaces_.find(card_of(spectra)); known != workspaces_.end())
      ENTROSPEC_CHECK(cudaStreamWaitEvent, stream, known->second.idle.get(), 0);
    return stream;
  }

  Workspace& workspace_for(int device, std::size_t count) {
    if (const auto known = workspaces_.find(device); known != workspaces_.end()) {
      if (known->second.filter && count / 2 <= known->second.sized_for) return known->second;
      workspaces_.erase(known);
    }
    Workspace& workspace = workspaces_[device];
    workspace.device = device;
    workspace.sized_for = count;
    shrink_to_fit(std::min(count, DeviceFilter<Real>::affordable_chunk(tables_, 0)),
                  [&](std::size_t chunk) {
                    workspace.filter = std::make_unique<DeviceFilter<Real>>(tables_, chunk);
                  });
    return workspace;
  }

  const Tables<Real>& tables_;
  std::size_t points_;
  std::map<int, Workspace> workspaces_;
};

}  // namespace

template <class Real>
std::unique_ptr<ResidentEngine<Real>> make_resident_engine(const Tables<Real>& tables) {
  return std::make_unique<OnCardEngine<Real>>(tables);
}

template std::unique_ptr<ResidentEngine<float>> make_resident_engine(const Tables<float>&);
template std::unique_ptr<ResidentEngine<double>> make_resident_engine(const Tables<double>&);

}  // namespace entrospec::cuda
