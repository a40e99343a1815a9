#include "commands/slurm_options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <map>

#include "io/text.hpp"

namespace entrospec::commands {
namespace {

// An estimate that is too low ends a job, and one that is too high only delays it.
constexpr double time_margin = 4, memory_margin = 2;
constexpr double least_seconds = 600;
/// Few partitions allow less. A job that can resume asks for no more, and is requeued.
constexpr double longest_turn_seconds = 4 * 3600;
/// To stop takes a moment, and Slurm looks at the clock only twice a minute.
constexpr double least_warning_seconds = 10, most_warning_seconds = 120;
/// More do not copy faster.
constexpr std::size_t most_merging_cpus = 4;

bool is_named(const SbatchOption& option, std::initializer_list<std::string_view> names) {
  return std::ranges::count(names, option.name) > 0;
}

/// These take no value, or one only in the same word.
bool stands_alone(std::string_view word) {
  static const auto words = io::split(
      "--consolidate-segments --contiguous --exclusive --get-user-env -H --hold --ignore-pbs -k "
      "--no-kill --nice --no-requeue --oom-kill-step -O --overcommit -s --oversubscribe --parsable "
      "--propagate -Q --reboot --requeue --spread-job --spread-segments --stepmgr --test-only "
      "--use-min-nodes -v -vv -vvv --verbose -W --wait",
      " ");
  return std::ranges::count(words, word) > 0;
}

std::string long_name(const std::string& flag) {
  static const std::map<std::string, std::string> names{
      {"-a", "array"}, {"-c", "cpus-per-task"}, {"-C", "constraint"},     {"-e", "error"},
      {"-G", "gpus"},  {"-M", "clusters"},      {"-o", "output"},         {"-p", "partition"},
      {"-t", "time"},  {"-w", "nodelist"},      {"--cluster", "clusters"}};
  if (const auto known = names.find(flag); known != names.end()) return known->second;
  return flag.starts_with("--") ? flag.substr(2) : flag;
}

bool is_about_cards(const SbatchOption& option) {
  return option.name.starts_with("gres") || option.name.find("gpu") != std::string::npos ||
         option.name == "tres-per-task";
}

template <class IsLeftOut>
Words words_but(const SbatchOptions& options, IsLeftOut is_left_out) {
  Words words;
  for (const SbatchOption& option : options) {
    if (option.name != "array" && !is_left_out(option))
      words.insert(words.end(), option.words.begin(), option.words.end());
  }
  return words;
}

bool names_memory(const SbatchOptions& options) {
  return value_of(options, "mem") || value_of(options, "mem-per-cpu") ||
         value_of(options, "mem-per-gpu");
}

double seconds_to_ask(const Needs& needs) {
  return std::max(time_margin * needs.seconds, least_seconds);
}

std::string time_option(double seconds) {
  return fmt::format("--time={:.0f}", std::ceil(seconds / 60));
}

std::string memory_option(const Needs& needs) {
  return fmt::format("--mem={:.0f}M", std::ceil(memory_margin * needs.memory / (1 << 20)));
}

}  // namespace

SbatchOption leading_sbatch_option(std::span<const std::string> words) {
  const std::string& word = words.front();
  const bool is_long = word.starts_with("--");
  const std::size_t end = std::min(is_long ? word.find('=') : 2, word.size());
  SbatchOption option{long_name(word.substr(0, end)), "", {word}};
  if (end < word.size()) {
    option.value = word.substr(is_long ? end + 1 : end);
  } else if (words.size() > 1 && !words[1].starts_with('-') && !stands_alone(word)) {
    option.value = option.words.emplace_back(words[1]);
  }
  return option;
}

SbatchOption sbatch_option(const std::string& name, const std::string& value) {
  return {name, value, {fmt::format("--{}={}", name, value)}};
}

std::optional<std::string> value_of(const SbatchOptions& options, std::string_view name) {
  const auto given = std::ranges::find(options.rbegin(), options.rend(), name, &SbatchOption::name);
  if (given != options.rend()) return given->value;
  static const std::map<std::string_view, const char*> variables{
      {"clusters", "SBATCH_CLUSTERS"},       {"mem", "SBATCH_MEM_PER_NODE"},
      {"mem-per-cpu", "SBATCH_MEM_PER_CPU"}, {"mem-per-gpu", "SBATCH_MEM_PER_GPU"},
      {"signal", "SBATCH_SIGNAL"},           {"time", "SBATCH_TIMELIMIT"}};
  const char* text = variables.contains(name) ? std::getenv(variables.at(name)) : nullptr;
  return text != nullptr ? std::optional<std::string>(text) : std::nullopt;
}

bool asks_for_a_card(const SbatchOptions& options) {
  for (const auto& [name, value, words] : options) {
    const bool counts_cards = name.starts_with("gpus");
    if (!counts_cards && name != "gres" && name != "tres-per-task") continue;
    for (const std::string_view request : io::split(value, ",")) {
      // Such as 2, a100:2, gpu, gpu:a100:2 or gres/gpu=2.
      const auto parts = io::split(request, ":=/");
      const bool is_card = counts_cards || std::ranges::count(parts, "gpu") > 0;
      if (is_card && !parts.empty() && io::parse_count(parts.back()) != 0U) return true;
    }
  }
  return false;
}

std::optional<double> seconds_of(std::string_view limit) {
  // The forms are M, M:S, H:M:S, D-H, D-H:M and D-H:M:S.
  constexpr std::array units{86400.0, 3600.0, 60.0, 1.0};
  const auto parts = io::split(limit, "-:");
  std::size_t unit = limit.find('-') != std::string_view::npos ? 0 : (parts.size() == 3 ? 1 : 2);
  double seconds = 0;
  for (const std::string_view part : parts) {
    const auto count = io::parse_count(part);
    if (!count || unit == units.size()) return std::nullopt;
    seconds += static_cast<double>(*count) * units.at(unit++);
  }
  return seconds > 0 && !limit.starts_with('-') ? std::optional(seconds) : std::nullopt;
}

JobOptions options_for_work(const SbatchOptions& given, const Needs& needs, bool can_resume) {
  const auto limit = value_of(given, "time");
  const double ours = std::min(seconds_to_ask(needs), can_resume ? longest_turn_seconds : HUGE_VAL);
  Words plain = words_but(given, [](const SbatchOption&) { return false; });
  if (can_resume && !value_of(given, "signal")) {
    const double seconds = limit ? seconds_of(*limit).value_or(HUGE_VAL) : ours;
    plain.push_back(
        fmt::format("--signal=B:USR1@{:.0f}",
                    std::clamp(seconds / 10, least_warning_seconds, most_warning_seconds)));
  }
  JobOptions options{plain, plain};
  if (!limit) options.wanted.push_back(time_option(ours));
  if (!names_memory(given)) options.wanted.push_back(memory_option(needs));
  return options;
}

JobOptions options_for_finish(const SbatchOptions& given, const Needs& needs, const Words& own) {
  // Nodes with cards are dear, and their partitions often refuse a job that asks for none.
  const bool leaves_the_nodes = asks_for_a_card(given);
  const auto is_for_the_tasks = [&](const SbatchOption& option) {
    return is_about_cards(option) ||
           is_named(option, {"time", "time-min", "mem", "mem-per-cpu", "cpus-per-task", "mincpus",
                             "exclusive", "tmp", "signal"}) ||
           (leaves_the_nodes && is_named(option, {"partition", "constraint", "nodelist"}));
  };
  JobOptions options{words_but(given, is_for_the_tasks), words_but(given, is_about_cards)};
  // The tasks' limit is known to be allowed.
  const double allowed = seconds_of(value_of(given, "time").value_or("")).value_or(HUGE_VAL);
  options.wanted.push_back(time_option(std::min(seconds_to_ask(needs), allowed)));
  if (std::ranges::none_of(own, [](const std::string& word) { return word.starts_with("--mem"); }))
    options.wanted.push_back(memory_option(needs));
  const std::size_t cpus =
      io::parse_count(value_of(given, "cpus-per-task").value_or("")).value_or(1);
  if (needs.takes_threads && cpus > 1)
    options.wanted.push_back(fmt::format("--cpus-per-task={}", std::min(cpus, most_merging_cpus)));
  for (Words* words : {&options.wanted, &options.plain})
    words->insert(words->end(), own.begin(), own.end());
  return options;
}

}  // namespace entrospec::commands
