// A page for --help. CLI11 2.1 wraps no line, and its later releases lay the page out otherwise.
#include <sstream>
#include <utility>

#include "cli/pages.hpp"

namespace entrospec::cli {
namespace {

constexpr std::size_t page_columns = 100;
constexpr std::size_t term_columns = 30;

/// Adds the words to `line`, and indents each further line as far as that one reaches.
std::string wrapped(std::string line, const std::string& text) {
  const std::size_t indent = line.size();
  std::string done;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    if (line.size() > indent && line.size() + 1 + word.size() > page_columns) {
      done += line + '\n';
      line.assign(indent, ' ');
    }
    line += line.size() > indent ? ' ' + word : word;
  }
  return done + line + '\n';
}

}  // namespace

std::string help_text(const CommandPage& page) {
  std::string text = wrapped("", page.summary) + "Usage: " + page.usage + '\n';
  for (const PageSection& section : page.sections) {
    text += '\n' + section.heading + ":\n";
    for (const PageEntry& entry : section.entries) {
      std::string term = "  " + entry.term();
      if (term.size() + 2 > term_columns) text += std::exchange(term, "") + '\n';
      term.resize(term_columns, ' ');
      text += wrapped(term, entry.help);
    }
  }
  if (!page.notes.empty()) text += '\n';
  for (const std::string& note : page.notes) text += wrapped("", note);
  text += "\nExample:\n";
  for (const std::string& line : page.examples) text += "  " + line + '\n';
  return text;
}

}  // namespace entrospec::cli
