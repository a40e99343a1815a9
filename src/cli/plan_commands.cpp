// The commands that the jobs of a stored plan run.
#include <fmt/format.h>

#include "cli/batch_summary.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"

namespace entrospec::cli {
namespace {

std::shared_ptr<FileCommand> command_of(const commands::BatchPlan& plan) {
  CLI::App parser;
  parser.allow_windows_style_options(false);
  auto command = define_submitted(parser, plan.words.front() == "measure");
  std::vector<std::string> last_first(plan.words.rbegin(), plan.words.rend());
  last_first.back() = plan.output.string();
  parser.parse(last_first);
  command->invocation.request.resume = true;
  return command;
}

void run_planned_task(const io::Path& folder, std::size_t task) {
  catch_stop_signals(true);
  log_line();
  commands::BatchPlan plan = commands::read_plan(folder);
  // The summary has them.
  plan.notes.clear();
  if (task >= plan.tasks) {
    throw OptionError(
        fmt::format("{} has the tasks 0 to {}, and not {}", folder.string(), plan.tasks - 1, task));
  }
  commands::OutcomeLog log(folder, task);
  run_task(*command_of(plan), plan, task, &log);
}

void summarise_plan(const io::Path& folder) {
  log_line();
  const commands::BatchPlan plan = commands::read_plan(folder);
  const auto command = command_of(plan);
  const std::vector<commands::InputOutcome> outcomes = commands::read_outcomes(folder, plan);
  const io::Path table = commands::summary_table_path(folder);
  io::write_whole_file(table, commands::summary_table(plan, outcomes));
  fmt::print(stderr, "{} has a row for each input.\n", io::single_line(table.string()));
  std::vector<ItemOutcome> all;
  all.reserve(outcomes.size());
  for (std::size_t i = 0; i < outcomes.size(); ++i) all.push_back({&plan.items[i], outcomes[i]});
  summarise_batch(command->verb, all, command->invocation.request.options, false, plan.notes);
}

}  // namespace

void add_plan_commands(CLI::App& program) {
  const auto folder = std::make_shared<std::string>();
  const auto index = std::make_shared<std::size_t>();
  const auto add = [&](const char* name, const char* help) {
    CLI::App* command = program.add_subcommand(name, help);
    command->add_option("PLAN", *folder, "The folder of a plan that submit made")
        ->required()
        ->type_name("");
    return command;
  };
  add("task", "Run one task of a plan for many files")
      ->callback([folder, index] { run_planned_task(*folder, *index); })
      ->add_option("I", *index, "Which, from 0")
      ->required()
      ->type_name("");
  add("summary", "Say what the tasks of a plan have done")->callback([folder] {
    summarise_plan(*folder);
  });
}

}  // namespace entrospec::cli
