// The words of `submit`: its own, those of the command that it runs, and those for sbatch.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "cli/commands.hpp"
#include "cli/submission.hpp"

namespace entrospec::cli {
namespace {

/// Unless --shards is given, a task gets about so much work. Shorter ones spend too much of their
/// time in the queue.
constexpr double seconds_of_a_task = 600;
/// Well below Slurm's usual MaxArraySize of 1001, and most sites' limits on a user's jobs.
constexpr std::size_t most_chosen_tasks = 200;

struct SubmitArguments {
  Submission submission;
  std::string partition{}, account{}, time{}, gpus{};
  /// The flags of the command that is run.
  std::vector<const CLI::Option*> forwarded{};
};

/// Takes out the word that names the command, if there is one. A band or a line means measure too.
bool take_command_word(Words& words) {
  const bool has_features = std::ranges::any_of(words, [](const std::string& word) {
    const std::string flag = word.substr(0, word.find('='));
    return flag == "--band" || flag == "--line";
  });
  if (words.size() < 2) return false;
  const std::string first = words[1];
  // An input may have such a name.
  const bool is_command =
      (first == "measure" && has_features) ||
      ((first == "measure" || first == "denoise") && !std::filesystem::exists(first));
  if (is_command) words.erase(words.begin() + 1);
  return has_features || (is_command && first == "measure");
}

/// CLI11 would take the value of an option that it does not know for a file's name.
commands::SbatchOptions take_sbatch_options(const CLI::App& command, Words& words) {
  std::erase(words, "--");
  commands::SbatchOptions options;
  Words ours;
  for (std::span<const std::string> rest(words); !rest.empty();) {
    const std::string& word = rest.front();
    std::size_t taken = 1;
    const bool is_flag = word.size() > 1 && word.starts_with('-');
    const std::string flag = word.substr(0, word.starts_with("--") ? word.find('=') : 2);
    const CLI::Option* own = is_flag ? command.get_option_no_throw(flag) : nullptr;
    if (is_flag && own == nullptr) {
      taken = options.emplace_back(commands::leading_sbatch_option(rest)).words.size();
    } else {
      if (own != nullptr && own->get_expected_min() > 0 && flag == word && rest.size() > 1) ++taken;
      std::ranges::copy(rest.first(taken), std::back_inserter(ours));
    }
    rest = rest.subspan(taken);
  }
  words = ours;
  return options;
}

Words command_words(const SubmitArguments& arguments) {
  const Submission& submission = arguments.submission;
  Words words{submission.command->measures ? "measure" : "denoise"};
  bool names_backend = false;
  for (const CLI::Option* flag : arguments.forwarded) {
    const std::string name = flag->get_name();
    names_backend = names_backend || (name == "--backend" && flag->count() > 0);
    // A plan has the lists' files, and every job resumes.
    if (flag->get_positional() || name == "--list" || name == "--resume") continue;
    const bool is_path = flag->get_type_name() == "FILE" || flag->get_type_name() == "FOLDER";
    for (const std::string& value : flag->results()) {
      if (value.empty()) continue;
      words.push_back(name);
      if (flag->get_expected_min() > 0)
        words.back() += "=" + (is_path ? std::filesystem::absolute(value).string() : value);
    }
  }
  // `auto` might leave idle a card that the user has queued and paid for.
  if (asks_for_a_card(submission.wishes.options) && !names_backend)
    words.emplace_back("--backend=cuda");
  return words;
}

/// Empty for no card.
std::string card_request(const std::string& gpus) {
  if (gpus.empty()) return {};
  const auto count = io::parse_count(gpus.substr(gpus.rfind(':') + 1));
  const auto is_plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view(":_-.").find(c) != std::string_view::npos;
  };
  if (!count || !std::ranges::all_of(gpus, is_plain))
    throw OptionError("--gpus must be a number, or a type and a number such as a100:1, not " +
                      io::excerpt(gpus));
  return *count == 0 ? "" : "gpu:" + gpus;
}

void submit(SubmitArguments& arguments) {
  Submission& submission = arguments.submission;
  const Invocation& invocation = submission.command->invocation;
  const pipeline::Request& request = invocation.request;
  if (request.shard || request.basis_only)
    throw OptionError("submit gives each task its --shard and --basis-only; give --shards N");
  commands::SbatchOptions first;
  const int threads = request.options.threads;
  for (const auto& [name, value] : {std::pair{"partition", arguments.partition},
                                    {"account", arguments.account},
                                    {"time", arguments.time},
                                    {"cpus-per-task", threads > 0 ? std::to_string(threads) : ""},
                                    {"gres", card_request(arguments.gpus)}}) {
    if (!value.empty()) first.push_back(commands::sbatch_option(name, value));
  }
  commands::SbatchOptions& options = submission.wishes.options;
  options.insert(options.begin(), first.begin(), first.end());
  submission.wishes.quiet = invocation.quiet;
  submission.words = command_words(arguments);
  submission.command->is_batch() ? submit_many(submission) : submit_one(submission);
}

}  // namespace

commands::Allocation Submission::allocation() const {
  const auto cpus = io::parse_count(value_of(wishes.options, "cpus-per-task").value_or(""));
  return {std::max<std::size_t>(cpus.value_or(1), 1), asks_for_a_card(wishes.options),
          command->invocation.request.options.memory};
}

std::size_t Submission::task_count(const commands::Needs& whole, std::size_t most) {
  const auto count = static_cast<std::size_t>(std::ceil(whole.seconds / seconds_of_a_task));
  return std::max<std::size_t>(std::min({count, most, most_chosen_tasks}), 1);
}

std::string Submission::array_of(std::size_t count) const {
  return value_of(wishes.options, "array").value_or(fmt::format("0-{}", count - 1));
}

void Submission::say(const std::string& line) const {
  if (wishes.dry_run) return fmt::print("# {}\n", line);
  if (!wishes.quiet) fmt::print(stderr, "{}\n", line);
}

void Submission::check_logs(const io::ProtectedFiles& inputs) const {
  for (const char* name : {"output", "error"}) {
    const auto log = value_of(wishes.options, name);
    if (!log) continue;
    inputs.check_output(*log);
    command->invocation.request.check_no_raw_data(*log, inputs);
  }
}

void add_submit_command(CLI::App& program, std::vector<std::string>& words) {
  CLI::App& command = *program.add_subcommand(
      "submit", "Run denoise or measure on Slurm: one map in shards, or many files dealt out");
  const bool is_called = !words.empty() && words.front() == "submit";
  const auto arguments = std::make_shared<SubmitArguments>(
      SubmitArguments{{define_submitted(command, is_called && take_command_word(words))}});
  for (const CLI::Option* flag : command.get_options()) arguments->forwarded.push_back(flag);
  for (const char* name : {"--shard", "--basis-only"}) {
    if (CLI::Option* flag = command.get_option_no_throw(name)) flag->group("");
  }

  Submission& submission = arguments->submission;
  ClusterWishes& wishes = submission.wishes;
  command.option_defaults()->group("Cluster");
  command
      .add_option("--shards", submission.tasks,
                  "The number of array tasks (default: one for each ten minutes of work)")
      ->check(CLI::Range(1, 1000000));
  command.add_option("-p,--partition", arguments->partition, "Slurm's partition");
  command.add_option("-A,--account", arguments->account, "Slurm's account");
  command.add_option("-t,--time", arguments->time, "The time limit of each task, such as 2:00:00");
  command
      .add_option("--gpus", arguments->gpus,
                  "GPUs for each task, such as 2 or a100:1; implies --backend cuda")
      ->type_name("[TYPE:]N");
  command.add_option("--throttle", wishes.throttle, "The most array tasks that run at once")
      ->check(CLI::Range(1, 1000000));
  command
      .add_option("--merge-option", wishes.last_job_options,
                  "An option of sbatch for the merge or the summary alone, such as "
                  "--merge-option=--partition=short; may be repeated")
      ->type_name("OPTION")
      ->allow_extra_args(false);
  command
      .add_option(
          "--plan", submission.plan_folder,
          "Submit nothing, but deal many files and store the plan here, for 'entrospec task'")
      ->type_name("FOLDER");
  command.add_flag("--dry-run", wishes.dry_run,
                   "Print the jobs and what they should need, and submit nothing");
  command.footer(
      "Any other option, such as --mem=8G, goes to sbatch as it is. --threads also sets "
      "--cpus-per-task.\nFor measure: entrospec submit measure IN... OUT, with its options.");
  if (is_called) wishes.options = take_sbatch_options(command, words);
  command.callback([arguments] { submit(*arguments); });
}

}  // namespace entrospec::cli
