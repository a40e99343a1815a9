#include "os/process.hpp"

#include <fcntl.h>
#include <io.h>
#include <windows.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>

/// The C runtime's own parser of the command line, which no header declares.
extern "C" int __wgetmainargs(int* count, wchar_t*** words, wchar_t*** environment,
                              int expands_wildcards, int* start_info);

namespace entrospec::os {
namespace {

constexpr std::size_t longest_path = 32768;

std::atomic<void (*)(int)> stop_handler{nullptr};

BOOL WINAPI take_console_event(DWORD event) {
  if (event != CTRL_C_EVENT && event != CTRL_BREAK_EVENT) return FALSE;
  const auto handler = stop_handler.exchange(nullptr);
  if (handler != nullptr) handler(SIGINT);
  return handler != nullptr;
}

/// The console outlives the program, so it gets its code page back.
void print_utf8_to_console() {
  static const UINT earlier = GetConsoleOutputCP();
  if (SetConsoleOutputCP(CP_UTF8)) std::atexit([] { SetConsoleOutputCP(earlier); });
}

}  // namespace

std::vector<std::string> start_program(int count, char** /*words*/) {
  // Otherwise each line feed would gain a carriage return.
  for (FILE* stream : {stdout, stderr}) _setmode(_fileno(stream), _O_BINARY);
  print_utf8_to_console();

  // Those of main() have lost whatever the local code page lacks.
  wchar_t** wide = nullptr;
  wchar_t** environment = nullptr;
  int start_info = 0;
  if (__wgetmainargs(&count, &wide, &environment, 1, &start_info) < 0) throw std::bad_alloc();
  std::vector<std::string> words;
  for (int i = 1; i < count; ++i) words.push_back(std::filesystem::path(wide[i]).string());
  return words;
}

int process_id() { return static_cast<int>(GetCurrentProcessId()); }

std::filesystem::path program_path() {
  std::wstring path(longest_path, L'\0');
  path.resize(GetModuleFileNameW(nullptr, path.data(), longest_path));
  return path;
}

bool errors_go_to_a_terminal() {
  // The progress bar needs one that takes escape sequences.
  const HANDLE errors = GetStdHandle(STD_ERROR_HANDLE);
  DWORD mode = 0;
  return GetConsoleMode(errors, &mode) &&
         SetConsoleMode(errors, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING);
}

void on_request_to_stop(void (*handler)(int)) {
  stop_handler = handler;
  SetConsoleCtrlHandler(take_console_event, TRUE);
}

// There is no Slurm for Windows.
void on_time_warning(void (* /*handler*/)(int)) {}

Ending run_slurm_program(std::vector<std::string> /*words*/, int /*input*/, int /*output*/,
                         int /*errors*/) {
  return {.failure = ENOENT};
}

int usable_cores() {
  DWORD_PTR allowed = 1;
  DWORD_PTR all = 0;
  GetProcessAffinityMask(GetCurrentProcess(), &allowed, &all);
  // A process that spans several groups of processors has no mask.
  return allowed != 0 ? __builtin_popcountll(allowed)
                      : static_cast<int>(GetActiveProcessorCount(ALL_PROCESSOR_GROUPS));
}

std::string host_name() {
  std::array<wchar_t, MAX_COMPUTERNAME_LENGTH + 1> name{};
  DWORD size = name.size();
  GetComputerNameW(name.data(), &size);
  return std::filesystem::path(name.data()).string();
}

std::string processor_name() {
  std::array<char, 256> name{};
  DWORD size = name.size();
  RegGetValueA(HKEY_LOCAL_MACHINE, R"(HARDWARE\DESCRIPTION\System\CentralProcessor\0)",
               "ProcessorNameString", RRF_RT_REG_SZ, nullptr, name.data(), &size);
  return name.data();
}

std::string boot_id() { return {}; }

std::tm local_time() {
  const std::time_t now = std::time(nullptr);
  std::tm local{};
  localtime_s(&local, &now);
  return local;
}

}  // namespace entrospec::os
