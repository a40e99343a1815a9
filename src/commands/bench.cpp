#include "commands/bench.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/option_names.hpp"
#include "commands/bench/clock.hpp"
#include "commands/bench/stages.hpp"
#include "commands/workloads.hpp"
#include "engine/choice/backends.hpp"
#include "os/process.hpp"

namespace entrospec::commands {
namespace {

/// With fewer spectra, fitting the noise and the components would take much of the time. More
/// values would take too long to make.
constexpr std::size_t spectra_for_a_thread = 8192, most_timed_values = std::size_t{1} << 25;
/// Of --spectra. The run then holds about 25 GiB.
constexpr std::size_t most_asked_values = std::size_t{1} << 29;
constexpr std::size_t most_timed_points = 16384, least_timed_points = 256;
/// The smallest map that has something to pool.
constexpr std::size_t least_timed_spectra = 16;
/// At the top of a line. Counts this few often repeat a value.
constexpr double timed_counts = 20;
/// Of the noise, as the tests of the back ends allow.
constexpr double card_tolerance = 0.05;

template <class A, class B>
double root_of_squares(const A& a, const B& b) {
  double squares = 0;
  for (std::size_t k = 0; k < a.size(); ++k) squares += std::pow(double{a[k]} - b[k], 2);
  return std::sqrt(squares);
}

template <class Choice>
bool is_among(Choice choice, const std::vector<Choice>& chosen) {
  return chosen.empty() || std::ranges::count(chosen, choice) > 0;
}

/// A route, and the back end that serves it.
using Way = std::pair<Route, Backend>;

/// What all the cases share.
struct Bench {
  const BenchOptions& options;
  const BenchListener& found;
  /// None where no card is timed.
  std::vector<int> cards{};
  std::vector<Way> ways{};
};

/// The cases of one length, type and thread count.
template <class Real>
class Stopwatch {
 public:
  /// Without `is_thorough`, only the CPU is timed, in memory.
  Stopwatch(const Bench& bench, std::size_t points, int threads, bool is_thorough)
      : bench_(bench), points_(points), threads_(threads), is_thorough_(is_thorough) {
    std::ranges::copy_if(bench.ways, std::back_inserter(ways_), [&](const Way& way) {
      return is_thorough || way == Way(Route::host, Backend::cpu);
    });
  }

  void time_lines(const KnownSpectra& lines) {
    const Input input(lines, points_, 0);
    // Beside a card too, the host's own copy is the one that a reader knows best.
    if (is_among(Route::host, bench_.options.routes)) time_copy(input, {Route::host, Backend::cpu});
    for (const Way& way : ways_) time_copy(input, way);
    for (const bool automatic : {false, true}) {
      const Case what = case_of(input, "lines", automatic ? "default" : "fixed");
      time_filter(input, what, timed_settings(automatic));
      if (is_thorough_) report_stages(input, what, timed_settings(automatic));
    }
  }

  void time_map(const KnownSpectra& counts, std::size_t side) {
    const Input input(counts, points_, side);
    time_filter(input, case_of(input, "counts", "default"), {});
    time_filter(input, case_of(input, "map", "pool"), {.pool = true, .map_width = side});
  }

 private:
  struct Input {
    Input(const KnownSpectra& known, std::size_t points, std::size_t width)
        : truth(known.truth),
          noise(root_of_squares(known.noisy, known.truth)),
          noisy(known.noisy.begin(), known.noisy.end()),
          batch{noisy, points, width} {}

    const std::vector<float>& truth;
    double noise;
    std::vector<Real> noisy;
    Batch<Real> batch;
  };

  [[nodiscard]] Case case_of(const Input& input, const char* data, const char* setting) const {
    return {data, setting, std::is_same_v<Real, float> ? Precision::float32 : Precision::float64,
            points_, input.batch.spectra()};
  }

  [[nodiscard]] std::unique_ptr<Trip<Real>> trip_for(const Input& input, const Way& way) const {
    if (way.first == Route::resident) return resident_trip(input.batch, bench_.cards.front());
    if (way.first == Route::file) return file_trip(input.batch, bench_.options.folder, threads_);
    return host_trip(input.batch, way.second == Backend::cuda ? bench_.cards : std::vector<int>{},
                     threads_);
  }

  /// A file is copied without a card.
  static Way way_of_copy(const Way& way) {
    return way.first == Route::file ? Way(Route::file, Backend::cpu) : way;
  }

  void time_copy(const Input& input, const Way& filter_way) {
    const Way way = way_of_copy(filter_way);
    if (copy_rates_.contains(way)) return;
    Timing timing{case_of(input, "lines", "copy"), way.first, way.second, threads_};
    const auto trip = trip_for(input, way);
    timing.seconds = time_rounds(bench_.options, bench_.options.seconds / 4, trip->copy());
    copy_rates_[way] = timing.rate(timing.seconds.best);
    bench_.found.timing(timing);
  }

  void time_filter(const Input& input, const Case& what, Options settings) const {
    settings.threads = threads_;
    std::vector<Real> on_cpu;
    if (is_thorough_ && !bench_.cards.empty()) {
      settings.backend = Backend::cpu;
      on_cpu.resize(input.noisy.size());
      Plan<Real>(points_, settings).denoise(input.noisy, on_cpu);
    }
    for (const Way& way : ways_) {
      Timing timing{what, way.first, way.second, threads_};
      settings.backend = way.second;
      const auto trip = trip_for(input, way);
      timing.seconds = time_rounds(bench_.options, bench_.options.seconds, trip->filter(settings));
      timing.share_of_copy = timing.rate(timing.seconds.best) / copy_rates_.at(way_of_copy(way));
      const std::vector<Real> clean = trip->result();
      timing.error_left = root_of_squares(clean, input.truth) / input.noise;
      if (!(timing.error_left < 1)) fail(timing, "is no nearer the truth than its input");
      if (way.second == Backend::cuda &&
          !(root_of_squares(clean, on_cpu) < card_tolerance * input.noise))
        fail(timing, "differs from the CPU's");
      bench_.found.timing(timing);
    }
  }

  void report_stages(const Input& input, const Case& what, Options settings) const {
    settings.threads = threads_;
    for (const Backend backend : {Backend::cpu, Backend::cuda}) {
      if (std::ranges::count(ways_, backend, &Way::second) == 0) continue;
      const int card = backend == Backend::cuda ? bench_.cards.front() : -1;
      for (const auto& [stage, seconds] : time_stages(input.batch, settings, card))
        bench_.found.stage({what, backend, stage, seconds});
    }
  }

  [[noreturn]] static void fail(const Timing& timing, const char* fault) {
    const Case& what = timing.what;
    throw Error(fmt::format(
        "the result of {} for {} of {} points, at the setting {}, in {} by the route {}, {}",
        name_of(timing.backend), what.data, what.points, what.setting, name_of(what.type),
        name_of(timing.route), fault));
  }

  const Bench& bench_;
  std::size_t points_;
  int threads_;
  bool is_thorough_;
  std::vector<Way> ways_;
  std::map<Way, double> copy_rates_;
};

/// A folder that nobody asked for need not stop the other routes.
bool can_time_files(const BenchOptions& options, const BenchListener& found) {
  try {
    const ScratchFolder folder(options.folder);
    return true;
  } catch (const Error& error) {
    if (!options.routes.empty() || !options.folder.empty()) throw;
    found.note(fmt::format("no files were timed: {}", error.what()));
    return false;
  }
}

Bench plan_bench(const BenchOptions& options, const BenchListener& found) {
  Bench bench{options, found};
  const bool needs_card =
      !options.routes.empty() &&
      std::ranges::count(options.routes, Route::resident) == std::ssize(options.routes);
  if (needs_card && options.backend == Backend::cpu)
    throw OptionError("--route resident conflicts with --backend cpu");
  if (resolve_backend(needs_card ? Backend::cuda : options.backend) == Backend::cuda)
    bench.cards = place_run(Backend::cuda, {}, 0).cards;
  for (const Route route : {Route::resident, Route::host, Route::file}) {
    if (!is_among(route, options.routes)) continue;
    if (route == Route::file && !can_time_files(options, found)) continue;
    if (route != Route::resident && options.backend != Backend::cuda)
      bench.ways.emplace_back(route, Backend::cpu);
    if (!bench.cards.empty()) bench.ways.emplace_back(route, Backend::cuda);
  }
  if (bench.cards.empty() && std::ranges::count(options.routes, Route::resident) > 0)
    found.note("no resident spectra were timed, since no card is in use");
  return bench;
}

void time_length(const Bench& bench, std::size_t points, int threads, bool is_thorough) {
  const BenchOptions& options = bench.options;
  const std::size_t most = most_timed_values / points;
  const std::size_t enough =
      is_thorough && !bench.cards.empty() ? most : std::min(threads * spectra_for_a_thread, most);
  const auto side =
      static_cast<std::size_t>(std::sqrt(options.spectra > 0 ? options.spectra : enough));
  const KnownSpectra lines =
      five_lines(options.spectra > 0 ? options.spectra : side * side, points);
  const bool times_floats = is_among(Precision::float32, options.types);
  if (times_floats) {
    Stopwatch<float> stopwatch(bench, points, threads, is_thorough);
    stopwatch.time_lines(lines);
    stopwatch.time_map(xps_counts(side, points, timed_counts), side);
  }
  if (is_among(Precision::float64, options.types) && (is_thorough || !times_floats))
    Stopwatch<double>(bench, points, threads, is_thorough).time_lines(lines);
}

}  // namespace

std::string processor_name() {
  const std::string name = os::processor_name();
  return name.empty() ? "a processor that gives no name" : name;
}

void check_bench_options(const BenchOptions& options) {
  for (const std::size_t points : options.points) {
    if (points < least_timed_points || points > most_timed_points) {
      throw OptionError(fmt::format("--points must be from {} to {}, not {}", least_timed_points,
                                    most_timed_points, points));
    }
    const std::size_t most = most_asked_values / points;
    if (options.spectra > 0 && (options.spectra < least_timed_spectra || options.spectra > most)) {
      throw OptionError(fmt::format("--spectra must be from {} to {} at {} points, not {}",
                                    least_timed_spectra, most, points, options.spectra));
    }
  }
}

void time_back_ends(const BenchOptions& options, const BenchListener& found) {
  if (std::isnan(options.seconds)) throw OptionError("--seconds must be a number");
  const Bench bench = plan_bench(options, found);
  std::set<int> threads(options.threads.begin(), options.threads.end());
  if (threads.empty()) threads = {1, thread_count(0)};
  if (std::ranges::count(bench.ways, Way(Route::host, Backend::cpu)) == 0)
    threads = {*threads.rbegin()};
  for (const std::size_t points : options.points) {
    for (const int count : threads) time_length(bench, points, count, count == *threads.rbegin());
  }
}

}  // namespace entrospec::commands
