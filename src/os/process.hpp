// This process, its machine, and other programs.
#pragma once

#include <ctime>
#include <filesystem>
#include <string>
#include <vector>

namespace entrospec::os {

/// Readies the standard streams, and gives the arguments after the program's name. They are UTF-8
/// where the system has Unicode, and wildcards are expanded even where the shell does not.
std::vector<std::string> start_program(int count, char** words);

int process_id();
std::filesystem::path program_path();
bool errors_go_to_a_terminal();

/// The handler is called for the first such request, and a second ends the process.
void on_request_to_stop(void (*handler)(int));
/// For the signal by which Slurm says that a job's time is nearly up.
void on_time_warning(void (*handler)(int));

struct Ending {
  /// The errno of a program that did not start, and the status of one that did.
  int failure = 0, status = 0;
  bool was_signalled = false;
};
/// Runs one of Slurm's programs from PATH with these descriptors, and waits for it.
Ending run_slurm_program(std::vector<std::string> words, int input, int output, int errors);

/// Those that this process may run on.
int usable_cores();
std::string host_name();
/// Each of these two is empty where the system does not say.
std::string processor_name();
std::string boot_id();
std::tm local_time();

}  // namespace entrospec::os
