#include "cli/flags.hpp"

namespace entrospec::cli {
namespace {

template <class Owner>
void add_flags(CLI::App& command, const char* heading, const std::vector<Option<Owner>>& table,
               Owner& owner) {
  for (const Option<Owner>& option : table) {
    if (option.help.empty()) continue;
    const std::string name = "--" + option.name;
    const auto set = [&option, &owner](const std::string& text) { option.set(owner, text); };
    CLI::Option* flag = nullptr;
    switch (option.takes) {
      case Takes::nothing:
        flag = command.add_flag_callback(
            name, [set] { set(""); }, option.help);
        break;
      case Takes::value: flag = add_parsed(command, name, option.values, option.help, set); break;
      case Takes::values:
        flag = command
                   .add_option_function<std::vector<std::string>>(
                       name, [set](const auto& texts) { std::ranges::for_each(texts, set); },
                       option.help)
                   ->type_name(option.values)
                   ->allow_extra_args(false);
    }
    flag->group(heading);
  }
}

}  // namespace

CLI::Option* add_parsed(CLI::App& command, const std::string& name, const std::string& values,
                        const std::string& help,
                        const std::function<void(const std::string&)>& parse) {
  return command.add_option_function<std::string>(name, parse, help)->type_name(values);
}

void add_input_flags(CLI::App& command, pipeline::InputOptions& options, std::string_view name) {
  add_flags(command, "Input", pipeline::input_options(), options);
  // Only these have a filtered curve to evaluate.
  if (name != "denoise") command.remove_option(command.get_option("--grid"));
  for (const char* flag : {"--together", "--together-with", "--align"}) {
    if (name == "convert" || name == "info") command.remove_option(command.get_option(flag));
  }
  // There it names regions.
  if (name == "measure") command.remove_option(command.get_option("--mask"));
}

void add_filter_flags(CLI::App& command, Options& options) {
  add_flags(command, "Filter (whatever is not given is chosen from the data)", filter_options(),
            options);
  add_flags(command, "Resources", resource_options(), options);
}

void add_output_flags(CLI::App& command, Invocation& invocation) {
  command.add_flag("--force", invocation.request.force, "Replace outputs that exist")
      ->group("Output");
  command.add_flag("--quiet", invocation.quiet, "Print no progress and no summary")
      ->group("Output");
  add_parsed(command, "--read-before", "FILE", "",
             [&](const std::string& text) { invocation.read_before.emplace_back(text); })
      ->trigger_on_parse()
      ->group("");
  command.add_option("--unreadable", invocation.unreadable)->allow_extra_args(false)->group("");
}

void add_companion_flags(CLI::App& command, pipeline::Request& request) {
  for (const pipeline::Companion& companion : pipeline::companions()) {
    add_parsed(command, std::string("--") + companion.name, "FILE", companion.help,
               [&](const std::string& text) {
                 if (!text.empty()) request.companions[companion.holds] = text;
               })
        ->group("Output");
  }
}

}  // namespace entrospec::cli
