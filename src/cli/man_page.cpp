#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <utility>

#include "cli/pages.hpp"
#include "entrospec/version.hpp"

namespace entrospec::cli {
namespace {

/// As one line of roff, which then shows each character as a shell needs it.
std::string roff_line(const std::string& text) {
  std::string line = text.starts_with('.') ? "\\&" : "";
  for (const char c : text) {
    switch (c) {
      case '\\': line += "\\e"; break;
      case '-': line += "\\-"; break;
      case '\'': line += "\\(aq"; break;
      case '^': line += "\\(ha"; break;
      default: line += c;
    }
  }
  return line + '\n';
}

/// An earlier command whose section is the same, where that is too long to repeat.
const CommandPage* first_with(const PageSection& section, std::span<const CommandPage> earlier) {
  constexpr std::size_t most_repeated_entries = 2;
  if (section.entries.size() <= most_repeated_entries) return nullptr;
  const auto found = std::ranges::find_if(earlier, [&](const CommandPage& page) {
    return std::ranges::count(page.sections, section) > 0;
  });
  return found != earlier.end() ? &*found : nullptr;
}

std::string roff_body(const CommandPage& page, std::span<const CommandPage> earlier) {
  std::string text;
  for (const PageSection& section : page.sections) {
    text += ".SS " + roff_line(section.heading);
    if (const CommandPage* same = first_with(section, earlier)) {
      text += "As for " + same->command + ".\n";
      continue;
    }
    for (const PageEntry& entry : section.entries)
      text += ".TP\n.B " + roff_line(entry.term()) + roff_line(entry.help);
  }
  const char* opening = ".SS Notes\n";
  for (const std::string& note : page.notes)
    text += std::exchange(opening, ".PP\n") + roff_line(note);
  text += ".SS Example\n.EX\n";
  for (const std::string& line : page.examples) text += roff_line(line);
  // groff's .EE turns hyphenation on again.
  return text + ".EE\n.nh\n";
}

}  // namespace

std::string man_page(const std::vector<CommandPage>& pages) {
  const CommandPage& program = pages.front();
  // With no date, two builds give the same page. Flags must not be hyphenated or spread.
  std::string text = fmt::format(".TH ENTROSPEC 1 \"\" \"entrospec {}\"\n.nh\n.ad l\n", version());
  text += ".SH NAME\nentrospec \\- remove the noise from spectra\n.SH SYNOPSIS\n.nf\n";
  for (const CommandPage& page : std::span(pages).subspan(1)) text += roff_line(page.usage);
  text += ".fi\n.SH DESCRIPTION\n" + roff_line(program.summary) + roff_body(program, {});
  for (std::size_t i = 1; i < pages.size(); ++i) {
    text += ".SH " + roff_line(pages[i].usage) + roff_line(pages[i].summary + ".");
    text += roff_body(pages[i], std::span(pages).first(i));
  }
  return text +
         ".SH EXIT STATUS\n"
         "It is 0 for success, 1 for a failure, and 2 for a wrong command line.\n"
         ".SH SEE ALSO\n"
         "The manual is README.md, and the folder docs beside it.\n";
}

}  // namespace entrospec::cli
