// What the program says while it works. It all goes to standard error, so that standard output
// can hold data.
#pragma once

#include <chrono>
#include <functional>

#include "cli/flags.hpp"
#include "cli/job.hpp"

namespace entrospec::cli {

/// A bar on a terminal, and now and then a line in a job's log.
class ProgressReport {
 public:
  enum class Shown : std::uint8_t { nowhere, in_a_log, anywhere };

  /// `things` are what it counts, such as "spectra".
  ProgressReport(const char* things, Shown shown);
  ProgressReport(const ProgressReport&) = delete;
  ProgressReport& operator=(const ProgressReport&) = delete;
  ~ProgressReport();

  /// Calls with nothing done come from any thread; the others come one at a time.
  void update(std::size_t done, std::size_t total);

 private:
  const char* things_;
  bool has_bar_, has_log_;
  /// 0 until something is shown.
  std::size_t done_at_start_ = 0;
  std::chrono::steady_clock::time_point start_, last_;
};

/// Runs `command` with its progress, stops it cleanly at a signal, and prints its summary. `verb`
/// starts that: "Filtered".
pipeline::Summary run_and_summarise(
    const Invocation& invocation, std::string_view verb,
    const std::function<pipeline::Summary(const pipeline::Request&)>& command);

/// The first few `names` of so many.
std::string listed(const std::vector<std::string>& names, std::size_t count);

void print_error(std::string_view message);

}  // namespace entrospec::cli
