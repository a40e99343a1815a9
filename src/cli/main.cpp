#include <algorithm>
#include <csignal>
#include <cstdio>

#include "cli/commands.hpp"
#include "cli/console.hpp"

namespace entrospec::cli {
namespace {

constexpr int failed = 1;
constexpr int wrong_usage = 2;

/// The arguments, last first, as CLI11 takes them. What follows `submit ... --` is for sbatch, as
/// any unknown option is; CLI11 would take it for more file names.
std::vector<std::string> reversed_arguments(int count, char** words) {
  std::vector<std::string> arguments(words + 1, words + count);
  if (!arguments.empty() && arguments.front() == "submit") std::erase(arguments, "--");
  std::reverse(arguments.begin(), arguments.end());
  return arguments;
}

int run(int count, char** words) {
  CLI::App program("Removes noise from spectra with the corrected maximum-entropy filter.",
                   "entrospec");
  program.set_version_flag("--version", std::string("entrospec ") + version());
  program.footer("Start with: entrospec denoise IN OUT\nEach command has its own --help.");
  program.require_subcommand(0, 1);
  add_file_commands(program);
  add_query_commands(program);
  add_submit_command(program);
  add_bench_command(program);
  try {
    program.parse(reversed_arguments(count, words));
  } catch (const CLI::ParseError& error) {
    return program.exit(error) == 0 ? 0 : wrong_usage;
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
  // A limit on file size then gives an error, as a full disk does.
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    return cli::run(count, words);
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
