#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/many_files.hpp"
#include "cli/measure_flags.hpp"
#include "commands/components.hpp"
#include "commands/convert.hpp"
#include "commands/measure.hpp"
#include "commands/poles.hpp"
#include "commands/synth.hpp"
#include "pipeline/files/denoise.hpp"
#include "pipeline/shards/merge.hpp"
#include "report/report.hpp"

namespace entrospec::cli {
namespace {

using io::Path;

std::shared_ptr<FileCommand> define_for_spectra(CLI::App& command, const char* name,
                                                const char* verb) {
  auto own = define_file_command(command, verb);
  command.footer(
      "The output's name gives its format: .npy, .hdr (ENVI), .rpl (Ripple), .bin (headerless), "
      ".tif, .csv or .tsv, or the input's own extension for its own layout. '-' is CSV on standard "
      "output.");
  add_input_flags(command, own->invocation.request.input_options, name);
  return own;
}

pipeline::Shard parse_shard(const std::string& text) {
  const std::size_t slash = std::min(text.find('/'), text.size());
  const auto index = io::parse_count(text.substr(0, slash));
  const auto count = io::parse_count(text.substr(std::min(slash + 1, text.size())));
  if (!index || !count || *index >= *count) {
    throw OptionError("--shard must be I/N with I from 0 to N - 1, not " + io::excerpt(text));
  }
  return {*index, *count};
}

std::shared_ptr<FileCommand> define_convert(CLI::App& command) {
  auto own = define_for_spectra(command, "convert", "Converted");
  own->invocation.request.converts = true;
  own->run = [](const pipeline::Request& one, bool) { return commands::convert_file(one); };
  return own;
}

void add_file_command(CLI::App& program, const char* name, const char* help,
                      std::shared_ptr<FileCommand> (*define)(CLI::App&)) {
  CLI::App& command = *program.add_subcommand(name, help);
  command.callback([own = define(command)] { run_on_files(*own); });
}

CLI::Option* add_path(CLI::App& command, const char* name, Path& path, const char* help) {
  return add_parsed(command, name, "", help, [&path](const std::string& text) { path = text; });
}

CLI::App& add_analysis(CLI::App& program, const char* name, const char* help,
                       const char* output_help, const std::shared_ptr<Invocation>& invocation,
                       const std::function<pipeline::Summary(const pipeline::Request&)>& run) {
  pipeline::Request& request = invocation->request;
  request.output = "-";
  CLI::App& command = *program.add_subcommand(name, help);
  add_path(command, "IN", request.input, "The spectra")->required();
  add_path(command, "OUT", request.output, output_help);
  add_output_flags(command, *invocation);
  add_input_flags(command, request.input_options, name);
  add_filter_flags(command, request.options);
  command.callback([invocation, run] { run_and_summarise(*invocation, "Examined", run); });
  return command;
}

void add_report(CLI::App& program) {
  const auto flags = std::make_shared<MeasureFlags>();
  const auto run = [flags](const pipeline::Request& request) {
    const measure::Spec spec = flags->spec();
    if (spec.features.empty() && spec.windows.empty()) return report::write_report(request, {});
    return report::write_report(request, [&] { return commands::measure_input(request, spec); });
  };
  CLI::App& command = add_analysis(program, "report", "Show what the filter does, on one HTML page",
                                   "The page", std::make_shared<Invocation>(), run);
  command.get_option("OUT")->required();
  flags->add_to(command);
}

void add_poles(CLI::App& program) {
  const auto invocation = std::make_shared<Invocation>();
  add_analysis(program, "poles", "List each line's position, width and strength",
               "A CSV file (default: standard output)", invocation, commands::list_poles)
      .add_flag("--each-pole", invocation->request.each_pole,
                "List the poles, and not the lines that they make up")
      ->group("Output");
}

void add_merge(CLI::App& program) {
  const auto invocation = std::make_shared<Invocation>();
  CLI::App& command = *program.add_subcommand("merge", "Join the shards of an output");
  add_path(command, "OUT", invocation->request.output, "The output, as the shards were given it")
      ->required();
  const CLI::Option* keep = command.add_flag("--keep")->description("Keep the shards' files");
  command
      .add_option("--threads", invocation->request.options.threads,
                  "Threads that copy (default: all that are allowed)")
      ->check(CLI::Range(0, 4096));
  add_output_flags(command, *invocation);
  command.callback([invocation, keep] {
    run_and_summarise(*invocation, "Merged", [keep](const pipeline::Request& request) {
      return pipeline::merge_shards(request, keep->count() > 0);
    });
  });
}

void add_synth(CLI::App& program) {
  struct Arguments {
    Invocation invocation;
    commands::SynthOptions options;
  };
  const auto arguments = std::make_shared<Arguments>();
  commands::SynthOptions& options = arguments->options;
  CLI::App& command = *program.add_subcommand("synth", "Make a synthetic XPS map, and its truth");
  add_path(command, "OUT", arguments->invocation.request.output, "The noisy map")->required();
  add_parsed(command, "--shape", "LINES,SAMPLES,POINTS", "Default 64,64,512",
             [&](const std::string& text) { options.shape = pipeline::parse_shape(text); });
  command.add_option("--counts", options.counts, "Counts at the top of a line")
      ->capture_default_str();
  command.add_option("--seed", options.seed, "Of the patches and the noise")->capture_default_str();
  add_choice(command, "--interleave", options.interleave, "Of an ENVI output");
  add_path(command, "--truth", options.truth,
           "The noise-free map: by default NAME-truth beside OUT; 'none' for none")
      ->type_name("FILE");
  add_output_flags(command, arguments->invocation);
  command.callback([arguments] {
    run_and_summarise(arguments->invocation, "Made", [&](const pipeline::Request& request) {
      return commands::synthesise(request, arguments->options);
    });
  });
}

}  // namespace

std::shared_ptr<FileCommand> define_denoise(CLI::App& command) {
  auto own = define_for_spectra(command, "denoise", "Filtered");
  pipeline::Request& request = own->invocation.request;
  add_filter_flags(command, request.options);
  add_companion_flags(command, request);
  add_parsed(command, "--components", "FOLDER",
             "With --pool: also write the loadings, the score images, the kinds of pixel with "
             "their raw spectra, and any shifts",
             [&](const std::string& text) { request.components = text; })
      ->group("Output");
  add_parsed(command, "--shard", "I/N",
             "Do only part I of N (I from 0), into a file that 'merge' joins",
             [&](const std::string& text) { request.shard = parse_shard(text); })
      ->group("Cluster");
  command.add_flag("--resume", request.resume, "Continue a run that was cut short")
      ->group("Cluster");
  command
      .add_flag("--basis-only", request.basis_only,
                "Only compute what the shards of a --pool run share; with --shard, that shard's "
                "sums for it")
      ->group("Cluster");
  own->run = [](const pipeline::Request& one, bool) {
    return commands::denoise_with_components(one);
  };
  own->check = [](const pipeline::Request& one, bool) {
    return one.output.empty() ? one.load_for_filter() : pipeline::check_request(one);
  };
  return own;
}

void add_file_commands(CLI::App& program) {
  add_file_command(program, "denoise", "Remove the noise from spectra", define_denoise);
  add_file_command(program, "convert", "Write spectra in another format, with no filter",
                   define_convert);
  add_report(program);
  add_poles(program);
  add_file_command(
      program, "measure",
      "Give the areas and ratios of bands and of lines that overlap, with their errors",
      define_measure);
  add_merge(program);
  add_synth(program);
}

}  // namespace entrospec::cli
