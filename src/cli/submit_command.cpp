#include <fmt/core.h>

#include "cli/commands.hpp"
#include "commands/slurm.hpp"

namespace entrospec::cli {
namespace {

using Words = std::vector<std::string>;

struct Submission {
  Invocation invocation;
  std::size_t shards = 0;
  std::string partition, account, time;
  unsigned gpus = 0;
  bool dry_run = false;
  /// The flags that `denoise` takes too.
  std::vector<const CLI::Option*> forwarded;
};

Words joined(Words words, const Words& more) {
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

Words denoise_command(const Submission& submission, const std::string& program) {
  const pipeline::Request& request = submission.invocation.request;
  Words words{program, "denoise", absolute(request.input).string(),
              absolute(request.output).string()};
  for (const CLI::Option* flag : submission.forwarded) {
    for (const std::string& value : flag->results()) {
      const bool is_path = flag->get_type_name() == "FILE";
      words.push_back(flag->get_name());
      if (flag->get_expected_min() > 0)
        words.back() += "=" + (is_path ? std::filesystem::absolute(value).string() : value);
    }
  }
  return words;
}

/// Returns the job's ID, or in a dry run the name that stands for it.
std::string launch(const Submission& submission, const std::string& name, Words options,
                   const std::string& script) {
  if (!submission.dry_run) {
    std::string id = commands::submit_job({std::move(options), script});
    // At once, so that the user can cancel it if the next job is refused.
    if (!submission.invocation.quiet) fmt::print("{} job: {}\n", name, id);
    std::fflush(stdout);
    return id;
  }
  std::string line = "sbatch";
  for (const std::string& option : options) line += " " + commands::shell_word(option);
  fmt::print("# The {} job\n{} <<'SCRIPT'\n{}SCRIPT\n", name, line, script);
  return "ID_OF_" + name;
}

void submit(const Submission& submission, const Words& passed_on) {
  pipeline::Request request = submission.invocation.request;
  request.shard = pipeline::Shard{0, submission.shards};
  pipeline::check_request(request);

  Words common{"--job-name=entrospec", "--nodes=1", "--ntasks=1", "--requeue",
               "--open-mode=append"};
  for (const auto& [name, value] : {std::pair{"partition", submission.partition},
                                    {"account", submission.account},
                                    {"time", submission.time}}) {
    if (!value.empty()) common.push_back(fmt::format("--{}={}", name, value));
  }
  Words compute = common;
  if (submission.gpus > 0) compute.push_back(fmt::format("--gres=gpu:{}", submission.gpus));
  if (request.options.threads > 0)
    compute.push_back(fmt::format("--cpus-per-task={}", request.options.threads));
  const auto after = [](const std::string& id) {
    return Words{"--dependency=afterok:" + id, "--kill-on-invalid-dep=yes"};
  };

  const std::string program = std::filesystem::read_symlink("/proc/self/exe").string();
  const Words denoise = denoise_command(submission, program);
  Words array = joined(joined(compute, {"--output=entrospec-%A_%a.log"}), passed_on);
  array.push_back(fmt::format("--array=0-{}", submission.shards - 1));
  if (request.options.pool) {
    const Words options = joined(joined(compute, {"--output=entrospec-%j.log"}), passed_on);
    array = joined(array, after(launch(submission, "basis", options,
                                       commands::job_script(joined(denoise, {"--basis-only"})))));
  }
  const std::string shards = launch(
      submission, "array", array,
      commands::job_script(denoise, fmt::format(R"( --resume --shard "$SLURM_ARRAY_TASK_ID/{}")",
                                                submission.shards)));
  Words merge{program, "merge", absolute(request.output).string()};
  if (request.force) merge.emplace_back("--force");
  launch(submission, "merge",
         joined(joined(joined(common, {"--output=entrospec-%j.log"}), passed_on), after(shards)),
         commands::job_script(merge));
}

}  // namespace

void add_submit_command(CLI::App& program) {
  const auto submission = std::make_shared<Submission>();
  pipeline::Request& request = submission->invocation.request;
  CLI::App& command =
      *program.add_subcommand("submit", "Run denoise as a Slurm job array, and merge its shards");
  add_output_flags(command, submission->invocation);
  add_companion_flags(command, request);
  add_input_flags(command, request.input_options);
  add_filter_flags(command, request.options);
  for (const CLI::Option* flag : command.get_options()) submission->forwarded.push_back(flag);

  add_parsed(command, "IN", "", "The spectra", [&](const std::string& text) {
    request.input = text;
  })->required();
  add_parsed(command, "OUT", "", "The merged output", [&](const std::string& text) {
    request.output = text;
  })->required();
  command.add_option("--shards", submission->shards, "The number of array tasks")
      ->required()
      ->check(CLI::Range(1, 1000000));
  command.add_option("-p,--partition", submission->partition, "Slurm's partition");
  command.add_option("-A,--account", submission->account, "Slurm's account");
  command.add_option("-t,--time", submission->time, "The time limit of each job, such as 2:00:00");
  command.add_option("--gpus", submission->gpus, "GPUs for each task");
  command.add_flag("--dry-run", submission->dry_run, "Print the jobs, and submit nothing");
  command.footer(
      "Any other option, such as --mem=8G, goes to sbatch as it is. --threads also sets "
      "--cpus-per-task.");
  command.allow_extras();
  command.callback([submission, &command] { submit(*submission, command.remaining()); });
}

}  // namespace entrospec::cli
