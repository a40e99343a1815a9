// The program as a job: the signals that stop it, and what its log says of it.
#pragma once

#include <string>

namespace entrospec::cli {

/// From here on, a first SIGINT, SIGTERM or SIGUSR2 only asks the program to stop, and a second
/// ends it at once. A Slurm job that `can_resume` also takes SIGUSR1 to say that its time is nearly
/// up.
void catch_stop_signals(bool can_resume);
/// A job whose time is nearly up goes on until this is called, so that each of its turns advances.
void note_kept_work();

/// Whether a signal has asked the program to stop.
bool was_interrupted();
void stop_if_interrupted();
/// Whether only the want of time did.
bool needs_another_turn();

/// Whether a scheduler runs the program, and standard error goes to its log.
bool writes_a_log();
/// A line of that log, with the time. The first is preceded by one that names the host and the job.
void log_line(std::string_view text = {});

}  // namespace entrospec::cli
