// Times the CUDA back end on the first card, at 1024 float32 points. bench/gpu.py runs it.
#include <chrono>
#include <complex>
#include <cstdio>
#include <map>

#include "base/chunks.hpp"
#include "commands/workloads.hpp"
#include "cuda/device_filter.hpp"
#include "engine/choice/backends.hpp"
#include "lines/coefficients.hpp"

namespace entrospec::bench {
namespace {

constexpr std::size_t points = 1024;
constexpr std::size_t resident = 8192;

template <class Work>
double best_seconds(Work work) {
  double best = HUGE_VAL;
  for (int round = 0; round < 4; ++round) {
    const auto start = std::chrono::steady_clock::now();
    work();
    best = std::min(
        best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return best;
}

/// Spectra a second that the bus carries up and down at once.
double bus_limit() {
  constexpr std::size_t values = 8 * resident * points;
  const auto host = cuda::pinned_array<float>(2 * values);
  const auto device = cuda::device_array<float>(2 * values);
  const cuda::Stream up = cuda::make_stream();
  const cuda::Stream down = cuda::make_stream();
  return 8 * resident / best_seconds([&] {
           ENTROSPEC_CHECK(cudaMemcpyAsync, device.get(), host.get(), values * sizeof(float),
                           cudaMemcpyHostToDevice, up.get());
           ENTROSPEC_CHECK(cudaMemcpyAsync, host.get() + values, device.get() + values,
                           values * sizeof(float), cudaMemcpyDeviceToHost, down.get());
           ENTROSPEC_CHECK(cudaStreamSynchronize, up.get());
           ENTROSPEC_CHECK(cudaStreamSynchronize, down.get());
         });
}

/// Spectra a second from the workers' own buffers and back, as in a file run with no disk.
double streaming_rate(Backend backend, const Tables<float>& tables,
                      const std::vector<float>& noisy) {
  const auto engine = make_engine(backend, tables, {.input_sample_bytes = sizeof(float)});
  const std::size_t size = std::min(engine->chunk_spectra(), resident);
  const int workers = engine->worker_count();
  std::vector<Outcome> outcomes(size * workers);
  for (int i = 0; i < workers; ++i)
    std::copy_n(noisy.data(), size * points, static_cast<float*>(engine->worker(i).input_buffer()));
  const auto noise = make_noise_tables({}, tables);
  const std::size_t total = 8 * size * workers;
  return static_cast<double>(total) / best_seconds([&] {
           for_each_chunk({0, total}, size, workers, [&](int i, Chunk chunk) {
             Worker<float>& worker = engine->worker(i);
             worker.run({.input = worker.input_buffer(),
                         .output = worker.output_buffer(),
                         .outcomes = &outcomes[i * size],
                         .count = chunk.count,
                         .noise = &noise});
           });
         });
}

/// Prints them, and returns the seconds for each spectrum.
std::map<std::string, double> stage_times(const Tables<float>& tables,
                                          const std::vector<float>& noisy) {
  const std::size_t count =
      std::min(resident, cuda::DeviceFilter<float>::affordable_chunk(tables, 0));
  cuda::DeviceFilter<float> filter(tables, count);
  const auto input = cuda::device_copy(noisy);
  const auto output = cuda::device_array<float>(noisy.size());
  const cuda::Stream stream = cuda::make_stream();
  std::vector<std::pair<const char*, cuda::Event>> marks;
  const auto mark = [&](const char* name) {
    ENTROSPEC_CHECK(cudaEventRecord,
                    marks.emplace_back(name, cuda::make_event(cudaEventDefault)).second.get(),
                    stream.get());
  };
  const DeviceSpectra<float> spectra{input.get(), output.get(), count, nullptr, stream.get()};
  filter.enqueue(spectra, make_noise_tables({}, tables));  // Loads the kernels.
  filter.observe_stages(mark);
  mark("start");
  filter.enqueue(spectra, make_noise_tables({}, tables));
  ENTROSPEC_CHECK(cudaStreamSynchronize, stream.get());
  std::map<std::string, double> times;
  for (std::size_t i = 1; i < marks.size(); ++i) {
    float milliseconds = 0;
    ENTROSPEC_CHECK(cudaEventElapsedTime, &milliseconds, marks[i - 1].second.get(),
                    marks[i].second.get());
    times[marks[i].first] = milliseconds / 1e3 / static_cast<double>(count);
    std::printf("  %-15s %8.1f ns a spectrum\n", marks[i].first, times[marks[i].first] * 1e9);
  }
  return times;
}

/// Seconds for each of the same spectra's Toeplitz systems of order 32, by cuSOLVER's Cholesky.
double dense_solve_time(const std::vector<float>& noisy) {
  constexpr int order = 32;
  constexpr std::size_t stride = order * (order + 1);  // A matrix, then its right side.
  const CoefficientReader reader(points, {});
  std::vector<std::complex<float>> systems;
  for (std::size_t i = 0; i < resident; ++i) {
    Coefficients r =
        reader.read(std::vector<double>(&noisy[i * points], &noisy[i * points] + points));
    r.values[0] += 1.4 * r.half_range;  // A floor of 0.2.
    for (int k = 0; k < order * order; ++k)
      systems.emplace_back(r.values[std::abs(k % order - k / order)]);
    for (int k = 1; k <= order; ++k) systems.emplace_back(-r.values[k]);
  }
  const auto original = cuda::device_copy(systems);
  const auto working = cuda::device_array<cuComplex>(systems.size());
  std::vector<cuComplex*> starts(2 * resident);
  for (std::size_t i = 0; i < resident; ++i) {
    starts[i] = working.get() + i * stride;
    starts[resident + i] = starts[i] + order * order;
  }
  const auto pointers = cuda::device_copy(starts);
  const auto failures = cuda::device_array<int>(resident + 1);
  cusolverDnHandle_t handle = nullptr;
  ENTROSPEC_CHECK(cusolverDnCreate, &handle);
  const cuda::Owned<cusolverDnHandle_t, cusolverDnDestroy> solver(handle);
  // The copy stands for filling the matrices, which a dense solver needs and Levinson does not.
  return best_seconds([&] {
           ENTROSPEC_CHECK(cudaMemcpy, working.get(), original.get(),
                           systems.size() * sizeof(cuComplex), cudaMemcpyDeviceToDevice);
           ENTROSPEC_CHECK(cusolverDnCpotrfBatched, solver.get(), CUBLAS_FILL_MODE_LOWER, order,
                           pointers.get(), order, failures.get(), resident);
           ENTROSPEC_CHECK(cusolverDnCpotrsBatched, solver.get(), CUBLAS_FILL_MODE_LOWER, order, 1,
                           pointers.get(), order, pointers.get() + resident, order,
                           failures.get() + resident, resident);
           cuda::check(cudaDeviceSynchronize(), "cudaDeviceSynchronize");
         }) /
         resident;
}

void run() {
  resolve_backend(Backend::cuda);
  const std::vector<float> noisy = entrospec::commands::five_lines(resident, points).noisy;
  const double bus = bus_limit();
  std::printf("PCIe, both ways at once: %.1f GB/s each, or %.0f spectra a second\n",
              bus * points * sizeof(float) / 1e9, bus);
  for (const bool automatic : {false, true}) {
    const auto tables = make_tables<float>(points, entrospec::commands::timed_settings(automatic));
    const double rate = streaming_rate(Backend::cuda, tables, noisy);
    std::printf(
        "%s settings: %.0f spectra a second, %.0f%% of PCIe, %.1f times our CPU back end on %d "
        "threads\n",
        automatic ? "Automatic" : "Fixed", rate, 100 * rate / bus,
        rate / streaming_rate(Backend::cpu, tables, noisy), thread_count(0));
    const double search = stage_times(tables, noisy).at("search");
    if (!automatic) {
      std::printf(
          "  The search stage, extension and all, is %.1f times as fast as cuSOLVER's dense solve "
          "alone\n",
          dense_solve_time(noisy) / search);
    }
  }
}

}  // namespace
}  // namespace entrospec::bench

int main() {
  try {
    entrospec::bench::run();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
