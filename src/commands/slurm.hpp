// Slurm jobs: a script for each, and the calls of sbatch and scontrol.
#pragma once

#include "commands/slurm_options.hpp"

namespace entrospec::commands {

/// One word for bash, on one line, whatever it holds.
std::string shell_word(std::string_view text);
/// The same for each, with a space before it.
std::string shell_words(const Words& words);

/// A script that runs `command`. `tail` is appended as it is, so it may use Slurm's variables.
std::string job_script(const Words& command, std::string_view tail = {});

/// The least MaxArraySize of these clusters, as -M lists them, or that of the local one for none.
/// Nothing unless scontrol is there to tell it.
std::optional<std::size_t> max_array_size(std::string_view clusters);

struct SubmittedJob {
  /// The cluster is empty unless sbatch was told to choose one.
  std::string id, cluster{};
  /// What sbatch said beside that.
  std::string remarks{};
  /// It refused the options that were wanted, and took the plain ones.
  bool is_plain = false;
};

SubmittedJob submit_job(const JobOptions& options, const std::string& script);

/// The job or array task that this process is, as Slurm names it; empty outside one.
std::string own_slurm_job();
void requeue_own_job();

}  // namespace entrospec::commands
