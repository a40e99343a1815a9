#include "cli/pages.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "cli/commands.hpp"

namespace entrospec::cli {
namespace {

PageEntry entry_of(const CLI::Option& option) {
  PageEntry entry{.repeats = option.get_expected_max() > 1, .help = option.get_description()};
  if (option.get_positional()) entry.names.push_back(option.get_name());
  for (const std::string& name : option.get_snames()) entry.names.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) entry.names.push_back("--" + name);
  if (option.get_positional() || option.get_expected_min() == 0) return entry;
  // CLI11 names the C++ type, and its check. A value that fails that gets a message of its own.
  entry.takes = option.get_type_name();
  if (entry.takes.starts_with("INT") || entry.takes.starts_with("UINT")) entry.takes = "N";
  if (entry.takes.starts_with("FLOAT")) entry.takes = "NUMBER";
  if (!option.get_default_str().empty())
    entry.help += " (default " + option.get_default_str() + ")";
  return entry;
}

void add_entry(std::vector<PageSection>& sections, const std::string& heading, PageEntry entry) {
  auto section = std::ranges::find(sections, heading, &PageSection::heading);
  if (section == sections.end()) section = sections.insert(section, {heading, {}});
  section->entries.push_back(std::move(entry));
}

}  // namespace

std::string PageEntry::term() const {
  return fmt::format("{}{}{}{}", fmt::join(names, ","), takes.empty() ? "" : " ", takes,
                     repeats ? " ..." : "");
}

CommandPage page_of(const CLI::App& command) {
  const bool is_program = command.get_parent() == nullptr;
  CommandPage page{.command = is_program ? "" : command.get_name(),
                   .summary = command.get_description()};
  page.usage = is_program ? "entrospec COMMAND ..." : "entrospec " + page.command + " [OPTIONS]";
  for (const CLI::App* part : command.get_subcommands({}))
    add_entry(page.sections, "Commands",
              {.names = {part->get_name()}, .help = part->get_description()});
  for (const CLI::Option* option : command.get_options()) {
    if (!option->get_positional()) continue;
    const std::string word = option->get_name() + (option->get_expected_max() > 1 ? "..." : "");
    page.usage += option->get_required() ? " " + word : " [" + word + "]";
    add_entry(page.sections, "Arguments", entry_of(*option));
  }
  for (const CLI::Option* option : command.get_options()) {
    if (option->get_positional() || option->get_group().empty()) continue;
    // CLI11's releases spell their default group differently.
    const bool is_plain = CLI::detail::to_lower(option->get_group()) == "options";
    add_entry(page.sections, is_plain ? "Options" : option->get_group(), entry_of(*option));
  }
  if (!command.get_footer().empty()) page.notes = CLI::detail::split(command.get_footer(), '\n');
  page.examples = examples_of(page.command);
  return page;
}

void add_pages(CLI::App& program) {
  const auto kind = std::make_shared<std::string>();
  CLI::App* command =
      program.add_subcommand("generate", "Print the man page, or the completion for bash and zsh");
  command->add_option("WHAT", *kind, "man or completion")->required();
  command->callback([&program, kind] {
    if (*kind != "man" && *kind != "completion")
      throw OptionError("generate takes man or completion, not " + io::excerpt(*kind));
    std::vector<CommandPage> pages{page_of(program)};
    for (const CLI::App* part : std::as_const(program).get_subcommands({}))
      pages.push_back(page_of(*part));
    fmt::print("{}", *kind == "man" ? man_page(pages) : bash_completion(pages));
  });

  const auto format = [](const CLI::App* app, const std::string& /*name*/, CLI::AppFormatMode) {
    return help_text(page_of(*app));
  };
  program.formatter_fn(format);
  for (CLI::App* part : program.get_subcommands({})) part->formatter_fn(format);
}

}  // namespace entrospec::cli
