// Submits many inputs: a plan that deals them out, an array that runs it, and one summary.
#include <fmt/format.h>

#include "cli/submission.hpp"

namespace entrospec::cli {
namespace {

/// The inputs that are opened, to check the options and to estimate the others' work.
constexpr std::size_t sampled_inputs = 16;

/// What a byte of an input takes, by the size of the sampled input that showed it.
using EffortRates = std::map<std::uint64_t, commands::Effort>;

/// Throws if none of the sample can be read, since the options are then likely at fault.
EffortRates sample_efforts(const FileCommand& command, const commands::BatchPlan& plan,
                           const io::ProtectedFiles& inputs) {
  std::vector<const commands::BatchItem*> by_size;
  by_size.reserve(plan.items.size());
  for (const commands::BatchItem& item : plan.items) by_size.push_back(&item);
  std::ranges::stable_sort(by_size, std::greater{}, &commands::BatchItem::bytes);
  const std::size_t count = std::min(sampled_inputs, by_size.size());
  EffortRates rates;
  std::string first_cause;
  for (std::size_t k = 0; k < count; ++k) {
    const commands::BatchItem& item = *by_size[k * by_size.size() / count];
    const pipeline::Request request = command.request_for(item, plan.output, inputs);
    // Its folder is not there yet, and a rerun finds its outputs.
    pipeline::Request unwritten = request;
    unwritten.output.clear();
    try {
      rates[item.bytes] =
          commands::effort_of(request, command.check(unwritten, true))
              .times(1 / static_cast<double>(std::max<std::uint64_t>(item.bytes, 1)));
    } catch (const Error& error) {
      if (first_cause.empty()) first_cause = cause_of(item.input(), error, true);
    }
  }
  if (!rates.empty()) return rates;
  throw Error(
      fmt::format("{}{}", first_cause,
                  count > 1 ? fmt::format("; all {} inputs that were tried fail", count) : ""));
}

commands::Effort effort_by(const EffortRates& rates, const commands::BatchItem& item) {
  const auto like = rates.lower_bound(item.bytes);
  return (like != rates.end() ? like : std::prev(like))
      ->second.times(static_cast<double>(item.bytes));
}

/// The most that any task needs.
commands::Needs needs_of_tasks(const commands::BatchPlan& plan, const EffortRates& rates,
                               const commands::Allocation& allocation, bool as_one) {
  std::vector<commands::Effort> efforts(plan.tasks);
  std::vector<std::size_t> files(plan.tasks);
  for (const commands::BatchItem& item : plan.items) {
    commands::Effort own = effort_by(rates, item);
    const bool is_pooled = as_one || item.is_step;
    if (!is_pooled && takes_one_thread(item)) {
      for (double* room : {&own.held, &own.scratch, &own.copy})
        *room *= static_cast<double>(allocation.cpus);
    }
    efforts[item.task].add(own, is_pooled);
    ++files[item.task];
  }
  commands::Needs most;
  for (std::size_t task = 0; task < plan.tasks; ++task) {
    const commands::Needs own = needs_of_work(efforts[task], files[task], allocation);
    most = {std::max(most.seconds, own.seconds), std::max(most.memory, own.memory),
            std::max(most.scratch, own.scratch)};
  }
  // Each reads the whole plan.
  most.memory += commands::needs_of_summary(plan.items.size()).memory;
  return most;
}

void make_absolute(commands::BatchPlan& plan) {
  const io::Path here = std::filesystem::current_path();
  plan.output = here / plan.output;
  for (io::Path& list : plan.lists) list = here / list;
  for (commands::BatchItem& item : plan.items) {
    for (io::Path& file : item.files) file = here / file;
  }
}

void check_outputs(const FileCommand& command, const commands::BatchPlan& plan,
                   const io::ProtectedFiles& inputs) {
  for (const commands::BatchItem& item : plan.items) {
    const pipeline::Request request = command.request_for(item, plan.output, inputs);
    inputs.check_output(request.output);
    for (const auto& [holds, path] : request.companions) inputs.check_output(path);
  }
}

/// What earlier tasks logged goes, so that the summary is of this submission.
void store_plan(const io::Path& folder, const std::string& text, std::size_t tasks,
                const io::ProtectedFiles& inputs) {
  std::vector<io::Path> earlier{commands::summary_table_path(folder)};
  for (std::size_t task = 0; task < tasks; ++task)
    earlier.push_back(commands::outcome_log_path(folder, task));
  const io::Path path = commands::plan_path(folder);
  inputs.check_output(path);
  for (const io::Path& file : earlier) inputs.check_output(file);
  // Only a folder that has a plan is ours to tidy.
  const bool is_ours =
      exists(path) && io::File::open(path).head(64).find("entrospec-plan") != std::string::npos;
  earlier.push_back(path);
  for (const io::Path& file : earlier) {
    if (!is_ours && exists(file))
      throw Error(fmt::format("{} exists; name another folder for the plan", file.string()));
  }
  earlier.pop_back();
  std::filesystem::create_directories(folder);
  for (const io::Path& file : earlier) std::filesystem::remove(file);
  io::write_whole_file(path, text);
}

}  // namespace

void submit_many(const Submission& submission) {
  const FileCommand& command = *submission.command;
  commands::BatchPlan plan = list_batch(command);
  const io::ProtectedFiles inputs = inputs_of(command, plan);
  check_outputs(command, plan, inputs);
  submission.check_logs(inputs);
  const EffortRates rates = sample_efforts(command, plan, inputs);
  const commands::Allocation allocation = submission.allocation();
  const bool as_one = command.pools_all();

  commands::Effort whole;
  for (const commands::BatchItem& item : plan.items) whole.add(effort_by(rates, item), false);
  const std::size_t count = plan.items.size();
  const std::size_t wanted =
      submission.tasks > 0 ? submission.tasks
                           : Submission::task_count(needs_of_work(whole, count, allocation), count);
  plan.tasks = deal(plan.items, wanted, as_one);
  plan.words = submission.words;
  make_absolute(plan);
  const std::string text = plan_text(plan);
  // By its content, so that other submissions into the same folder keep theirs.
  const io::Path folder = submission.plan_folder.empty()
                              ? plan.output / ".entrospec" / io::fingerprint(text)
                              : std::filesystem::absolute(submission.plan_folder);
  const commands::Needs needs = needs_of_tasks(plan, rates, allocation, as_one);

  const ClusterWishes& wishes = submission.wishes;
  std::optional<JobChain> chain;
  if (submission.plan_folder.empty()) chain.emplace(wishes, plan.tasks);
  submission.say(fmt::format("{} input{} of {} in {} task{}. The outputs should take {}.", count,
                             count == 1 ? "" : "s", commands::size_text(whole.read), plan.tasks,
                             plan.tasks == 1 ? "" : "s", commands::size_text(whole.written)));
  for (const std::string& note : plan.notes) submission.say("  note: " + io::single_line(note));
  if (plan.tasks < std::min(wanted, count))
    submission.say("  note: inputs that are pooled with each other share a task");
  if (!chain) submission.say(fmt::format("The largest task should need {}.", needs_text(needs)));
  if (!wishes.dry_run) store_plan(folder, text, plan.tasks, inputs);
  if (!chain) return;
  chain->add_array({"array", needs, {"task", folder.string()}, R"( "$SLURM_ARRAY_TASK_ID")"},
                   submission.array_of(plan.tasks));
  chain->add_last({"summary", commands::needs_of_summary(count), {"summary", folder.string()}},
                  true);
}

}  // namespace entrospec::cli
