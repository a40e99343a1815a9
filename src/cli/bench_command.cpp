#include <fmt/format.h>

#include "cli/commands.hpp"
#include "commands/bench.hpp"
#include "io/record.hpp"

namespace entrospec::cli {
namespace {

double bytes_per_second(const commands::Timing& timing) {
  return timing.spectra_per_second * static_cast<double>(timing.points * sizeof(float));
}

void print_bench_json(const commands::BenchOptions& options) {
  io::Json all = io::new_json("entrospec-bench");
  all["processor"] = commands::processor_name();
  for (const Device& device : devices()) {
    all["devices"].push_back({{"backend", name_of(device.backend)},
                              {"usable", device.usable},
                              {"description", device.description}});
  }
  commands::time_back_ends(options, [&](const commands::Timing& timing) {
    all["timings"].push_back({{"data", timing.data},
                              {"setting", timing.setting},
                              {"backend", timing.backend},
                              {"points", timing.points},
                              {"spectra", timing.spectra},
                              {"threads", timing.threads},
                              {"spectra_per_second", timing.spectra_per_second},
                              {"bytes_per_second", bytes_per_second(timing)},
                              {"error_left", timing.error_left}});
  });
  fmt::print("{}", io::json_text(all));
}

void print_bench_table(const commands::BenchOptions& options) {
  fmt::print("entrospec {} on {}\n", version(), commands::processor_name());
  for (const Device& device : devices()) {
    if (device.usable) fmt::print("{}: {}\n", name_of(device.backend), device.description);
  }
  fmt::print("\npoints  data    setting  back end  threads  spectra/s     MB/s  error left\n");
  commands::time_back_ends(options, [](const commands::Timing& timing) {
    fmt::print("{:6}  {:7} {:8} {:9} {:7} {:10.0f} {:8.0f} {:11.2f}\n", timing.points, timing.data,
               timing.setting, timing.backend, timing.threads, timing.spectra_per_second,
               bytes_per_second(timing) / 1e6, timing.error_left);
    std::fflush(stdout);
  });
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
  command.callback([options, as_json] {
    as_json->count() > 0 ? print_bench_json(*options) : print_bench_table(*options);
  });
}

}  // namespace entrospec::cli
