#include "cli/many_files.hpp"

#include <fmt/format.h>

#include <mutex>

#include "base/option_checks.hpp"
#include "cli/batch_summary.hpp"
#include "cli/console.hpp"
#include "io/siblings.hpp"
#include "pipeline/run/series_run.hpp"

namespace entrospec::cli {
namespace {

namespace fs = std::filesystem;
using commands::BatchItem;
using io::Path;

/// Smaller files take a thread each, and larger ones take all in turn.
constexpr std::uintmax_t bytes_worth_threads = std::uintmax_t{2} << 20;

/// Whether it is one scan, which --pool can do nothing for unless it has the other files.
bool could_be_step(const FileCommand& command, const BatchItem& item) {
  const pipeline::Request& common = command.invocation.request;
  const pipeline::InputOptions& wanted = common.input_options;
  if (command.measures || !common.options.pool || wanted.series == pipeline::SeriesMode::apart ||
      wanted.joins() || !wanted.align.empty() || !common.components.empty() || common.shard ||
      common.basis_only || !takes_one_thread(item))
    return false;
  stop_if_interrupted();
  pipeline::Request request = common;
  request.input = item.input();
  try {
    return std::ranges::all_of(request.load_for_filter().regions, pipeline::is_one_scan);
  } catch (const Error&) {
    // Its own run says why.
    return false;
  }
}

std::vector<Path> files_of_options(const FileCommand& command, const std::vector<Path>& lists) {
  const pipeline::InputOptions& options = command.invocation.request.input_options;
  std::vector<Path> files{options.mask, options.keep};
  for (const std::vector<Path>* more : {&lists, &command.more_inputs})
    files.insert(files.end(), more->begin(), more->end());
  std::erase(files, Path());
  return files;
}

bool names_a_folder(const Path& name) {
  return (!name.empty() && !name.has_filename()) || fs::is_directory(name);
}

/// Whether the output is the stack of images that one input gives.
bool writes_stack(const FileCommand& command) {
  const std::string& output = command.paths.back();
  if (!names_a_folder(output)) return false;
  return command.extension.empty() ? command.measures || fs::is_directory(command.paths.front())
                                   : command.extension == "images";
}

/// Before any work, since the output is then likely the last of the inputs that a pattern gave.
void check_no_raw_data(const FileCommand& command, const commands::BatchPlan& plan) {
  if (!fs::is_directory(plan.output)) return;
  const io::ProtectedFiles inputs = inputs_of(command, plan);
  const pipeline::Request& request = command.invocation.request;
  for (const BatchItem& item : plan.items)
    request.check_no_raw_data(plan.output / item.name, inputs);
  const auto is_stack = [](const BatchItem& item) { return fs::is_directory(item.input()); };
  if (std::ranges::any_of(plan.items, is_stack)) request.check_no_raw_data(plan.output, inputs);
}

class TaskRun {
 public:
  TaskRun(const FileCommand& command, const commands::BatchPlan& plan, std::size_t task,
          commands::OutcomeLog* log)
      : command_(command),
        plan_(plan),
        inputs_(inputs_of(command, plan)),
        log_(log),
        progress_("inputs", command.invocation.quiet ? ProgressReport::Shown::nowhere
                                                     : ProgressReport::Shown::in_a_log) {
    for (std::size_t i = 0; i < plan.items.size(); ++i) {
      if (plan.items[i].task == task) own_.push_back(i);
    }
  }

  void run() {
    const pipeline::Request& common = command_.invocation.request;
    fs::create_directories(plan_.output);
    for (const auto& [holds, path] : common.companions) fs::create_directories(path);
    const bool as_one = command_.pools_all();
    const bool shares = own_.size() > 1 && common.options.backend != Backend::cuda;
    std::vector<std::size_t> pooled;
    std::vector<std::size_t> small;
    std::vector<std::size_t> large;
    for (const std::size_t i : own_) {
      const BatchItem& item = plan_.items[i];
      (as_one || item.is_step ? pooled : (shares && takes_one_thread(item) ? small : large))
          .push_back(i);
    }
    if (!pooled.empty()) run_items(pooled, false);
    for_each_chunk({0, small.size()}, 1, thread_count(common.options.threads), [&](int, Chunk one) {
      run_items({&small[one.first], 1}, true);
    });
    for (const std::size_t& i : large) run_items({&i, 1}, false);
    summarise_batch(command_.verb, outcomes_, common.options,
                    command_.invocation.quiet || own_.size() == 1, plan_.notes);
  }

 private:
  /// The first takes the others with it.
  void run_items(std::span<const std::size_t> some, bool beside_others) {
    stop_if_interrupted();
    const auto request_for = [&](std::size_t i) {
      return command_.request_for(plan_.items[i], plan_.output, inputs_);
    };
    Invocation invocation = command_.invocation;
    pipeline::Request& request = invocation.request = request_for(some.front());
    std::ranges::transform(some.subspan(1), std::back_inserter(request.beside), request_for);
    if (beside_others) request.options.threads = 1;
    invocation.shows_progress = !beside_others;
    pipeline::Summary summary;
    try {
      summary = run_and_summarise(invocation, command_.verb, [&](const pipeline::Request& own) {
        return command_.run(own, true);
      });
    } catch (const std::exception& error) {
      // One bad file does not end the batch, though it does end its series.
      if (was_interrupted() || (some.size() == own_.size() && log_ == nullptr)) throw;
      const std::string cause =
          some.size() > 1
              ? error.what()
              : cause_of(request.input, error, log_ != nullptr || is_unnamed(request.input));
      print_error(cause);
      for (const std::size_t i : some) record(i, {.fate = commands::Fate::failed, .cause = cause});
      return;
    }
    for (std::size_t k = 0; k < some.size(); ++k)
      record(some[k], commands::InputOutcome::of(k == 0 ? summary : summary.beside.at(k - 1)));
  }

  [[nodiscard]] bool is_unnamed(const Path& input) const {
    return std::ranges::count(command_.paths, input.string()) == 0;
  }

  void record(std::size_t item, commands::InputOutcome outcome) {
    const std::scoped_lock lock(mutex_);
    if (log_ != nullptr) log_->add(item, outcome);
    if (outcome.fate == commands::Fate::done) note_kept_work();
    outcomes_.push_back({&plan_.items[item], std::move(outcome)});
    progress_.update(outcomes_.size(), own_.size());
  }

  const FileCommand& command_;
  const commands::BatchPlan& plan_;
  io::ProtectedFiles inputs_;
  commands::OutcomeLog* log_;
  std::vector<std::size_t> own_;
  std::mutex mutex_;
  ProgressReport progress_;
  std::vector<ItemOutcome> outcomes_;
};

}  // namespace

bool FileCommand::is_batch() const {
  if (!lists.empty() || paths.size() > 2) return true;
  if (paths.size() < 2) throw OptionError("give an input and an output");
  const std::string& output = paths.back();
  const bool to_folder = names_a_folder(output);
  if (commands::is_folder_of_files(paths.front()))
    return to_folder || (output != "-" && !Path(output).has_extension());
  return to_folder && !writes_stack(*this);
}

pipeline::Request FileCommand::single_request() const {
  const bool to_images = writes_stack(*this);
  if (!extension.empty() && !to_images)
    throw OptionError("--to is for an output folder; a file's name gives its format");
  pipeline::Request request = invocation.request;
  request.input = paths.front();
  request.output = to_images ? Path(paths.back()) / "" : Path(paths.back());
  return request;
}

pipeline::Request FileCommand::request_for(const BatchItem& item, const Path& folder,
                                           const io::ProtectedFiles& inputs) const {
  pipeline::Request request = invocation.request;
  request.input = item.input();
  request.output = folder / item.name;
  request.other_inputs = &inputs;
  request.input_options.is_step = item.is_step;
  for (auto& [holds, path] : request.companions)
    path /= io::with_suffix(item.name, pipeline::companion_of(holds).suffix);
  if (!request.components.empty()) request.components /= item.input().stem();
  // The inputs are pooled together already.
  if (pools_all())
    std::erase_if(request.input_options.together_with,
                  [&](const Path& other) { return inputs.contains(other); });
  return request;
}

std::shared_ptr<FileCommand> define_file_command(CLI::App& command, const char* verb) {
  auto own = std::make_shared<FileCommand>(FileCommand{verb});
  command
      .add_option("FILES", own->paths,
                  "IN OUT; or several inputs, or folders of them, and then a folder")
      ->required()
      ->type_name("");
  command
      .add_option("--to", own->extension,
                  "With a folder as output: the extension of its files, such as csv; or images, "
                  "for a TIFF of each point")
      ->type_name("EXT")
      ->group("Output");
  add_output_flags(command, own->invocation);
  command
      .add_option("--list", own->lists, "Take the inputs that this text names, one on each line")
      ->type_name("FILE")
      ->allow_extra_args(false);
  return own;
}

commands::BatchPlan list_batch(const FileCommand& command) {
  if (command.check_options) command.check_options();
  commands::BatchPlan plan{.words = {},
                           .output = command.paths.back(),
                           .lists = {command.lists.begin(), command.lists.end()},
                           .items = {}};
  if (plan.output == "-" || io::is_file(plan.output)) {
    throw OptionError(fmt::format(
        "with several inputs, the output must be a folder, and {} is not; name one last",
        plan.output.string()));
  }
  std::vector<Path> names(command.paths.begin(), command.paths.end() - 1);
  for (const Path& list : plan.lists)
    std::ranges::copy(commands::read_list(list), std::back_inserter(names));
  const std::string extension =
      command.extension.empty() && command.measures ? "csv" : command.extension;
  auto [items, notes] =
      commands::list_inputs(names, plan.output, extension,
                            io::ProtectedFiles::named(files_of_options(command, plan.lists)));
  plan.items = std::move(items);
  plan.notes = std::move(notes);
  check_no_raw_data(command, plan);

  for (BatchItem& item : plan.items) item.is_step = could_be_step(command, item);
  if (std::cmp_less(std::ranges::count(plan.items, true, &BatchItem::is_step),
                    min_pooled_spectra)) {
    for (BatchItem& item : plan.items) item.is_step = false;
  }
  return plan;
}

io::ProtectedFiles inputs_of(const FileCommand& command, const commands::BatchPlan& plan) {
  std::vector<Path> files;
  for (const Path& named : files_of_options(command, plan.lists))
    std::ranges::copy(io::files_of(named), std::back_inserter(files));
  for (const BatchItem& item : plan.items) std::ranges::copy(item.files, std::back_inserter(files));
  return io::ProtectedFiles(files);
}

bool takes_one_thread(const BatchItem& item) {
  std::error_code unreadable;
  return item.bytes < bytes_worth_threads && !fs::is_directory(item.input(), unreadable);
}

std::string with_advice_for_unnamed(const Path& input, const std::string& cause) {
  if (cause.find("entrospec[formats]") == std::string::npos) return cause;
  return fmt::format(
      "{}: its format is not read by submit, from a folder or from a list. Turn such files into "
      ".npy first, with the Python package's command: entrospec convert FILES... FOLDER --to npy",
      input.string());
}

std::string cause_of(const Path& input, const std::exception& error, bool is_unnamed) {
  const std::string cause =
      is_unnamed ? with_advice_for_unnamed(input, error.what()) : error.what();
  return cause.find(input.string()) != std::string::npos ? cause : input.string() + ": " + cause;
}

void run_task(const FileCommand& command, const commands::BatchPlan& plan, std::size_t task,
              commands::OutcomeLog* log) {
  TaskRun(command, plan, task, log).run();
}

void run_on_files(const FileCommand& command) {
  if (command.is_batch()) return run_task(command, list_batch(command), 0, nullptr);
  Invocation invocation = command.invocation;
  invocation.request = command.single_request();
  run_and_summarise(invocation, command.verb,
                    [&](const pipeline::Request& own) { return command.run(own, false); });
}

}  // namespace entrospec::cli
