#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/measure_flags.hpp"
#include "commands/measure.hpp"
#include "report/measurement_view.hpp"

namespace entrospec::cli {
namespace {

struct MeasureArguments {
  Invocation invocation;
  std::string input, output, regions, plot;
  const char* regions_flag = "--regions";
  MeasureFlags flags;
};

}  // namespace

void add_measure_command(CLI::App& program) {
  const auto arguments = std::make_shared<MeasureArguments>();
  pipeline::Request& request = arguments->invocation.request;
  CLI::App& command = *program.add_subcommand(
      "measure", "Give the areas and ratios of bands and of lines that overlap, with their errors");
  command.add_option("IN", arguments->input, "The spectra")->required()->type_name("");
  command
      .add_option("OUT", arguments->output,
                  "A table, a flat file, a TIFF stack, or a folder/ of images")
      ->required()
      ->type_name("");
  add_output_flags(command, arguments->invocation);
  command
      .add_option("--plot", arguments->plot,
                  "Draw each band and line on the summed spectrum, as .svg; or as .html, with the "
                  "results too")
      ->type_name("FILE")
      ->group("Output");
  add_input_flags(command, request.input_options);
  arguments->flags.add_to(command);
  const auto add_regions = [&](const char* flag, const char* help) {
    const auto take = [arguments, flag](const std::string& path) {
      if (!arguments->regions.empty())
        throw OptionError("--regions and --mask are two names for one thing; give one");
      arguments->regions = path;
      arguments->regions_flag = flag;
    };
    add_parsed(command, flag, "FILE", help, take)->group(measure_group);
  };
  add_regions("--regions",
              "An image whose numbers are regions: measure the raw mean of each, and no pixel");
  add_regions("--mask", "Here, another name for --regions");
  add_filter_flags(command, request.options);
  command.callback([arguments] {
    arguments->invocation.request.input = arguments->input;
    arguments->invocation.request.output = arguments->output;
    const measure::Spec spec = arguments->flags.spec();
    if (!arguments->plot.empty()) report::check_plot_name(arguments->plot);
    const auto draw = [&](const measure::Measurement& found) {
      return report::measurement_plot(found, arguments->plot,
                                      io::Path(arguments->input).filename());
    };
    run_and_summarise(arguments->invocation, "Measured", [&](const pipeline::Request& own) {
      return commands::measure_file(
          own, spec, {arguments->regions, arguments->regions_flag, arguments->plot, draw});
    });
  });
}

}  // namespace entrospec::cli
