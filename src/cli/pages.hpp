// What the program says of its commands. --help, the man page and the completion are all made from
// the flags as they are defined, so none can fall behind.
#pragma once

#include <string>
#include <vector>

#include "cli/flags.hpp"

namespace entrospec::cli {

/// A flag, a positional argument or a command.
struct PageEntry {
  /// Such as "-p" and "--partition".
  std::vector<std::string> names;
  /// As "auto|M"; empty where it takes nothing.
  std::string takes;
  bool repeats = false;
  std::string help;

  /// The names and what they take, as the help shows them.
  [[nodiscard]] std::string term() const;
  bool operator==(const PageEntry&) const = default;
};

struct PageSection {
  std::string heading;
  std::vector<PageEntry> entries;

  bool operator==(const PageSection&) const = default;
};

struct CommandPage {
  /// Empty for the program itself.
  std::string command;
  std::string summary, usage;
  std::vector<PageSection> sections;
  /// Paragraphs, and lines for a shell.
  std::vector<std::string> notes, examples;
};

CommandPage page_of(const CLI::App& command);

/// Lines for a shell. tests/python/test_help.py runs each.
std::vector<std::string> examples_of(const std::string& command);

std::string help_text(const CommandPage& page);
// For these two, the program's page comes first.
std::string man_page(const std::vector<CommandPage>& pages);
std::string bash_completion(const std::vector<CommandPage>& pages);

}  // namespace entrospec::cli
