#include "cli/job.hpp"

#include <fmt/chrono.h>

#include <atomic>
#include <cstdlib>
#include <mutex>

#include "commands/slurm.hpp"
#include "entrospec/version.hpp"
#include "os/process.hpp"

namespace entrospec::cli {
namespace {

std::atomic<bool> interrupted{false}, time_is_short{false}, has_kept_work{false};

std::string variable(const char* name) {
  const char* text = std::getenv(name);
  return text != nullptr ? text : "";
}

/// Empty outside a job.
std::string job_title() {
  if (const std::string job = commands::own_slurm_job(); !job.empty()) {
    const std::string restarts = variable("SLURM_RESTART_COUNT");
    return fmt::format("Slurm job {}{}{}", job, restarts.empty() ? "" : ", restart ", restarts);
  }
  struct Scheduler {
    const char *name, *job, *task;
  };
  // PBS has the task in the job's ID. Grid Engine sets its task's variable outside arrays too, and
  // other programs set JOB_ID.
  for (const auto& [name, job, task] :
       {Scheduler{"PBS", "PBS_JOBID", nullptr}, Scheduler{"LSF", "LSB_JOBID", "LSB_JOBINDEX"},
        Scheduler{"Grid Engine", "JOB_ID", "SGE_TASK_ID"}}) {
    if (variable(job).empty() || (task != nullptr && variable(task).empty())) continue;
    const bool has_task = task != nullptr && io::parse_count(variable(task)).value_or(0) > 0;
    return fmt::format("{} job {}{}", name, variable(job), has_task ? "." + variable(task) : "");
  }
  return {};
}

void print_stamped(std::string_view text) {
  fmt::print(stderr, "[{:%F %T}] {}\n", os::local_time(), io::single_line(text));
}

}  // namespace

void catch_stop_signals(bool can_resume) {
  static std::once_flag caught;
  std::call_once(caught, [&] {
    os::on_request_to_stop([](int) { interrupted = true; });
    if (can_resume && !commands::own_slurm_job().empty())
      os::on_time_warning([](int) { time_is_short = true; });
  });
}

void note_kept_work() { has_kept_work = true; }

bool needs_another_turn() { return !interrupted && time_is_short && has_kept_work; }

bool was_interrupted() { return interrupted || needs_another_turn(); }

void stop_if_interrupted() {
  if (was_interrupted()) throw Error("stopped by a signal");
}

bool writes_a_log() {
  static const bool writes = !job_title().empty() && !os::errors_go_to_a_terminal();
  return writes;
}

void log_line(std::string_view text) {
  if (!writes_a_log()) return;
  static std::once_flag begun;
  std::call_once(begun, [] {
    print_stamped(
        fmt::format("entrospec {} on {}, as {}", version(), os::host_name(), job_title()));
  });
  if (!text.empty()) print_stamped(text);
}

}  // namespace entrospec::cli
