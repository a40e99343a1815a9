#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/measure_flags.hpp"
#include "commands/measure.hpp"
#include "report/measurement_view.hpp"

namespace entrospec::cli {
namespace {

struct MeasureArguments {
  std::string regions, plot;
  const char* regions_flag = "--regions";
  MeasureFlags flags;

  [[nodiscard]] commands::MeasureFiles files_for(const pipeline::Request& request,
                                                 bool in_batch) const {
    io::Path drawing = plot;
    if (in_batch && !plot.empty()) {
      const io::Path& output = request.output;
      drawing /= io::with_suffix((output.has_filename() ? output : output.parent_path()).filename(),
                                 ".svg");
    }
    if (!in_batch && !plot.empty()) report::check_plot_name(drawing);
    const auto draw = [drawing,
                       name = request.input.filename()](const measure::Measurement& found) {
      return report::measurement_plot(found, drawing, name);
    };
    return {regions, regions_flag, drawing, draw, flags.words()};
  }
};

}  // namespace

std::shared_ptr<FileCommand> define_measure(CLI::App& command) {
  const auto arguments = std::make_shared<MeasureArguments>();
  const auto own = define_file_command(command, "Measured");
  pipeline::Request& request = own->invocation.request;
  own->measures = true;
  command.footer("The output is a table, a flat file, a TIFF stack, or a folder/ of images.");
  command
      .add_option("--plot", arguments->plot,
                  "Draw each band and line on the summed spectrum, as .svg; or as .html, with the "
                  "results too")
      ->type_name("FILE")
      ->group("Output");
  add_input_flags(command, request.input_options, "measure");
  arguments->flags.add_to(command);
  const auto add_regions = [&](const char* flag, const char* help) {
    const auto take = [arguments, flag, &more_inputs = own->more_inputs](const std::string& path) {
      if (!arguments->regions.empty())
        throw OptionError("--regions and --mask are two names for one thing; give one");
      more_inputs.emplace_back(arguments->regions = path);
      arguments->regions_flag = flag;
    };
    add_parsed(command, flag, "FILE", help, take)->group(measure_group);
  };
  add_regions("--regions",
              "An image whose numbers are regions: measure the raw mean of each, and no pixel");
  add_regions("--mask", "Here, another name for --regions");
  add_filter_flags(command, request.options);
  command.add_flag("--resume", request.resume, "Keep the outputs that an earlier run finished")
      ->group("Cluster");
  own->check_options = [arguments] { arguments->flags.spec().check(); };
  own->check = [arguments](const pipeline::Request& one, bool in_batch) {
    return commands::check_measurement(one, arguments->flags.spec(),
                                       arguments->files_for(one, in_batch));
  };
  own->run = [arguments](const pipeline::Request& one, bool in_batch) {
    const commands::MeasureFiles files = arguments->files_for(one, in_batch);
    if (in_batch && !files.plot.empty()) std::filesystem::create_directories(arguments->plot);
    return commands::measure_file(one, arguments->flags.spec(), files);
  };
  return own;
}

}  // namespace entrospec::cli
