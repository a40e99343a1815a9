#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "commands/slurm.hpp"
#include "entrospec/version.hpp"
#include "os/process.hpp"

namespace entrospec::cli {
namespace {

constexpr int failed = 1;
constexpr int wrong_usage = 2;

int run(std::vector<std::string> arguments) {
  CLI::App program("Removes noise from spectra with the corrected maximum-entropy filter.",
                   "entrospec");
  program.set_version_flag("--version", fmt::format("entrospec {} (algorithm revision {})",
                                                    version(), entrospec_algorithm_revision()));
  // On Windows, CLI11 would take a path that starts with a slash for an option.
  program.allow_windows_style_options(false);
  program.require_subcommand(0, 1);
  add_file_commands(program);
  add_query_commands(program);
  add_submit_command(program, arguments);
  add_plan_commands(program);
  add_bench_command(program);
  add_pages(program);
  // Last, or each command would inherit it.
  program.footer("Start with: entrospec denoise IN OUT\nEach command has its own --help.");
  try {
    // CLI11 takes them last first.
    std::ranges::reverse(arguments);
    program.parse(arguments);
  } catch (const CLI::ParseError& error) {
    return program.exit(error) == 0 ? 0 : wrong_usage;
  } catch (const Error&) {
    if (!needs_another_turn()) throw;
    log_line("stopped before the job's time limit; the job is requeued");
    commands::requeue_own_job();
    return failed;
  }
  if (program.get_subcommands().empty()) {
    std::fputs(program.help().c_str(), stderr);
    return wrong_usage;
  }
  if (std::fflush(stdout) != 0) throw Error("cannot write standard output");
  return 0;
}

}  // namespace
}  // namespace entrospec::cli

// NOLINTNEXTLINE(bugprone-exception-escape): only if standard error cannot be written.
int main(int count, char** words) {
  using namespace entrospec;
  try {
    return cli::run(os::start_program(count, words));
  } catch (const OptionError& error) {
    cli::print_error(error.what());
    return cli::wrong_usage;
  } catch (const std::bad_alloc&) {
    cli::print_error("out of memory; try a smaller --memory or fewer --threads");
  } catch (const std::exception& error) {
    cli::print_error(error.what());
  }
  return cli::failed;
}
