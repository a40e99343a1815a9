#include "cli/batch_summary.hpp"

#include <fmt/format.h>

#include "cli/console.hpp"

namespace entrospec::cli {
namespace {

using commands::Fate;

constexpr std::size_t most_failures_listed = 20;

/// Names the first few inputs for which `holds`, if there are any.
template <class Holds>
std::string inputs_line(const char* title, const std::vector<ItemOutcome>& outcomes, Holds holds) {
  std::vector<std::string> names;
  std::size_t count = 0;
  for (const auto& [item, outcome] : outcomes) {
    if (holds(outcome) && ++count <= pipeline::max_named_spectra)
      names.push_back(item->input().filename().string());
  }
  if (count == 0) return {};
  return fmt::format("  {} {} input{}: {}\n", title, count, count == 1 ? "" : "s",
                     listed(names, count));
}

}  // namespace

void summarise_batch(std::string_view verb, const std::vector<ItemOutcome>& outcomes,
                     const Options& options, bool quiet, const std::vector<std::string>& notes) {
  pipeline::Tally tally;
  std::map<Fate, std::size_t> counts;
  std::string failures;
  for (const auto& [item, outcome] : outcomes) {
    tally.add(outcome.tally);
    if (++counts[outcome.fate] <= most_failures_listed && outcome.fate == Fate::failed)
      failures += fmt::format("  failed: {}\n", io::single_line(outcome.cause));
  }
  const std::size_t failed = counts[Fate::failed];
  const std::size_t unfinished = counts[Fate::unfinished];
  if (failed > most_failures_listed)
    failures += fmt::format("  failed: {} more\n", failed - most_failures_listed);

  std::string text =
      fmt::format("In all: {} {} of {} inputs, with {} spectra\n", io::lower_case(verb),
                  outcomes.size() - failed - unfinished, outcomes.size(), tally.spectra);
  if (counts[Fate::done_before] > 0)
    text += fmt::format("  {} of the inputs were done before\n", counts[Fate::done_before]);
  for (const auto& [count, what] : tally.remarks(pipeline::remedies_for(options, false)))
    text += fmt::format("  {} {}\n", count, what);
  using Own = const commands::InputOutcome&;
  text += inputs_line("ambiguous spectra in", outcomes,
                      [](Own own) { return own.tally.ambiguous > 0; });
  text += inputs_line("warning: signal may have been removed in", outcomes,
                      [](Own own) { return own.tally.suspicious > 0; });
  text +=
      inputs_line("other warnings for", outcomes, [](Own own) { return !own.warnings.empty(); });
  text += inputs_line("notes on", outcomes, [](Own own) { return !own.notes.empty(); });
  text += failures;
  text += inputs_line("no task has finished", outcomes,
                      [](Own own) { return own.fate == Fate::unfinished; });
  if (quiet) text.clear();
  // These say what was left out.
  for (const std::string& note : notes) text += fmt::format("  note: {}\n", io::single_line(note));
  std::fputs(text.c_str(), stderr);

  if (unfinished > 0) {
    throw Error(
        fmt::format("{} of the {} inputs are unfinished, and {} failed; the same submit does only "
                    "what is missing",
                    unfinished, outcomes.size(), failed));
  }
  if (failed > 0) throw Error(fmt::format("{} of the {} inputs failed", failed, outcomes.size()));
}

}  // namespace entrospec::cli
