// Runs a command on one input, or on many into a folder.
#pragma once

#include "cli/flags.hpp"
#include "commands/batch/outcomes.hpp"

namespace entrospec::cli {

/// A command that takes many files, with what its words asked for.
struct FileCommand {
  /// Of its summary.
  const char* verb;
  /// In a batch, the flags of further outputs name folders.
  std::function<pipeline::Summary(const pipeline::Request&, bool in_batch)> run{};
  /// Throws for what would fail with any input; may be empty.
  std::function<void()> check_options{};
  /// Opens the input as `run` would, and checks the outputs too if the request has any.
  std::function<pipeline::Input(const pipeline::Request&, bool in_batch)> check{};
  /// Its results are no spectra. So no file is pooled with another, and one input with a folder
  /// means a stack of images there, unless --to is given.
  bool measures = false;

  Invocation invocation{};
  std::vector<std::string> paths{}, lists{};
  /// Of the files in an output folder; empty for the usual one.
  std::string extension{};
  /// What its own flags name to be read.
  std::vector<io::Path> more_inputs{};

  /// Whether the output is a folder, with a result for each input.
  [[nodiscard]] bool is_batch() const;
  /// Whether --together makes one run of all its inputs.
  [[nodiscard]] bool pools_all() const {
    return invocation.request.input_options.together && !measures;
  }
  /// For one that is no batch.
  [[nodiscard]] pipeline::Request single_request() const;
  /// For an item whose outputs go into `folder`, and into the folders that its flags name.
  [[nodiscard]] pipeline::Request request_for(const commands::BatchItem& item,
                                              const io::Path& folder,
                                              const io::ProtectedFiles& inputs) const;
};

/// Adds the names of its files, and the flags of the input and the output.
std::shared_ptr<FileCommand> define_file_command(CLI::App& command, const char* verb);

/// As a plan of one task.
commands::BatchPlan list_batch(const FileCommand& command);

/// All that any of the plan's items reads, as far as names tell.
io::ProtectedFiles inputs_of(const FileCommand& command, const commands::BatchPlan& plan);

/// Whether it is small, and so runs beside others of its task.
bool takes_one_thread(const commands::BatchItem& item);

/// The Python package's command opens only files that are named to it. For any other, the advice to
/// install its extra would mislead, and is replaced.
std::string with_advice_for_unnamed(const io::Path& input, const std::string& cause);
/// Why an item failed, with its name.
std::string cause_of(const io::Path& input, const std::exception& error, bool is_unnamed);

/// Runs the items of one task. A bad file does not end it. `log` may be null.
void run_task(const FileCommand& command, const commands::BatchPlan& plan, std::size_t task,
              commands::OutcomeLog* log);

void run_on_files(const FileCommand& command);

}  // namespace entrospec::cli
