#include "cli/console.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "os/process.hpp"

namespace entrospec::cli {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr auto time_between_bars = 100ms;
constexpr auto time_between_log_lines = 30s;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// Each model once, with the number of regions that have it where there are several.
std::string noise_lines(const pipeline::Summary& summary) {
  constexpr std::size_t most_lines = 4;
  std::map<std::string, std::size_t> regions;
  for (const auto& [region, group] : summary.noise) ++regions[group.text()];
  if (regions.size() > most_lines)
    return fmt::format("  noise: {} models, which the output's record lists by region\n",
                       regions.size());
  std::string text;
  for (const auto& [model, count] : regions) {
    text +=
        fmt::format("  noise: {}{}\n", model,
                    regions.size() > 1 && summary.noise.front().first != summary.noise.back().first
                        ? fmt::format(", in {} region{}", count, count == 1 ? "" : "s")
                        : "");
  }
  return text;
}

std::string pooling_lines(const pipeline::Summary& summary) {
  const std::vector<std::size_t>& ranks = summary.pool_ranks;
  std::size_t all = ranks.size();
  for (const auto& [reason, count] : summary.not_pooled) all += count;
  const auto regions = [&](std::size_t count) {
    return count < all ? fmt::format(", in {} of {} regions", count, all) : "";
  };
  std::string text;
  if (!ranks.empty()) {
    const auto [least, most] = std::ranges::minmax(ranks);
    text =
        fmt::format("  pooled with {}{} components{}\n",
                    least < most ? fmt::format("{} to ", least) : "", most, regions(ranks.size()));
  }
  for (const auto& [reason, count] : summary.not_pooled)
    text += fmt::format("  filtered one by one and not pooled{}: {}\n", regions(count), reason);
  return text;
}

/// The gravest of what the checks of the regions found.
std::string check_line(const pipeline::Summary& summary) {
  constexpr std::array findings{
      "",
      "the spectra are too few to judge each other, so each was held to its own noise",
      "the spectra are too few to judge each other, so the differences along each gave its noise",
      "the noise was given, and obeyed",
      "filtering took no spectrum of a sample further from those like it",
      "like spectra show more of the noise than each does alone, so their measure was used",
      "filtering took some spectra further from those like them, so less was removed",
      "the noise that was given took some spectra further from those like them; is it too high?"};
  NoiseCheck gravest = NoiseCheck::none;
  for (const auto& [region, group] : summary.noise) gravest = std::max(gravest, group.check);
  std::string finding = findings.at(static_cast<std::size_t>(gravest));
  if (summary.facts.pool && summary.not_pooled.empty() && gravest != NoiseCheck::harmful) {
    finding = summary.facts.pool->is_short() ? "pooling was held to the bound on the noise"
                                             : "pooling was held to the bound on the noise, and "
                                               "tried against filtering one by one";
  }
  return finding.empty() ? "" : "  check: " + finding + "\n";
}

std::string summary_text(const pipeline::Summary& summary, std::string_view verb, double seconds) {
  const pipeline::Tally& tally = summary.tally;
  std::string text;
  if (tally.spectra > 0) {
    text = fmt::format("{} {} spectr{} in {:.2f} s", verb, tally.spectra,
                       tally.spectra == 1 ? "um" : "a", seconds);
    if (tally.spectra >= 100)
      text += fmt::format(" ({:.0f} a second)",
                          static_cast<double>(tally.spectra - summary.resumed) / seconds);
    text += (summary.facts.backend.empty() ? "" : " on ") + summary.facts.backend + "\n";
  }
  if (summary.resumed > 0)
    text += fmt::format("  {} were done before the run was resumed\n", summary.resumed);
  text += noise_lines(summary) + pooling_lines(summary) + check_line(summary);
  for (const std::string& settings : summary.picked)
    text += fmt::format("  picked for {}\n", io::single_line(settings));
  if (tally.picked.size() > summary.picked.size())
    text += "  the diagnostics of 'entrospec denoise' list what was picked for the others\n";
  for (const auto& [count, what] : tally.remarks(summary.facts.remedies))
    text += fmt::format("  {} {}\n", count, what);
  if (tally.ambiguous > 0)
    text +=
        fmt::format("  {}: {}; {}\n", summary.facts.remedies.is_derivative ? "unsure" : "unchanged",
                    listed(summary.ambiguous, tally.ambiguous), summary.facts.remedies.ambiguity);
  if (!summary.suspicious.empty())
    text += fmt::format("  warning: signal may have been removed from {}\n",
                        listed(summary.suspicious, tally.suspicious));
  for (const std::string& warning : summary.warnings)
    text += fmt::format("  warning: {}\n", warning);
  for (const std::string& note : summary.notes)
    text += fmt::format("  note: {}\n", io::single_line(note));
  for (const io::Path& path : summary.written) {
    if (path != "-") text += fmt::format("  wrote {}\n", io::single_line(path.string()));
  }
  for (const pipeline::Summary& other : summary.beside) text += summary_text(other, verb, seconds);
  return text;
}

}  // namespace

ProgressReport::ProgressReport(const char* things, Shown shown)
    : things_(things),
      has_bar_(shown == Shown::anywhere && os::errors_go_to_a_terminal()),
      has_log_(shown != Shown::nowhere && writes_a_log()) {
  if (has_log_) log_line();
}

ProgressReport::~ProgressReport() {
  if (has_bar_ && done_at_start_ > 0) std::fputs("\r\033[K", stderr);
}

void ProgressReport::update(std::size_t done, std::size_t total) {
  if ((!has_bar_ && !has_log_) || done == 0) return;
  if (done_at_start_ == 0) {
    start_ = Clock::now();
    done_at_start_ = done;
  } else if (Clock::now() - last_ < (has_bar_ ? time_between_bars : time_between_log_lines)) {
    return;
  }
  last_ = Clock::now();
  std::string text = fmt::format("{:3}% of {} {}", 100 * done / total, total, things_);
  if (done > done_at_start_) {
    text +=
        fmt::format(", {:.0f} s left", seconds_since(start_) * static_cast<double>(total - done) /
                                           static_cast<double>(done - done_at_start_));
  }
  if (has_log_) return log_line(io::trim(text));
  const std::size_t filled = 30 * done / total;
  fmt::print(stderr, "\r[{}{}] {}\033[K", std::string(filled, '#'), std::string(30 - filled, '.'),
             text);
}

pipeline::Summary run_and_summarise(
    const Invocation& invocation, std::string_view verb,
    const std::function<pipeline::Summary(const pipeline::Request&)>& command) {
  const auto start = Clock::now();
  pipeline::Summary summary;
  {
    using enum ProgressReport::Shown;
    ProgressReport report("spectra",
                          !invocation.quiet && invocation.shows_progress ? anywhere : nowhere);
    pipeline::Request request = invocation.request;
    const io::ProtectedFiles inputs(invocation.read_before, request.other_inputs);
    const auto watch = [&](pipeline::Request& own) {
      if (const auto fault = invocation.unreadable.find(own.input.string());
          fault != invocation.unreadable.end())
        throw Error(fault->second);
      own.wants_hints = !invocation.quiet;
      own.other_inputs = &inputs;
      own.on_kept_work = note_kept_work;
      own.progress = [&](std::size_t done, std::size_t total) {
        stop_if_interrupted();
        report.update(done, total);
      };
    };
    watch(request);
    std::ranges::for_each(request.beside, watch);
    catch_stop_signals(request.resume || request.basis_only);
    summary = command(request);
  }
  if (!invocation.quiet) {
    // In one piece, since other files may be finishing too.
    std::fputs(summary_text(summary, verb, seconds_since(start)).c_str(), stderr);
  } else if (summary.tally.not_positive > 0) {
    print_error(
        fmt::format("warning: {} spectra are not positive at these settings, and were not filtered",
                    summary.tally.not_positive));
  }
  return summary;
}

std::string listed(const std::vector<std::string>& names, std::size_t count) {
  return io::single_line(
      fmt::format("{}{}", fmt::join(names, ", "), count > names.size() ? " and more" : ""));
}

void print_error(std::string_view message) {
  fmt::print(stderr, "entrospec: {}\n", io::single_line(message));
}

}  // namespace entrospec::cli
