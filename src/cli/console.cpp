#include "cli/console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>

namespace entrospec::cli {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

std::atomic<bool> interrupted{false};

/// A second signal ends the program at once.
void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

class ProgressBar {
 public:
  explicit ProgressBar(bool wanted) : visible_(wanted && isatty(STDERR_FILENO) != 0) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() {
    if (drawn_) std::fputs("\r\033[K", stderr);
  }

  /// Calls with nothing done come from any thread; the others come one at a time.
  void update(std::size_t done, std::size_t total) {
    if (interrupted) throw Error("stopped by a signal");
    if (!visible_ || done == 0 || (drawn_ && Clock::now() - last_ < 100ms)) return;
    if (!drawn_) {
      start_ = Clock::now();
      done_at_start_ = done;
    }
    drawn_ = true;
    last_ = Clock::now();
    const std::size_t filled = 30 * done / total;
    fmt::print(stderr, "\r[{}{}] {:3}% of {} spectra", std::string(filled, '#'),
               std::string(30 - filled, '.'), 100 * done / total, total);
    if (done > done_at_start_) {
      fmt::print(stderr, ", {:.0f} s left",
                 seconds_since(start_) * static_cast<double>(total - done) /
                     static_cast<double>(done - done_at_start_));
    }
    std::fputs("\033[K", stderr);
  }

 private:
  bool visible_;
  bool drawn_ = false;
  std::size_t done_at_start_ = 0;
  Clock::time_point start_, last_;
};

void print_summary(const pipeline::Summary& summary, std::string_view verb, double seconds) {
  const std::size_t spectra = summary.tally.spectra;
  if (spectra > 0) {
    std::string line = fmt::format("{} {} spectr{} in {:.2f} s", verb, spectra,
                                   spectra == 1 ? "um" : "a", seconds);
    if (spectra >= 100)
      line += fmt::format(" ({:.0f} a second)",
                          static_cast<double>(spectra - summary.resumed) / seconds);
    fmt::print(stderr, "{}{}{}\n", line, summary.facts.backend.empty() ? "" : " on ",
               summary.facts.backend);
  }
  if (summary.resumed > 0)
    fmt::print(stderr, "  {} were done before the run was resumed\n", summary.resumed);
  if (summary.facts.pool_rank)
    fmt::print(stderr, "  pooled with {} components\n", *summary.facts.pool_rank);
  if (!summary.facts.pool_declined.empty())
    fmt::print(stderr, "  filtered one by one and not pooled: {}\n", summary.facts.pool_declined);
  for (const auto& [count, what] : summary.tally.remarks())
    fmt::print(stderr, "  {} {}\n", count, what);
  for (const std::string& note : summary.notes)
    fmt::print(stderr, "  note: {}\n", io::single_line(note));
  for (const io::Path& path : summary.written) {
    if (path != "-") fmt::print(stderr, "  wrote {}\n", io::single_line(path.string()));
  }
}

}  // namespace

void run_and_summarise(const Invocation& invocation, std::string_view verb,
                       const std::function<pipeline::Summary(const pipeline::Request&)>& command) {
  const auto start = Clock::now();
  pipeline::Summary summary;
  {
    ProgressBar bar(!invocation.quiet);
    pipeline::Request request = invocation.request;
    request.wants_hints = !invocation.quiet;
    request.progress = [&](std::size_t done, std::size_t total) { bar.update(done, total); };
    catch_stop_signals();
    summary = command(request);
  }
  if (!invocation.quiet) {
    print_summary(summary, verb, seconds_since(start));
  } else if (summary.tally.not_positive > 0) {
    print_error(
        fmt::format("warning: {} spectra are not positive at these settings, and were not filtered",
                    summary.tally.not_positive));
  }
}

bool was_interrupted() { return interrupted; }

void print_error(std::string_view message) {
  fmt::print(stderr, "entrospec: {}\n", io::single_line(message));
}

}  // namespace entrospec::cli
