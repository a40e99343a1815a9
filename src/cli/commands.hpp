// Each `add_` function adds its commands to the program. A command fails by throwing.
#pragma once

#include "cli/many_files.hpp"

namespace entrospec::cli {

/// denoise, convert, report, poles, measure, merge and synth.
void add_file_commands(CLI::App& program);
/// info and devices.
void add_query_commands(CLI::App& program);
void add_bench_command(CLI::App& program);
/// If the program's `arguments` are for it, it takes out of them what is for sbatch.
void add_submit_command(CLI::App& program, std::vector<std::string>& arguments);
/// task and summary.
void add_plan_commands(CLI::App& program);
/// generate, and the --help of every command that was added before.
void add_pages(CLI::App& program);

// These give `command` the words of denoise or of measure, which submit and task take too.
std::shared_ptr<FileCommand> define_denoise(CLI::App& command);
std::shared_ptr<FileCommand> define_measure(CLI::App& command);

inline std::shared_ptr<FileCommand> define_submitted(CLI::App& command, bool measures) {
  return measures ? define_measure(command) : define_denoise(command);
}

}  // namespace entrospec::cli
