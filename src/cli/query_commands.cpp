#include <fmt/format.h>
#include <fmt/ranges.h>

#include "cli/commands.hpp"
#include "entrospec/plan.hpp"
#include "io/region_values.hpp"
#include "io/text/csv_writer.hpp"
#include "pipeline/input/series.hpp"

namespace entrospec::cli {
namespace {

std::vector<std::size_t> full_shape(const io::Region& region) {
  std::vector<std::size_t> shape = region.shape;
  shape.push_back(region.points);
  return shape;
}

std::vector<std::size_t> numbers_of(const pipeline::Input& input, const pipeline::Series& series) {
  std::vector<std::size_t> numbers;
  numbers.reserve(series.members.size());
  for (const std::size_t i : series.members) numbers.push_back(input.origins[i]);
  return numbers;
}

std::string abridged(std::span<const std::size_t> numbers) {
  if (numbers.size() <= 6) return fmt::format("{}", fmt::join(numbers, ", "));
  return fmt::format("{}, ... {}", fmt::join(numbers.first(3), ", "), numbers.back());
}

io::Json info_json(const pipeline::Input& input) {
  io::Json listed = io::Json::array();
  for (std::size_t i = 0; i < input.regions.size(); ++i) {
    const io::Region region = pipeline::result_of(input, input.regions[i], {});
    const std::vector<double>& axis = region.axis.values;
    io::Json entry{{"index", input.origins[i]},
                   {"name", region.name},
                   {"aliases", region.aliases},
                   {"shape", full_shape(region)},
                   {"spectra", region.spectra()},
                   {"points", region.points},
                   {"dtype", name_of(input.regions[i].samples->encoding().type)},
                   {"quantity", region.quantity},
                   {"axis", nullptr}};
    if (!axis.empty()) {
      entry["axis"] = {{"name", region.axis.name},
                       {"unit", region.axis.unit},
                       {"first", axis.front()},
                       {"last", axis.back()}};
    }
    if (io::is_flat(region.format)) entry["interleave"] = name_of(region.interleave);
    if (!region.axis.fault.empty()) entry["fault"] = region.axis.fault;
    if (!region.parts.empty()) entry["parts"] = region.parts;
    if (region.conditions.excitation) entry["excitation"] = *region.conditions.excitation;
    listed.push_back(entry);
  }
  io::Json info = io::new_json("entrospec-info");
  info["input_format"] = name_of(input.dataset.format);
  info["regions"] = listed;
  info["series"] = io::Json::array();
  for (const pipeline::Series& series : pipeline::find_series(input.regions))
    info["series"].push_back({{"shape", series.shape}, {"parts", numbers_of(input, series)}});
  info["notes"] = input.notes;
  return info;
}

void print_info(const pipeline::Input& input) {
  const std::size_t count = input.dataset.regions.size();
  fmt::print("{}: {}, {} region{}\n", io::single_line(input.dataset.files.front().string()),
             name_of(input.dataset.format), count, count == 1 ? "" : "s");
  for (std::size_t i = 0; i < input.regions.size(); ++i) {
    const io::Region region = pipeline::result_of(input, input.regions[i], {});
    const std::vector<double>& axis = region.axis.values;
    std::string line = fmt::format(
        "{:4}  {}{}{} {}", input.origins[i], region.name, region.name.empty() ? "" : ": ",
        fmt::join(full_shape(region), " x "), name_of(input.regions[i].samples->encoding().type));
    if (io::is_flat(region.format)) line += fmt::format(" {}", name_of(region.interleave));
    line += axis.empty() ? ", no axis"
                         : fmt::format(", {} from {:.10g} to {:.10g}", io::axis_title(region.axis),
                                       axis.front(), axis.back());
    if (!region.aliases.empty() && !region.aliases.front().empty() && input.regions.size() > 2)
      line += fmt::format("  [{}]", region.aliases.front());
    fmt::print("{}\n", io::single_line(line));
    if (!region.axis.fault.empty()) fmt::print("      {}\n", region.axis.fault);
    if (!region.parts.empty()) fmt::print("      made of regions {}\n", abridged(region.parts));
  }
  for (const pipeline::Series& series : pipeline::find_series(input.regions)) {
    fmt::print("  regions {} are a series, which --pool pools and --series join makes one region\n",
               abridged(numbers_of(input, series)));
  }
  for (const std::string& note : input.notes) fmt::print("  note: {}\n", io::single_line(note));
}

void add_info(CLI::App& program) {
  const auto request = std::make_shared<pipeline::Request>();
  CLI::App& command =
      *program.add_subcommand("info", "Say what a file holds: format, regions, shapes and axes");
  add_parsed(command, "IN", "", "The file", [request](const std::string& text) {
    request->input = text;
  })->required();
  const CLI::Option* as_json = command.add_flag("--json")->description("As JSON");
  add_input_flags(command, request->input_options, "info");
  command.callback([request, as_json] {
    const pipeline::Input input = pipeline::load_input(request->input, request->input_options);
    if (as_json->count() == 0) return print_info(input);
    fmt::print("{}", io::json_text(info_json(input)));
  });
}

}  // namespace

void add_query_commands(CLI::App& program) {
  add_info(program);
  program
      .add_subcommand("devices", "List the back ends that can run here, and why the others cannot")
      ->callback([] {
        for (const Device& device : devices()) {
          fmt::print("{:5} {:11} {}\n", name_of(device.backend),
                     device.usable ? "usable" : "unavailable", device.description);
        }
      });
}

}  // namespace entrospec::cli
