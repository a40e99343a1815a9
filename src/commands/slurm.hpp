// Slurm jobs: a script for each, and the call of sbatch.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace entrospec::commands {

struct SlurmJob {
  /// For sbatch, each a word of its own.
  std::vector<std::string> options;
  std::string script;
};

/// One word for bash, on one line, whatever it holds.
std::string shell_word(std::string_view text);

/// A script that runs `command`. `tail` is appended as it is, so it may use Slurm's variables.
std::string job_script(const std::vector<std::string>& command, std::string_view tail = {});

/// The cluster's MaxArraySize, if scontrol is there to tell it.
std::optional<std::size_t> max_array_size();

struct SubmittedJob {
  /// The cluster is empty unless sbatch was told to choose one.
  std::string id, cluster{};
};

SubmittedJob submit_job(const SlurmJob& job);

}  // namespace entrospec::commands
