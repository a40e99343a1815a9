// Counts what each kernel does for a spectrum, by default of 1024 points. scripts/gpu-cost.sh runs
// it.
#include <algorithm>
#include <cstdio>

#include "base/modules.hpp"
#include "commands/workloads.hpp"
#include "cuda/device_filter.hpp"
#include "emulation.hpp"
#include "entrospec/plan.hpp"
#include "noise/fit.hpp"
#include "noise/typical_spectrum.hpp"

extern "C" long emulated_calls(const char* function);
extern "C" long emulated_downloaded_bytes();

namespace entrospec::bench {
namespace {

constexpr std::size_t usual_points = 1024;
/// Fewer spectra would leave more warps with two recipes than a real chunk has.
constexpr std::size_t spectra = 128;

void print_row(const char* name, const ptx::Counts& counts, std::size_t among) {
  const auto each = [among](std::uint64_t count) {
    return static_cast<double>(count) / static_cast<double>(among);
  };
  std::printf("  %-8s %12.0f %6.1f %9.0f %8.0f %6.0f %8.0f %7.0f %8.1f %8.0f\n", name,
              each(counts.instructions), each(counts.active_lanes) / each(counts.instructions),
              each(counts.shuffles), each(counts.doubles), each(counts.local_accesses),
              each(counts.sectors), each(counts.fewest_sectors), each(counts.sectors) * 32 / 1000,
              each(counts.table_sectors));
}

/// Returns the instructions for each spectrum, of the kernels that have run.
std::uint64_t print_counts(std::size_t among) {
  std::puts(
      "\n  kernel   instructions  lanes  shuffles  doubles  local  sectors  fewest       KB   "
      "tables");
  ptx::Counts all;
  for (const auto& [name, own] : emulation::counts()) {
    print_row(name.c_str(), own, among);
    using Counts = ptx::Counts;
    for (const auto field : {&Counts::instructions, &Counts::active_lanes, &Counts::shuffles,
                             &Counts::doubles, &Counts::local_accesses, &Counts::sectors,
                             &Counts::fewest_sectors, &Counts::table_sectors})
      all.*field += own.*field;
  }
  print_row("all", all, among);
  return all.instructions / among;
}

/// The first spectra of the batch stand for all.
template <class Real>
std::uint64_t count(const char* title, const Options& options, const std::vector<Real>& batch,
                    std::size_t points = usual_points) {
  const std::size_t among = std::min(batch.size() / points, spectra);
  const std::vector<Real> noisy(batch.data(), batch.data() + among * points);
  const auto tables = make_tables<Real>(points, options);
  const NoiseModel noise = Plan<Real>(points, options).noise_model(batch);
  const auto values = cuda::device_copy(noisy);
  emulation::mark_as_spectra(values.get());
  const auto on_card = cuda::device_array<Outcome>(among);
  emulation::counts().clear();
  cuda::DeviceFilter<Real> filter(tables, among);
  filter.enqueue({values.get(), values.get(), among, on_card.get()},
                 make_noise_tables(noise, tables));
  std::vector<Outcome> outcomes(among);
  ENTROSPEC_CHECK(cudaMemcpyAsync, outcomes.data(), on_card.get(), among * sizeof(Outcome),
                  cudaMemcpyDeviceToHost, nullptr);
  if (std::ranges::count(outcomes, Status::ok, &Outcome::status) < std::ssize(outcomes))
    throw Error("not every spectrum was filtered");
  std::ranges::sort(outcomes, {}, &Outcome::cutoff);
  std::printf("%s", title);
  if (tables.constants.searches)
    std::printf(", cutoffs %d to %d, median %d", outcomes.front().cutoff, outcomes.back().cutoff,
                outcomes[among / 2].cutoff);
  return print_counts(among);
}

/// The filter's own kernels run only in the card's trial, and are left out.
void count_pooled(const char* title, bool spatial) {
  constexpr std::size_t side = 32;
  constexpr std::size_t length = 256;
  setenv("ENTROSPEC_CUDA_MODULE", module_path("libentrospec_emulated_cuda.so").c_str(), 1);
  std::vector<float> map = commands::xps_counts(side, length, 20).noisy;
  emulation::counts().clear();
  denoise(map, map, length,
          {.pool = true, .spatial = spatial, .map_width = side, .backend = Backend::cuda});
  for (const char* name : {"prepare", "measure", "search", "refine", "finish"})
    emulation::counts().erase(name);
  std::printf("%s, for each pixel of %zu points", title, length);
  print_counts(side * side);
}

/// What the host fetches of a map that is on the card.
void count_copies(bool has_dead_channel) {
  constexpr std::size_t side = 256;
  constexpr std::size_t length = 256;
  setenv("ENTROSPEC_CUDA_MODULE", module_path("libentrospec_emulated_cuda.so").c_str(), 1);
  std::vector<float> map = commands::xps_counts(side, length, 20).noisy;
  for (std::size_t i = 7; has_dead_channel && i < map.size(); i += length) map[i] = NAN;
  const auto values = cuda::device_copy(map);
  const long waits = emulated_calls("waits");
  const long bytes = emulated_downloaded_bytes();
  Plan<float>(length, {.pool = true, .map_width = side})
      .denoise_on_device({values.get(), values.get(), side * side});
  std::printf("A resident map%s: %ld waits, and %.3f times its size is downloaded\n",
              has_dead_channel ? " with a dead channel" : "", emulated_calls("waits") - waits,
              static_cast<double>(emulated_downloaded_bytes() - bytes) /
                  static_cast<double>(std::span(map).size_bytes()));
}

/// For scripts/kernel_resources.py: each kernel's block, on the card that is emulated.
template <class Real>
void print_blocks(const char* type) {
  const std::vector<float> noisy = commands::five_lines(2, usual_points).noisy;
  for (const bool automatic : {false, true}) {
    count<Real>(type, commands::timed_settings(automatic), {noisy.begin(), noisy.end()});
    for (const auto& [name, own] : emulation::counts())
      std::printf("block %s_kernel<%s> %lu %lu\n", name.c_str(), type, own.block_threads,
                  own.shared_bytes);
  }
}

}  // namespace
}  // namespace entrospec::bench

int main(int count, char** words) {
  namespace bench = entrospec::bench;
  try {
    if (count > 1 && words[1] == std::string("--blocks")) {
      bench::print_blocks<float>("float");
      bench::print_blocks<double>("double");
      return 0;
    }
    if (count > 1 && words[1] == std::string("--copies")) {
      for (const bool has_dead_channel : {false, true}) bench::count_copies(has_dead_channel);
      return 0;
    }
    const std::vector<float> usual =
        entrospec::commands::five_lines(bench::spectra, bench::usual_points).noisy;
    const std::uint64_t fixed =
        bench::count("Fixed", entrospec::commands::timed_settings(false), usual);
    entrospec::Options measuring = entrospec::commands::timed_settings(false);
    measuring.measure_noise = true;
    bench::count("Fixed, with diagnostics", measuring, usual);
    const std::uint64_t automatic = bench::count(
        "Automatic, in a large batch", {},
        entrospec::commands::five_lines(entrospec::least_large_batch, bench::usual_points).noisy);
    const auto counts = [](std::size_t points) {
      return entrospec::commands::xps_counts(64, points, 20).noisy;
    };
    const std::uint64_t of_counts =
        bench::count("Counts, in a large batch", {}, counts(bench::usual_points));
    bench::count("Lines of 401 points, in a large batch", {},
                 entrospec::commands::five_lines(entrospec::least_large_batch, 401).noisy, 401);
    bench::count("Counts of 401 points, in a large batch", {}, counts(401), 401);
    const std::uint64_t small = bench::count("Automatic, in a small batch", {}, usual);
    const std::uint64_t narrow = bench::count(
        "Narrow", {},
        entrospec::commands::five_lines(bench::spectra, bench::usual_points, 0.1F, 0.012F).noisy);
    // Half as many, since the interpreter is slow.
    bench::count<double>("Automatic, in float64", {},
                         {usual.begin(), usual.begin() + std::ssize(usual) / 2});
    bench::count_pooled("--pool", false);
    bench::count_pooled("--pool --spatial", true);
    if (count > 1 && words[1] == std::string("--json"))
      std::printf(
          "{\"fixed\": %lu, \"automatic\": %lu, \"counts\": %lu, \"narrow\": %lu, \"small_batch\": "
          "%lu}\n",
          fixed, automatic, of_counts, narrow, small);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
