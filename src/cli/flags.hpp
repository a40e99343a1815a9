// The flags that several commands share.
#pragma once

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "base/option_names.hpp"
#include "pipeline/run/request.hpp"

namespace entrospec::cli {

/// What the command line asked for.
struct Invocation {
  pipeline::Request request;
  bool quiet = false;
  /// False where other runs share the terminal.
  bool shows_progress = true;
  /// What the Python package's command has read for the program.
  std::vector<io::Path> read_before{};
  /// What it could not read, and why.
  std::map<std::string, std::string> unreadable{};
};

/// Those that the command of this `name` has.
void add_input_flags(CLI::App& command, pipeline::InputOptions& options, std::string_view name);
void add_filter_flags(CLI::App& command, Options& options);
void add_output_flags(CLI::App& command, Invocation& invocation);
void add_companion_flags(CLI::App& command, pipeline::Request& request);

/// Calls `parse` with the flag's value.
CLI::Option* add_parsed(CLI::App& command, const std::string& name, const std::string& values,
                        const std::string& help,
                        const std::function<void(const std::string&)>& parse);

template <class Enum>
CLI::Option* add_choice(CLI::App& command, const std::string& name, Enum& value,
                        const std::string& help) {
  return add_parsed(
      command, name, choices_of<Enum>(), help,
      [name, &value](const std::string& text) { value = parse_choice<Enum>(name, text); });
}

}  // namespace entrospec::cli
