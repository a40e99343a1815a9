#include "commands/bench.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <set>

#include "base/chunks.hpp"
#include "base/option_names.hpp"
#include "commands/workloads.hpp"
#include "engine/choice/backends.hpp"

namespace entrospec::commands {
namespace {

/// With fewer spectra, fitting the noise and the components would take much of the time. More
/// values would take too long to make.
constexpr std::size_t spectra_for_a_thread = 8192, most_timed_values = std::size_t{1} << 25;
constexpr std::size_t values_in_a_copy = std::size_t{1} << 18;
constexpr std::size_t most_timed_points = 16384, least_timed_points = 256;
/// At the top of a line. Counts this few often repeat a value.
constexpr double timed_counts = 20;
/// Of the noise, as the tests of the back ends allow.
constexpr double card_tolerance = 0.05;

double root_of_squares(std::span<const float> a, std::span<const float> b) {
  double squares = 0;
  for (std::size_t k = 0; k < a.size(); ++k) squares += std::pow(double{a[k]} - b[k], 2);
  return std::sqrt(squares);
}

/// The first round makes the engine, and is not counted.
double best_seconds(double budget, const std::function<void()>& work) {
  work();
  double best = HUGE_VAL;
  for (double spent = 0; std::isinf(best) || spent < budget;) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    spent += taken.count();
    best = std::min(best, taken.count());
  }
  return best;
}

class Stopwatch {
 public:
  Stopwatch(const BenchOptions& options, const std::function<void(const Timing&)>& found)
      : options_(options),
        found_(found),
        on_card_(resolve_backend(options.backend) == Backend::cuda) {}

  void time_length(std::size_t points, int threads, bool is_last) const {
    const bool with_card = on_card_ && is_last;
    const std::size_t most = most_timed_values / points;
    const auto side = static_cast<std::size_t>(
        std::sqrt(with_card ? most : std::min(threads * spectra_for_a_thread, most)));
    Timing timing{"lines", "copy", "cpu", points, side * side, threads, 0, 1};
    const KnownSpectra lines = five_lines(side * side, points);
    time_copy(timing, lines.noisy);
    timing.setting = "fixed";
    time_filter(timing, lines, timed_settings(false), with_card);
    timing.setting = "default";
    time_filter(timing, lines, {}, with_card);
    const KnownSpectra counts = xps_counts(side, points, timed_counts);
    timing.data = "counts";
    time_filter(timing, counts, {}, with_card);
    timing.data = "map";
    timing.setting = "pool";
    time_filter(timing, counts, {.pool = true, .map_width = side}, with_card);
  }

 private:
  void time_copy(Timing timing, const std::vector<float>& values) const {
    std::vector<float> copy(values.size());
    const double seconds = best_seconds(options_.seconds / 4, [&] {
      for_each_chunk({0, values.size()}, values_in_a_copy, timing.threads, [&](int, Chunk part) {
        std::copy_n(&values[part.first], part.count, &copy[part.first]);
      });
    });
    timing.spectra_per_second = static_cast<double>(timing.spectra) / seconds;
    found_(timing);
  }

  void time_filter(Timing timing, const KnownSpectra& data, Options settings,
                   bool with_card) const {
    const double noise = root_of_squares(data.noisy, data.truth);
    const auto run = [&](Backend backend) {
      settings.backend = backend;
      settings.threads = timing.threads;
      Plan<float> plan(timing.points, settings);
      std::vector<float> clean(data.noisy.size());
      timing.backend = name_of(backend);
      timing.spectra_per_second =
          static_cast<double>(timing.spectra) /
          best_seconds(options_.seconds, [&] { plan.denoise(data.noisy, clean); });
      timing.error_left = root_of_squares(clean, data.truth) / noise;
      if (!(timing.error_left < 1)) fail(timing, "is no nearer the truth than its input");
      return clean;
    };
    const std::vector<float> on_cpu = run(Backend::cpu);
    if (options_.backend != Backend::cuda) found_(timing);
    if (!with_card) return;
    if (!(root_of_squares(run(Backend::cuda), on_cpu) < card_tolerance * noise))
      fail(timing, "differs from the CPU's");
    found_(timing);
  }

  [[noreturn]] static void fail(const Timing& timing, const char* fault) {
    throw Error(fmt::format("the result of {} for {} of {} points, at the setting {}, {}",
                            timing.backend, timing.data, timing.points, timing.setting, fault));
  }

  const BenchOptions& options_;
  const std::function<void(const Timing&)>& found_;
  bool on_card_;
};

}  // namespace

std::string processor_name() {
  std::ifstream listing("/proc/cpuinfo");
  for (std::string line; std::getline(listing, line);) {
    const std::size_t colon = line.find(": ");
    if (line.starts_with("model name") && colon != std::string::npos) return line.substr(colon + 2);
  }
  return "a processor that gives no name";
}

void time_back_ends(const BenchOptions& options, const std::function<void(const Timing&)>& found) {
  for (const std::size_t points : options.points) {
    if (points < least_timed_points || points > most_timed_points) {
      throw OptionError(fmt::format("--points must be from {} to {}, not {}", least_timed_points,
                                    most_timed_points, points));
    }
  }
  std::set<int> threads(options.threads.begin(), options.threads.end());
  if (threads.empty()) threads = {1, thread_count(0)};
  if (options.backend == Backend::cuda) threads = {*threads.rbegin()};
  const Stopwatch stopwatch(options, found);
  for (const std::size_t points : options.points) {
    for (const int count : threads)
      stopwatch.time_length(points, count, count == *threads.rbegin());
  }
}

}  // namespace entrospec::commands
