#include "cuda/device_filter.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/stages.hpp"
#include "cuda/occupancy.hpp"

namespace entrospec::cuda {
namespace {

/// A warp of the search takes 8 spectra, so these give 8 warps to each of 256 multiprocessors.
constexpr std::size_t spectra_to_fill_a_card = 16384;

/// The fast path's rows lie as the output's do, so that one plan can write to either.
template <class Real>
int sample_pitch(const Tables<Real>& tables) {
  const int length = tables.constants.length;
  return tables.is_fast_on_a_card() ? length : in_sectors<Real>(length);
}

void order_after(cudaStream_t earlier, cudaStream_t later, const Event& event) {
  ENTROSPEC_CHECK(cudaEventRecord, event.get(), earlier);
  ENTROSPEC_CHECK(cudaStreamWaitEvent, later, event.get(), 0);
}

}  // namespace

template <class Real>
template <class T>
T* DeviceFilter<Real>::keep(DeviceArray<T> array) {
  arrays_.emplace_back(array.release());
  return static_cast<T*>(arrays_.back().get());
}

template <class Real>
template <class T>
RowArray<T> DeviceFilter<Real>::rows_of(int values) {
  return {keep(device_array<T>(capacity_ * in_sectors<T>(values))), in_sectors<T>(values)};
}

template <class Real>
DeviceFilter<Real>::Rooms::Rooms(const Tables<Real>& tables) {
  const kernels::Program<Real> program = tables.host_program();
  most = std::max({PointLaunches<Real>::room(program, kernels::Pass::before).all,
                   PointLaunches<Real>::room(program, kernels::Pass::after).all,
                   BandLaunches<Real>::measuring_room(program).all});
  for (const kernels::Recipe<Real>& recipe : tables.recipes) {
    search.push_back(SearchLaunches<Real>::room(program, recipe));
    refine.push_back(BandLaunches<Real>::refining_room(recipe));
    most = std::max({most, search.back().all, refine.back().all});
  }
}

template <class Real>
DeviceFilter<Real>::DeviceFilter(const Tables<Real>& tables, std::size_t capacity)
    : capacity_(capacity),
      rooms_(tables),
      forward_(tables.constants.length, sample_pitch(tables),
               in_sectors<kernels::Complex<Real>>(tables.constants.bins), capacity,
               sizeof(Real) == sizeof(float) ? CUFFT_R2C : CUFFT_D2Z),
      inverse_(tables.constants.length, in_sectors<kernels::Complex<Real>>(tables.constants.bins),
               sample_pitch(tables), capacity,
               sizeof(Real) == sizeof(float) ? CUFFT_C2R : CUFFT_Z2D) {
  using Complex = kernels::Complex<Real>;
  const kernels::Program<Real>& program = tables.constants;
  batch_.program =
      tables.program([this](const auto& array) { return this->keep(device_copy(array)); });
  batch_.overflow = rows_of<std::byte>(rooms_.most);
  noise_values_ = keep(device_array<Real>(NoiseTables<Real>::most_values(program)));
  if (tables.is_fast_on_a_card()) {
    const std::size_t rows = (capacity + warp_size - 1) / warp_size * warp_size;
    const int pitch = in_sectors<Complex>(program.bins);
    batch_.samples[0] = {keep(device_array<Real>(capacity * program.length)), sample_pitch(tables)};
    batch_.coefficients[0] = {keep(device_array<Complex>(rows * pitch)), pitch};
    digests_ = keep(device_array<Digest<Real>>(capacity));
    mixes_rows_ = finds_rows_mixed();
    return;
  }
  batch_.states = keep(device_array<SpectrumState<Real>>(capacity));
  for (int term = 0; term < program.term_count; ++term) {
    batch_.samples[term] = rows_of<Real>(program.length);
    batch_.coefficients[term] = rows_of<Complex>(program.bins);
  }
  batch_.band = rows_of<Complex>(program.max_horizon);
  batch_.shapes = rows_of<Real>(program.local.max_samples > 0 ? program.points : 0);
  batch_.errors = rows_of<Real>(program.local.max_samples);
  batch_.cutoff_indices = keep(device_array<int>(capacity));
  batch_.schedule = keep(device_array<int>(capacity));
}

// cuFFT is free to pair rows in one complex transform, and does not say when it does. A dim
// spectrum would then get the rounding of a bright one. So one row goes there and back among rows
// of zeros.
template <class Real>
bool DeviceFilter<Real>::finds_rows_mixed() const {
  const RowArray<Real>& samples = batch_.samples[0];
  const std::size_t length = samples.pitch;
  std::vector<Real> loud(length);
  for (std::size_t j = 0; j < length; ++j) loud[j] = static_cast<Real>(std::sin(j * j + 1));
  const DeviceArray<Real> first = device_copy(loud);
  std::vector<Real> rows(capacity_ * length);
  ENTROSPEC_CHECK(cudaMemsetAsync, samples.values, 0, rows.size() * sizeof(Real),
                  cudaStreamPerThread);
  ENTROSPEC_CHECK(cudaMemcpyAsync, samples.values, first.get(), length * sizeof(Real),
                  cudaMemcpyDeviceToDevice, cudaStreamPerThread);
  forward_.run(samples.values, batch_.coefficients[0].values, cudaStreamPerThread);
  inverse_.run(batch_.coefficients[0].values, samples.values, cudaStreamPerThread);
  download(samples.values, rows.size(), rows.data(), cudaStreamPerThread);
  return std::ranges::any_of(std::span(rows).subspan(length), [](Real x) { return x != 0; });
}

template <class Real>
std::size_t DeviceFilter<Real>::affordable_chunk(const Tables<Real>& tables,
                                                 std::size_t extra_bytes, std::size_t filters) {
  const kernels::Program<Real>& program = tables.constants;
  // Up to ten rows between the kernels, and up to eight for each of cuFFT's work areas at an
  // awkward length.
  const std::size_t bytes =
      extra_bytes + filters * (26UL * program.length * sizeof(Real) + Rooms(tables).most);
  std::size_t free = 0;
  std::size_t total = 0;
  ENTROSPEC_CHECK(cudaMemGetInfo, &free, &total);
  // A chunk of 2^23 values copies at the bus's full rate.
  const std::size_t worthwhile =
      std::max<std::size_t>((1U << 23U) / program.length, spectra_to_fill_a_card);
  const std::size_t addressable = (std::size_t{1} << 30) / program.length;
  return std::clamp<std::size_t>(free / 2 / bytes, 1, std::min(worthwhile, addressable));
}

/// Queues each of kernels::run_stages' stages for one chunk, or else the fast path's.
template <class Real>
struct DeviceFilter<Real>::Stages {
  DeviceFilter& filter;
  Batch<Real> batch;
  cudaStream_t stream;

  template <class Work>
  bool queue(const char* name, Work work) const {
    const Range range(name);
    work();
    if (filter.observer_) filter.observer_(name);
    return true;
  }

  /// The batch count is part of a cuFFT plan, so a short chunk is padded. With zeros, since cuFFT
  /// is free to pair rows in one complex transform, where a NaN would spoil its partner.
  template <class T>
  void pad(const RowArray<T>& rows) const {
    if (batch.count == filter.capacity_) return;
    ENTROSPEC_CHECK(cudaMemsetAsync, rows[batch.count], 0,
                    (filter.capacity_ - batch.count) * rows.pitch * sizeof(T), stream);
  }

  [[nodiscard]] bool prepare() const {
    return queue("prepare", [&] {
      pad(batch.samples[0]);
      for (int term = 1; term < batch.program.term_count; ++term) pad(batch.coefficients[term]);
      PointLaunches<Real>::prepare(batch, stream);
    });
  }
  void forward() const {
    queue("forward FFT", [&] {
      filter.forward_.run(batch.samples[0].values, batch.coefficients[0].values, stream);
    });
  }
  void measure() const {
    queue("noise", [&] { BandLaunches<Real>::measure(batch, stream); });
  }
  [[nodiscard]] bool group() const {
    const auto room = [this](int n, std::size_t bytes) -> void* {
      if (n == std::ssize(filter.sorting_)) filter.sorting_.emplace_back();
      return filter.sorting_[n].template reserve<std::byte>(bytes);
    };
    return !batch.program.searches || queue("group", [&] {
      group_by_cutoff(batch.cutoff_indices, batch.schedule, batch.count, room, stream);
    });
  }
  void solve() const {
    queue("search", [&] {
      const auto search = [&](SearchLength length, cudaStream_t own) {
        SearchLaunches<Real>::search(batch, filter.rooms_.search, length, own);
      };
      if (batch.program.noise.typical.candidates == 0) return search(SearchLength::usual, stream);
      // Alone, the few long searches would leave most of the card idle.
      cudaStream_t beside = filter.beside_.get();
      order_after(stream, beside, filter.grouped_);
      search(SearchLength::longer, beside);
      search(SearchLength::usual, stream);
      order_after(beside, stream, filter.searched_);
    });
  }
  void refine() const {
    queue("local", [&] { BandLaunches<Real>::refine(batch, filter.rooms_.refine, stream); });
  }
  void inverse() const {
    queue("inverse FFT", [&] {
      for (int term = 0; term < batch.program.term_count; ++term) {
        filter.inverse_.run(batch.coefficients[term].values, batch.samples[term].values, stream);
      }
    });
  }
  [[nodiscard]] bool finish() const {
    return queue("finish", [&] { PointLaunches<Real>::finish(batch, stream); });
  }

  void run_fast() const {
    using Launches = FastLaunches<Real>;
    // cuFFT writes all the rows of its plan, and wants the alignment of a complex number.
    const bool to_output = batch.count == filter.capacity_ &&
                           reinterpret_cast<std::uintptr_t>(batch.output) % (2 * sizeof(Real)) == 0;
    const FastBatch<Real> fast{batch, filter.digests_, to_output, filter.mixes_rows_};
    queue("prepare", [&] {
      pad(batch.samples[0]);
      Launches::load(fast, stream);
    });
    forward();
    queue("search", [&] { Launches::solve(fast, stream); });
    queue("inverse FFT", [&] {
      if (to_output) Launches::keep(fast, stream);
      filter.inverse_.run(batch.coefficients[0].values,
                          to_output ? batch.output : batch.samples[0].values, stream);
    });
    queue("finish", [&] { Launches::restore(fast, stream); });
  }
};

template <class Real>
void DeviceFilter<Real>::enqueue(const DeviceSpectra<Real>& spectra,
                                 const NoiseTables<Real>& noise) {
  Stages stages{*this, batch_, static_cast<cudaStream_t>(spectra.stream)};
  Batch<Real>& batch = stages.batch;
  // In the stream's order, since the chunk before may still be reading another model.
  if (noise.values != uploaded_noise_) {
    uploaded_noise_.clear();
    ENTROSPEC_CHECK(cudaMemcpyAsync, noise_values_, noise.values.data(),
                    noise.values.size() * sizeof(Real), cudaMemcpyHostToDevice, stages.stream);
    uploaded_noise_ = noise.values;
  }
  batch.program.noise = noise.law(noise_values_);
  batch.count = spectra.count;
  batch.input = spectra.noisy;
  batch.output = spectra.clean;
  batch.outcomes = spectra.outcomes;
  batch.uncertainty = spectra.uncertainty;
  if (digests_ != nullptr) return stages.run_fast();
  kernels::run_stages(stages);
}

template class DeviceFilter<float>;
template class DeviceFilter<double>;

}  // namespace entrospec::cuda
