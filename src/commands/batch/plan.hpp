// Many inputs, dealt among tasks. A plan is stored, so that all tasks have the same one whenever
// they start, and so that no name has to pass through a script.
#pragma once

#include "commands/batch/listing.hpp"

namespace entrospec::commands {

struct BatchPlan {
  /// The command and its options, with no inputs and no output.
  std::vector<std::string> words;
  io::Path output;
  /// The lists that named the items.
  std::vector<io::Path> lists;
  std::vector<BatchItem> items;
  std::size_t tasks = 1;
  std::vector<std::string> notes{};
};

/// Gives each item a task, so that the tasks have about the same work. The steps of a series stay
/// together, and with `as_one` all do. Returns the number of tasks, which is at most `tasks`.
std::size_t deal(std::vector<BatchItem>& items, std::size_t tasks, bool as_one);

io::Path plan_path(const io::Path& folder);
std::string plan_text(const BatchPlan& plan);
BatchPlan read_plan(const io::Path& folder);

}  // namespace entrospec::commands
