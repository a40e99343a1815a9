// The jobs of one submission. Each waits for the one before it.
#pragma once

#include "commands/slurm.hpp"

namespace entrospec::cli {

using commands::Words;

Words joined(Words words, const Words& more);

/// What `submit` was told about the cluster.
struct ClusterWishes {
  commands::SbatchOptions options{};
  /// For the merge or the summary alone.
  Words last_job_options{};
  std::size_t throttle = 0;
  bool dry_run = false, quiet = false;
};

class JobChain {
 public:
  /// It refuses more tasks than the cluster's arrays may have.
  JobChain(const ClusterWishes& wishes, std::size_t tasks);

  struct Job {
    const char* name;
    commands::Needs needs;
    /// The program's arguments, and what follows them in the script as it is.
    Words command;
    std::string tail{};
  };

  void add_single(const Job& job, bool can_resume);
  /// `tasks` is as --array has it.
  void add_array(const Job& job, std::string tasks);
  /// It runs once the others have ended: well, or with `after_any` in any way.
  void add_last(const Job& job, bool after_any);

 private:
  void add(const Job& job, commands::JobOptions options, const std::string& array,
           const char* condition);

  const ClusterWishes& wishes_;
  commands::SubmittedJob previous_;
};

}  // namespace entrospec::cli
