#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "commands/bench.hpp"
#include "io/record.hpp"

namespace entrospec::cli {
namespace {

using commands::Precision;
using commands::Route;
using commands::Timing;

double bytes_per_second(const Timing& timing) {
  const std::size_t bytes = timing.what.type == Precision::float32 ? sizeof(float) : sizeof(double);
  return timing.rate(timing.seconds.best) * static_cast<double>(timing.what.points * bytes);
}

/// One round has none.
std::optional<double> spread_of(const commands::Rounds& seconds) {
  if (seconds.count < 2) return std::nullopt;
  return (seconds.worst - seconds.best) / seconds.median;
}

/// Scripts that know of no routes or types pick from "timings" by the other keys. So unless the
/// command names a route or a type, it has only the cases that those keys tell apart.
const char* list_for(const Timing& timing, const commands::BenchOptions& options) {
  const bool is_plain = timing.route == Route::host && timing.what.type == Precision::float32 &&
                        (timing.what.setting != "copy" || timing.backend == Backend::cpu);
  return is_plain || !options.routes.empty() || !options.types.empty() ? "timings" : "more_timings";
}

io::Json case_json(const commands::Case& what, Backend backend) {
  return {{"data", what.data},     {"setting", what.setting}, {"backend", name_of(backend)},
          {"points", what.points}, {"spectra", what.spectra}, {"type", name_of(what.type)}};
}

io::Json timing_json(const Timing& timing) {
  const commands::Rounds& seconds = timing.seconds;
  const std::optional<double> spread = spread_of(seconds);
  io::Json row = case_json(timing.what, timing.backend);
  row.update({{"route", name_of(timing.route)},
              {"threads", timing.threads},
              {"spectra_per_second", timing.rate(seconds.best)},
              {"bytes_per_second", bytes_per_second(timing)},
              {"error_left", timing.error_left},
              {"share_of_copy", timing.share_of_copy},
              {"rounds", seconds.count},
              {"median_spectra_per_second", timing.rate(seconds.median)},
              {"worst_spectra_per_second", timing.rate(seconds.worst)},
              {"spread", spread ? io::Json(*spread) : io::Json()},
              {"first_call_seconds", seconds.first}});
  return row;
}

void print_bench_json(const commands::BenchOptions& options,
                      const std::vector<commands::StartTime>& start) {
  io::Json all = io::new_json("entrospec-bench");
  all["processor"] = commands::processor_name();
  for (const Device& device : devices()) {
    all["devices"].push_back({{"backend", name_of(device.backend)},
                              {"usable", device.usable},
                              {"description", device.description}});
  }
  for (const char* list : {"timings", "more_timings", "stages", "start", "notes"})
    all[list] = io::Json::array();
  for (const auto& [backend, step, seconds] : start)
    all["start"].push_back({{"backend", name_of(backend)}, {"step", step}, {"seconds", seconds}});
  commands::time_back_ends(
      options,
      {[&](const Timing& timing) { all[list_for(timing, options)].push_back(timing_json(timing)); },
       [&](const commands::StageTime& time) {
         io::Json row = case_json(time.what, time.backend);
         row.update({{"stage", time.stage}, {"seconds_per_spectrum", time.seconds_per_spectrum}});
         all["stages"].push_back(row);
       },
       [&](const std::string& note) { all["notes"].push_back(note); }});
  fmt::print("{}", io::json_text(all));
}

void print_timing(const Timing& timing) {
  const std::optional<double> spread = spread_of(timing.seconds);
  fmt::print(
      "{:6}  {:7} {:8} {:9} {:7} {:10.0f} {:8.0f} {:11.2f}  {:9}{:8}{:7.1f}% {:>7} {:9.1f}\n",
      timing.what.points, timing.what.data, timing.what.setting, name_of(timing.backend),
      timing.threads, timing.rate(timing.seconds.best), bytes_per_second(timing) / 1e6,
      timing.error_left, name_of(timing.route), name_of(timing.what.type),
      100 * timing.share_of_copy, spread ? fmt::format("{:.0f}%", 100 * *spread) : "-",
      1e3 * timing.seconds.first);
  std::fflush(stdout);
}

/// Lines that each list some times under a heading.
class TimeLists {
 public:
  void add(const std::string& heading, const std::string& name, double time) {
    text_ += heading == heading_ ? ", " : "\n" + heading;
    text_ += fmt::format("{} {:.1f}", name, time);
    heading_ = heading;
  }
  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  std::string heading_, text_;
};

void print_bench_table(const commands::BenchOptions& options,
                       const std::vector<commands::StartTime>& start) {
  fmt::print("entrospec {} on {}\n", version(), commands::processor_name());
  for (const Device& device : devices()) {
    if (device.usable) fmt::print("{}: {}\n", name_of(device.backend), device.description);
  }
  TimeLists steps;
  for (const auto& [backend, step, seconds] : start)
    steps.add(fmt::format("{:6}", name_of(backend)), step, 1e3 * seconds);
  fmt::print("\nThe start, in ms:{}\n", steps.text());
  fmt::print(
      "\npoints  data    setting  back end  threads  spectra/s     MB/s  error left  route    "
      "type     of copy  spread  first ms\n");
  TimeLists stages;
  std::string notes;
  commands::time_back_ends(
      options, {print_timing,
                [&](const commands::StageTime& time) {
                  stages.add(
                      fmt::format("{:6}  {:8} {:8} {:5}", time.what.points, time.what.setting,
                                  name_of(time.what.type), name_of(time.backend)),
                      time.stage, 1e9 * time.seconds_per_spectrum);
                },
                [&](const std::string& note) { notes += "\nNote: " + note + "\n"; }});
  if (!stages.text().empty())
    fmt::print("\nThe stages, in ns a spectrum, on one core or one card:{}\n", stages.text());
  fmt::print("{}", notes);
}

template <class Enum>
void add_choices(CLI::App& command, const std::string& name, std::vector<Enum>& values,
                 const std::string& help) {
  command
      .add_option_function<std::vector<std::string>>(
          name,
          [name, &values](const std::vector<std::string>& words) {
            for (const std::string& word : words) values.push_back(parse_choice<Enum>(name, word));
          },
          help)
      ->type_name(choices_of<Enum>())
      ->delimiter(',');
}

}  // namespace

void add_bench_command(CLI::App& program) {
  const auto options = std::make_shared<commands::BenchOptions>();
  CLI::App& command =
      *program.add_subcommand("bench", "Time each usable back end here, and check its results");
  const CLI::Option* as_json = command.add_flag("--json")->description("As JSON");
  command.add_option("--points", options->points, "The lengths (default: 256,401,1024,1501)")
      ->delimiter(',');
  command.add_option("--threads", options->threads, "The thread counts (default: one, and all)")
      ->delimiter(',')
      ->check(CLI::Range(1, 4096));
  command.add_option("--seconds", options->seconds, "How long each case is repeated")
      ->capture_default_str()
      ->check(CLI::Range(0.0, 3600.0));
  add_choice(command, "--backend", options->backend, "auto times every one that is usable");
  command
      .add_option("--spectra", options->spectra,
                  "The size of a batch (default: enough for the threads or the card)")
      ->check(CLI::PositiveNumber);
  add_choices(command, "--route", options->routes,
              "Where the spectra start and end: on a card, in memory, in files (default: all)");
  add_choices(command, "--type", options->types, "The types of the values (default: both)");
  add_parsed(command, "--folder", "FOLDER", "Where the files go (default: the temporary folder)",
             [options](const std::string& text) { options->folder = text; });
  command.callback([options, as_json] {
    commands::check_bench_options(*options);
    // So that its files are removed.
    catch_stop_signals(false);
    options->check_in = stop_if_interrupted;
    const std::vector<commands::StartTime> start = commands::time_start(*options);
    as_json->count() > 0 ? print_bench_json(*options, start) : print_bench_table(*options, start);
  });
}

}  // namespace entrospec::cli
