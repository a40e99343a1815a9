#include "commands/slurm.hpp"

#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "base/file.hpp"
#include "entrospec/error.hpp"
#include "io/text.hpp"

namespace entrospec::commands {
namespace {

struct Reply {
  /// The errno of a program that did not start, and the status of one that did.
  int failure = 0, status = 0;
  std::string text{};
};

Reply call_program(std::vector<std::string> words, const std::string& input) {
  std::vector<char*> arguments(words.size() + 1);
  std::transform(words.begin(), words.end(), arguments.begin(),
                 [](std::string& word) { return word.data(); });

  const io::File script = io::File::temporary();
  script.write(0, input.data(), input.size());
  const io::File reply = io::File::temporary();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, script.descriptor(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, reply.descriptor(), STDOUT_FILENO);
  pid_t child = 0;
  const int failure =
      posix_spawnp(&child, arguments.front(), &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  int status = 0;
  while (failure == 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return {failure, status, reply.head(std::size_t{1} << 20)};
}

}  // namespace

std::optional<std::size_t> max_array_size() {
  const std::string text = call_program({"scontrol", "show", "config"}, "").text;
  for (const std::string_view line : io::split(text, "\n")) {
    const auto words = io::split(line, " =");
    if (words.size() == 2 && words[0] == "MaxArraySize") return io::parse_count(words[1]);
  }
  return std::nullopt;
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

std::string job_script(const std::vector<std::string>& command, std::string_view tail) {
  // With exec, Slurm's SIGTERM reaches the program, which then saves its checkpoint.
  std::string script = "#!/bin/bash\nexec";
  for (const std::string& word : command) script += " " + shell_word(word);
  return script.append(tail) + "\n";
}

SubmittedJob submit_job(const SlurmJob& job) {
  std::vector<std::string> words{"sbatch"};
  words.insert(words.end(), job.options.begin(), job.options.end());
  words.emplace_back("--parsable");
  const Reply reply = call_program(words, job.script);
  if (reply.failure == ENOENT) {
    throw Error(
        "sbatch was not found on PATH; run this on a Slurm login node, or see the jobs with "
        "--dry-run");
  }
  if (reply.failure != 0)
    throw Error(fmt::format("cannot run sbatch: {}", std::strerror(reply.failure)));
  if (reply.status != 0) throw Error("sbatch refused the job; its message is above");

  // Some sites print a greeting first. The last line is "ID" or "ID;CLUSTER".
  const std::string& text = reply.text;
  const auto lines = io::split(text, "\n");
  const auto last =
      io::split(lines.empty() ? "" : lines.back().substr(0, lines.back().find(';')), " ");
  if (last.empty() || !io::parse_count(last.back()))
    throw Error("sbatch gave no job ID, but " + io::excerpt(text));
  const std::size_t mark = lines.back().find(';');
  return {std::string(last.back()), mark == std::string_view::npos
                                        ? ""
                                        : std::string(io::trim(lines.back().substr(mark + 1)))};
}

}  // namespace entrospec::commands
