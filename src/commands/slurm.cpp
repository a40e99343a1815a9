#include "commands/slurm.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "base/file.hpp"
#include "entrospec/error.hpp"
#include "io/text.hpp"
#include "os/process.hpp"

namespace entrospec::commands {
namespace {

struct Reply : os::Ending {
  std::string text{}, errors{};
};

Reply call_program(std::vector<std::string> words, const std::string& input) {
  const io::File script = io::File::temporary();
  script.write(0, input.data(), input.size());
  const io::File reply = io::File::temporary();
  const io::File errors = io::File::temporary();
  const os::Ending ending = os::run_slurm_program(std::move(words), script.descriptor(),
                                                  reply.descriptor(), errors.descriptor());
  constexpr std::size_t most_bytes = std::size_t{1} << 20;
  return {ending, reply.head(most_bytes), errors.head(most_bytes)};
}

Reply call_sbatch(const Words& options, const std::string& script) {
  Words words{"sbatch"};
  words.insert(words.end(), options.begin(), options.end());
  words.emplace_back("--parsable");
  Reply reply = call_program(words, script);
  if (reply.failure == ENOENT) {
    throw Error(
        "sbatch was not found on PATH; run this on a Slurm login node, or see the jobs with "
        "--dry-run");
  }
  if (reply.failure != 0)
    throw Error(fmt::format("cannot run sbatch: {}", std::strerror(reply.failure)));
  return reply;
}

}  // namespace

std::optional<std::size_t> max_array_size(std::string_view clusters) {
  std::vector<Words> calls;
  for (const std::string_view name : io::split(clusters, ","))
    calls.push_back({"scontrol", fmt::format("--clusters={}", name), "show", "config"});
  if (calls.empty()) calls.push_back({"scontrol", "show", "config"});
  std::optional<std::size_t> least;
  for (const Words& call : calls) {
    const std::string text = call_program(call, "").text;
    for (const std::string_view line : io::split(text, "\n")) {
      const auto words = io::split(line, " =");
      if (words.size() != 2 || words[0] != "MaxArraySize") continue;
      if (const auto size = io::parse_count(words[1]))
        least = std::min(*size, least.value_or(*size));
    }
  }
  return least;
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("_-+=/.,:").find(c) != std::string_view::npos;
  };
  const auto is_control = [](char c) { return static_cast<unsigned char>(c) < ' ' || c == 127; };
  if (!text.empty() && std::all_of(text.begin(), text.end(), is_plain)) return std::string(text);
  std::string word = "'";
  for (const char c : text) {
    if (c == '\'') {
      word += R"('\'')";
    } else if (is_control(c)) {
      word += fmt::format(R"('$'\x{:02x}'')", static_cast<int>(c));
    } else {
      word += c;
    }
  }
  return word + "'";
}

std::string shell_words(const Words& words) {
  std::string text;
  for (const std::string& word : words) text += " " + shell_word(word);
  return text;
}

std::string job_script(const Words& command, std::string_view tail) {
  // With exec, Slurm's signals reach the program, which then saves its checkpoint.
  return fmt::format("#!/bin/bash\nexec{}{}\n", shell_words(command), tail);
}

SubmittedJob submit_job(const JobOptions& options, const std::string& script) {
  Reply reply = call_sbatch(options.wanted, script);
  // After a timeout the job may be there all the same.
  const bool is_plain = reply.status != 0 && options.plain != options.wanted &&
                        reply.errors.find("timed out") == std::string::npos;
  if (is_plain) reply = call_sbatch(options.plain, script);
  if (reply.status != 0)
    throw Error(fmt::format("sbatch refused the job: {}", io::trim(reply.errors)));

  // Some sites print a greeting first. The last line is "ID" or "ID;CLUSTER".
  const std::string& text = reply.text;
  const auto lines = io::split(text, "\n");
  const auto last =
      io::split(lines.empty() ? "" : lines.back().substr(0, lines.back().find(';')), " ");
  if (last.empty() || !io::parse_count(last.back()))
    throw Error("sbatch gave no job ID, but " + io::excerpt(text));
  const std::size_t mark = lines.back().find(';');
  return {
      std::string(last.back()),
      mark == std::string_view::npos ? "" : std::string(io::trim(lines.back().substr(mark + 1))),
      reply.errors, is_plain};
}

std::string own_slurm_job() {
  const char* array = std::getenv("SLURM_ARRAY_JOB_ID");
  const char* task = std::getenv("SLURM_ARRAY_TASK_ID");
  // One task's own ID is that of the whole array.
  if (array != nullptr && task != nullptr) return fmt::format("{}_{}", array, task);
  const char* job = std::getenv("SLURM_JOB_ID");
  return job != nullptr ? job : "";
}

void requeue_own_job() {
  const Reply reply = call_program({"scontrol", "requeue", own_slurm_job()}, "");
  // Slurm ends a requeued job's processes, and that may reach scontrol before it returns.
  if (reply.failure == 0 && (reply.status == 0 || reply.was_signalled)) return;
  throw Error(
      fmt::format("scontrol did not requeue the job: {}; submit it again, and it goes on",
                  reply.failure != 0 ? std::strerror(reply.failure) : io::trim(reply.errors)));
}

}  // namespace entrospec::commands
