// Counts what each kernel does for a spectrum of 1024 float32 points. scripts/gpu-cost.sh runs it.
#include <algorithm>
#include <cstdio>

#include "cuda/device_filter.hpp"
#include "emulation.hpp"
#include "noise/fit.hpp"
#include "workload.hpp"

namespace entrospec::bench {
namespace {

constexpr std::size_t points = 1024;
/// Fewer spectra would leave more warps with two recipes than a real chunk has.
constexpr std::size_t spectra = 128;

void print_row(const char* name, const ptx::Counts& counts) {
  const auto each = [](std::uint64_t count) { return static_cast<double>(count) / spectra; };
  std::printf("  %-8s %12.0f %6.1f %9.0f %8.0f %6.0f %8.0f %7.0f %8.1f %8.0f\n", name,
              each(counts.instructions), each(counts.active_lanes) / each(counts.instructions),
              each(counts.shuffles), each(counts.doubles), each(counts.local_accesses),
              each(counts.sectors), each(counts.fewest_sectors), each(counts.sectors) * 32 / 1000,
              each(counts.table_sectors));
}

/// Prints the table, and returns the instructions for each spectrum.
std::uint64_t count(const char* title, const Options& options, const std::vector<float>& noisy) {
  const auto tables = make_tables<float>(points, options);
  const NoiseModel noise = Plan<float>(points, options).noise_model(noisy);
  const auto values = cuda::device_copy(noisy);
  emulation::mark_as_spectra(values.get());
  const auto on_card = cuda::device_array<Outcome>(spectra);
  emulation::counts().clear();
  cuda::DeviceFilter<float> filter(tables, spectra);
  filter.enqueue({values.get(), values.get(), spectra, on_card.get()},
                 make_noise_tables(noise, tables));
  std::vector<Outcome> outcomes(spectra);
  ENTROSPEC_CHECK(cudaMemcpyAsync, outcomes.data(), on_card.get(), spectra * sizeof(Outcome),
                  cudaMemcpyDeviceToHost, nullptr);
  if (std::ranges::count(outcomes, Status::ok, &Outcome::status) < std::ssize(outcomes))
    throw Error("not every spectrum was filtered");
  std::ranges::sort(outcomes, {}, &Outcome::cutoff);
  std::printf("%s", title);
  if (tables.constants.searches)
    std::printf(", cutoffs %d to %d, median %d", outcomes.front().cutoff, outcomes.back().cutoff,
                outcomes[spectra / 2].cutoff);
  std::puts(
      "\n  kernel   instructions  lanes  shuffles  doubles  local  sectors  fewest       KB   "
      "tables");
  ptx::Counts all;
  for (const auto& [name, own] : emulation::counts()) {
    print_row(name.c_str(), own);
    using Counts = ptx::Counts;
    for (const auto field : {&Counts::instructions, &Counts::active_lanes, &Counts::shuffles,
                             &Counts::doubles, &Counts::local_accesses, &Counts::sectors,
                             &Counts::fewest_sectors, &Counts::table_sectors})
      all.*field += own.*field;
  }
  print_row("all", all);
  return all.instructions / spectra;
}

}  // namespace
}  // namespace entrospec::bench

int main(int count, char** words) {
  namespace bench = entrospec::bench;
  try {
    const std::vector<float> usual = bench::five_lines(bench::spectra, bench::points);
    const std::uint64_t fixed = bench::count("Fixed", bench::settings(false), usual);
    const std::uint64_t automatic = bench::count("Automatic", {}, usual);
    const std::uint64_t narrow =
        bench::count("Narrow", {}, bench::five_lines(bench::spectra, bench::points, 0.1F, 0.012F));
    if (count > 1 && words[1] == std::string("--json"))
      std::printf("{\"fixed\": %lu, \"automatic\": %lu, \"narrow\": %lu}\n", fixed, automatic,
                  narrow);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
