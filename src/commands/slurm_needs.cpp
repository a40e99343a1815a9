#include "commands/slurm_needs.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "engine/choice/expected_time.hpp"
#include "io/region_values.hpp"

namespace entrospec::commands {
namespace {

// `bench/cluster.py needs` sets what follows from these beside real runs.
constexpr double megabytes = 1 << 20;
/// A node's core, on spectra of any length, against the best case of `core_seconds`.
constexpr double slowness = 3;
/// Of a shared file system, for one job.
constexpr double stored_bytes_per_second = 200e6, seconds_for_a_file = 0.02;
/// To read or to write a number as text.
constexpr double seconds_for_a_number = 40e-9, characters_of_a_number = 12;
/// Of a text and its results over the file's size, at worst: see docs/performance.md.
constexpr double text_memory_factor = 10;
constexpr double program_memory = 64 * megabytes, card_libraries_memory = 2048 * megabytes;
constexpr double usual_chunk_memory = 192 * megabytes, chunk_memory_of_a_thread = 8 * megabytes;
/// The fit of --pool holds a sample of so many spectra, in double, and measure this for each pixel.
constexpr double pooled_sample = 8192, measured_bytes_of_a_pixel = 256;
/// In a plan and in its outcomes, once they are read.
constexpr double memory_for_an_input = 4096;

/// In cubes, as the table of temporary files in docs/maps.md has them at worst.
double scratch_cubes(const pipeline::Request& request, const io::Region& region) {
  if (!request.options.pool) return 0;
  const bool is_short = region.points < min_points;
  return (is_short ? 2 : 1) +
         (request.input_options.align.contains(pipeline::Alignment::drift) ? 1 : 0) +
         (request.components.empty() ? 0 : (is_short ? 2 : 1));
}

/// The work over that of the default. The larger terms are from the time that each option added to
/// a run on 16,384 spectra of 512 points. A step that fits once more counts as 1.
double passes_of(const pipeline::Request& request) {
  const pipeline::InputOptions& wanted = request.input_options;
  const Options& options = request.options;
  const bool picks_settings = options.method == Method::me &&
                              (!options.order || !options.floor || options.ends == Ends::automatic);
  double passes = 1;
  for (const auto& [applies, more] : {std::pair{picks_settings, options.order ? 8.0 : 32.0},
                                      {options.derivative > 0, 4},
                                      {options.despike, 2},
                                      {options.full_search, 1},
                                      {wanted.joins(), 1},
                                      {!request.components.empty(), 1},
                                      {true, 4 * static_cast<double>(wanted.align.size())}})
    passes += applies ? more : 0;
  return passes;
}

std::string duration_text(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", std::max(seconds, 1.0));
  return seconds < 6000 ? fmt::format("{:.0f} min", seconds / 60)
                        : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

Effort Effort::times(double factor) const {
  return {factor * core_seconds, factor * read,    factor * written,
          factor * held,         factor * scratch, factor * copy};
}

Effort Effort::shard(std::size_t count) const {
  Effort share = times(1 / static_cast<double>(count));
  share.held = held;
  share.copy = copy;
  return share;
}

void Effort::add(const Effort& other, bool at_once) {
  core_seconds += other.core_seconds;
  read += other.read;
  written += other.written;
  for (double Effort::*room : {&Effort::held, &Effort::scratch, &Effort::copy})
    this->*room = at_once ? this->*room + other.*room : std::max(this->*room, other.*room);
}

Effort effort_of(const pipeline::Request& request, const pipeline::Input& input) {
  Effort effort;
  for (const io::Path& file : input.dataset.files) {
    std::error_code is_folder;
    if (const std::uintmax_t bytes = file_size(file, is_folder); !is_folder)
      effort.read += static_cast<double>(bytes);
  }
  if (!io::is_flat(input.dataset.format) && !io::info_of(input.dataset.format).is_image_stack)
    effort.held = text_memory_factor * effort.read;
  const bool writes_text =
      !io::holds_one_region(io::resolve_target(request.output, &input.dataset).format);
  const bool measures = input.options.is_measured;
  const auto outputs = static_cast<double>(1 + request.companions.size());
  for (const io::Region& region : input.regions) {
    const bool in_double = io::working_type(region) == io::SampleType::float64;
    const auto spectra = static_cast<double>(region.spectra());
    const auto points = static_cast<double>(region.points);
    const double cube = spectra * points * (in_double ? sizeof(double) : sizeof(float));
    const double numbers = spectra * (measures ? measured_bytes_of_a_pixel / characters_of_a_number
                                               : points * outputs);
    const Work work{region.spectra() * region.points,
                    request.options.pool ? Work::Kind::pooled : Work::Kind::searched, in_double};
    effort.core_seconds += slowness * passes_of(request) * core_seconds(work);
    if (effort.held > 0) effort.core_seconds += seconds_for_a_number * spectra * points;
    if (writes_text) effort.core_seconds += seconds_for_a_number * numbers;
    effort.written += writes_text || measures ? characters_of_a_number * numbers : cube * outputs;
    effort.scratch += cube * scratch_cubes(request, region);
    if (io::info_of(region.format).is_image_stack) effort.copy += cube;
  }
  for (const io::Region& region : input.regions) {
    const auto spectra = static_cast<double>(region.spectra());
    if (measures) effort.held += measured_bytes_of_a_pixel * spectra;
    if (request.options.pool) {
      effort.held +=
          std::min(spectra, pooled_sample) * static_cast<double>(region.points * sizeof(double));
    }
  }
  return effort;
}

Needs needs_of_work(const Effort& effort, std::size_t files, const Allocation& allocation) {
  const auto cpus = static_cast<double>(allocation.cpus);
  const double chunks = allocation.chunk_memory > 0
                            ? static_cast<double>(allocation.chunk_memory)
                            : std::max(usual_chunk_memory, cpus * chunk_memory_of_a_thread);
  return {(effort.core_seconds + seconds_for_a_file * static_cast<double>(files)) / cpus +
              (effort.read + effort.written) / stored_bytes_per_second,
          program_memory + chunks + effort.held + memory_for_an_input * static_cast<double>(files) +
              (allocation.has_cards ? card_libraries_memory : 0),
          effort.scratch + effort.copy};
}

Needs needs_of_merge(const Effort& whole) {
  return {2 * whole.written / stored_bytes_per_second, program_memory + usual_chunk_memory};
}

Needs needs_of_summary(std::size_t inputs) {
  return {.memory = program_memory + memory_for_an_input * static_cast<double>(inputs),
          .takes_threads = false};
}

std::string size_text(double bytes) {
  const double mebibytes = std::ceil(bytes / megabytes);
  return mebibytes < 1024 ? fmt::format("{:.0f} MiB", mebibytes)
                          : fmt::format("{:.1f} GiB", mebibytes / 1024);
}

std::string needs_text(const Needs& needs) {
  return fmt::format("about {}, {} of memory, and {} scratch", duration_text(needs.seconds),
                     size_text(needs.memory),
                     needs.scratch > 0 ? "up to " + size_text(needs.scratch) + " of" : "no");
}

}  // namespace entrospec::commands
