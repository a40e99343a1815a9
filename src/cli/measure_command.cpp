#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "commands/measure.hpp"

namespace entrospec::cli {
namespace {

struct MeasureArguments {
  Invocation invocation;
  std::string input, output, mask;
  std::vector<std::string> bands, ratios, sensitivities;
  measure::Background background = measure::Background::linear;
};

/// A name may hold a '=' itself.
std::pair<std::string, std::string> name_and_value(const std::string& text,
                                                   const std::string& form) {
  const std::size_t equals = text.rfind('=');
  if (equals == std::string::npos) throw OptionError(form + ", not " + io::excerpt(text));
  return {text.substr(0, equals), text.substr(equals + 1)};
}

measure::Spec spec_of(const MeasureArguments& arguments) {
  measure::Spec spec{.background = arguments.background};
  for (const std::string& text : arguments.bands) {
    const auto [name, value] =
        name_and_value(text, "--band must be NAME=LO,HI, such as CC=283,286");
    const std::vector<double> ends =
        pipeline::parse_numbers("the ends of --band", value, 2, "283,286");
    spec.add_band(name, ends[0], ends[1]);
  }
  for (const std::string& text : arguments.ratios) spec.add_ratio(text);
  for (const std::string& text : arguments.sensitivities) {
    const auto [name, value] =
        name_and_value(text, "--sensitivity must be NAME=FACTOR, such as O1s=2.93");
    spec.set_sensitivity(name, number_for("sensitivity", value));
  }
  return spec;
}

}  // namespace

void add_measure_command(CLI::App& program) {
  const auto arguments = std::make_shared<MeasureArguments>();
  pipeline::Request& request = arguments->invocation.request;
  CLI::App& command = *program.add_subcommand(
      "measure", "Give the areas, centroids and ratios of bands, with their errors");
  command.add_option("IN", arguments->input, "The spectra")->required()->type_name("");
  command
      .add_option("OUT", arguments->output,
                  "A table, a flat file, a TIFF stack, or a folder/ of images")
      ->required()
      ->type_name("");
  add_output_flags(command, arguments->invocation);
  add_input_flags(command, request.input_options);
  const auto add_list = [&](const char* flag, std::vector<std::string>& texts, const char* values,
                            const char* help) {
    command.add_option(flag, texts, help)
        ->type_name(values)
        ->allow_extra_args(false)
        ->group("Bands");
  };
  add_list("--band", arguments->bands, "NAME=LO,HI", "A band to measure; may be repeated");
  add_list("--ratio", arguments->ratios, "A/B", "A ratio of two bands' areas; may be repeated");
  add_list("--sensitivity", arguments->sensitivities, "NAME=FACTOR",
           "A band's sensitivity factor, for atomic percent; may be repeated");
  add_choice(command, "--background", arguments->background,
             "What is taken off each band (default: linear)")
      ->group("Bands");
  command
      .add_option("--mask", arguments->mask,
                  "An image whose numbers are regions: measure the raw mean of each, and no pixel")
      ->type_name("FILE")
      ->group("Bands");
  add_filter_flags(command, request.options);
  command.callback([arguments] {
    arguments->invocation.request.input = arguments->input;
    arguments->invocation.request.output = arguments->output;
    const measure::Spec spec = spec_of(*arguments);
    run_and_summarise(arguments->invocation, "Measured", [&](const pipeline::Request& own) {
      return commands::measure_file(own, spec, arguments->mask);
    });
  });
}

}  // namespace entrospec::cli
