#include "os/process.hpp"

#include <sched.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <fstream>
#include <thread>

namespace entrospec::os {
namespace {

void catch_signal(int number, void (*handler)(int), unsigned flags) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = static_cast<int>(flags | SA_RESTART);
  sigaction(number, &action, nullptr);
}

}  // namespace

std::vector<std::string> start_program(int count, char** words) {
  // A limit on file size then gives an error, as a full disk does.
  std::signal(SIGXFSZ, SIG_IGN);
  return {words + 1, words + count};
}

int process_id() { return getpid(); }

std::filesystem::path program_path() { return std::filesystem::read_symlink("/proc/self/exe"); }

bool errors_go_to_a_terminal() { return isatty(STDERR_FILENO) != 0; }

void on_request_to_stop(void (*handler)(int)) {
  // LSF and Grid Engine send the last before they kill a job.
  for (const int number : {SIGINT, SIGTERM, SIGUSR2}) catch_signal(number, handler, SA_RESETHAND);
}

void on_time_warning(void (*handler)(int)) { catch_signal(SIGUSR1, handler, 0); }

Ending run_slurm_program(std::vector<std::string> words, int input, int output, int errors) {
  std::vector<char*> arguments(words.size() + 1);
  std::transform(words.begin(), words.end(), arguments.begin(),
                 [](std::string& word) { return word.data(); });
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors, STDERR_FILENO);
  pid_t child = 0;
  const int failure =
      posix_spawnp(&child, arguments.front(), &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  int status = 0;
  while (failure == 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return {failure, status, WIFSIGNALED(status)};
}

int usable_cores() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0
             ? CPU_COUNT(&allowed)
             : static_cast<int>(std::thread::hardware_concurrency());
}

std::string host_name() {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return host.data();
}

std::string processor_name() {
  std::ifstream listing("/proc/cpuinfo");
  for (std::string line; std::getline(listing, line);) {
    const std::size_t colon = line.find(": ");
    if (line.starts_with("model name") && colon != std::string::npos) return line.substr(colon + 2);
  }
  return {};
}

std::string boot_id() {
  std::string id;
  std::getline(std::ifstream("/proc/sys/kernel/random/boot_id"), id);
  return id;
}

std::tm local_time() {
  const std::time_t now = std::time(nullptr);
  std::tm local{};
  localtime_r(&now, &local);
  return local;
}

}  // namespace entrospec::os
