// What became of each of many inputs. Each task logs its own, and the summary reads them all.
#pragma once

#include "commands/batch/plan.hpp"
#include "pipeline/run/request.hpp"

namespace entrospec::commands {

enum class Fate : std::uint8_t { unfinished, failed, done_before, done };
constexpr auto names_of(Fate /*unused*/) {
  return std::array{"unfinished", "failed", "done before", "done"};
}

struct InputOutcome {
  Fate fate = Fate::unfinished;
  pipeline::Tally tally{};
  /// Why it failed.
  std::string cause{};
  std::vector<std::string> warnings{}, notes{};

  static InputOutcome of(const pipeline::Summary& summary);
};

io::Path outcome_log_path(const io::Path& plan_folder, std::size_t task);
io::Path summary_table_path(const io::Path& plan_folder);

/// A line of JSON for each input that a task has dealt with, in this run or before it was requeued.
class OutcomeLog {
 public:
  OutcomeLog(const io::Path& plan_folder, std::size_t task);
  /// One thread at a time.
  void add(std::size_t item, const InputOutcome& outcome);

 private:
  io::File file_;
  std::uint64_t end_;
};

/// One for each item.
std::vector<InputOutcome> read_outcomes(const io::Path& plan_folder, const BatchPlan& plan);

/// CSV, with a row for each item.
std::string summary_table(const BatchPlan& plan, const std::vector<InputOutcome>& outcomes);

}  // namespace entrospec::commands
