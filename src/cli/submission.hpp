// What `submit` was asked for, and its two ways: one input in shards, or many inputs dealt out.
#pragma once

#include "cli/job_chain.hpp"
#include "cli/many_files.hpp"

namespace entrospec::cli {

struct Submission {
  std::shared_ptr<FileCommand> command;
  /// The command's name, and then its flags, with absolute paths.
  Words words{};
  ClusterWishes wishes{};
  /// 0 leaves their number to the estimate.
  std::size_t tasks = 0;
  /// Where the plan of many inputs goes, if nothing is to be submitted.
  std::string plan_folder{};

  [[nodiscard]] commands::Allocation allocation() const;
  /// For so much work in all, which cannot be cut into more than `most` parts.
  static std::size_t task_count(const commands::Needs& whole, std::size_t most);
  /// As --array has them: the user's choice, or all.
  [[nodiscard]] std::string array_of(std::size_t count) const;
  /// Refuses a log of Slurm's that would be written into an input.
  void check_logs(const io::ProtectedFiles& inputs) const;
  /// In a dry run, as a comment among the scripts.
  void say(const std::string& line) const;
};

void submit_one(const Submission& submission);
void submit_many(const Submission& submission);

}  // namespace entrospec::cli
