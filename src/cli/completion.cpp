#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "cli/pages.hpp"

namespace entrospec::cli {
namespace {

/// The words of "auto|none|F" that are typed as they stand. Capitals stand for the user's own.
std::vector<std::string> literal_choices(const std::string& takes) {
  std::vector<std::string> choices = CLI::detail::split(takes, '|');
  std::erase_if(choices,
                [](const std::string& word) { return word != CLI::detail::to_lower(word); });
  return choices;
}

}  // namespace

std::string bash_completion(const std::vector<CommandPage>& pages) {
  std::string values, words;
  for (const CommandPage& page : pages) {
    std::vector<std::string> flags;
    for (const PageSection& section : page.sections) {
      for (const PageEntry& entry : section.entries) {
        for (const std::string& name : entry.names) {
          if (name.starts_with("--") || page.command.empty()) flags.push_back(name);
          if (entry.takes.empty()) continue;
          const std::vector<std::string> choices = literal_choices(entry.takes);
          if (!choices.empty())
            values += fmt::format("    '{} {}') words='{}' ;;\n", page.command, name,
                                  fmt::join(choices, " "));
        }
      }
    }
    // Where nothing is offered, the shell completes a file's name.
    words += fmt::format("    '{} '{}) words='{}' ;;\n", page.command,
                         page.command.empty() ? "*" : "-*", fmt::join(flags, " "));
  }
  return fmt::format(R"sh(# Completion of entrospec for bash. In zsh, run bashcompinit first.
# shellcheck shell=bash disable=SC2207
_entrospec() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} flag=${{COMP_WORDS[COMP_CWORD-1]}} command='' words=''
  ((COMP_CWORD < 2)) || command=${{COMP_WORDS[1]}}
  # bash cuts --method=me into three words.
  if [[ $word == = ]]; then word=''; elif [[ $flag == = ]]; then flag=${{COMP_WORDS[COMP_CWORD-2]}}; fi
  case "$command $word" in
{}  esac
  case "$command $flag" in
{}  esac
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}}
complete -o default -F _entrospec entrospec
)sh",
                     words, values);
}

}  // namespace entrospec::cli
