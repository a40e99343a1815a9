// Each function adds its commands to the program. A command fails by throwing.
#pragma once

#include "cli/flags.hpp"

namespace entrospec::cli {

/// denoise, convert, report, poles, merge and synth.
void add_file_commands(CLI::App& program);
/// info and devices.
void add_query_commands(CLI::App& program);
void add_bench_command(CLI::App& program);
void add_measure_command(CLI::App& program);
void add_submit_command(CLI::App& program);

}  // namespace entrospec::cli
