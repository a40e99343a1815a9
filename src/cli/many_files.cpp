#include "cli/many_files.hpp"

#include <fmt/core.h>

#include <atomic>
#include <map>

#include "base/option_checks.hpp"
#include "cli/console.hpp"
#include "io/siblings.hpp"
#include "pipeline/run/series_run.hpp"

namespace entrospec::cli {
namespace {

namespace fs = std::filesystem;
using io::Path;

/// Smaller files take a thread each, and larger ones take all in turn.
constexpr std::uintmax_t bytes_worth_threads = std::uintmax_t{2} << 20;

struct Item {
  /// A cube's header, however the cube was named.
  Path input;
  /// Of its outputs, in their folders.
  Path name;
  bool is_small;
  bool is_step = false;
};

/// The input's files: a header, and the data that go with it.
std::vector<Path> files_of(const Path& named) {
  if (const auto header = io::header_of(named)) return {header->path, named};
  for (const auto& [header, format] : io::headers_around(named)) {
    if (header != named) continue;
    if (const auto data = io::data_beside(header, *format)) return {named, *data};
  }
  return {named};
}

std::vector<Item> items_for(const FileArguments& arguments, std::vector<Path>& all_files) {
  std::vector<Item> items;
  std::map<Path, Path> input_of;
  for (const std::string& named : std::span(arguments.paths).first(arguments.paths.size() - 1)) {
    const bool is_folder = fs::is_directory(named);
    const std::vector<Path> files = is_folder ? std::vector{fs::canonical(named)} : files_of(named);
    all_files.insert(all_files.end(), files.begin(), files.end());
    Path name = files.front().filename();
    if (arguments.extension == "images" || (is_folder && arguments.extension.empty())) {
      name = (is_folder ? name : name.stem()) / "";
    } else if (!arguments.extension.empty()) {
      name = is_folder
                 ? io::with_suffix(
                       name, Path("x").replace_extension(arguments.extension).extension().string())
                 : name.replace_extension(arguments.extension);
    }
    const auto [known, is_new] = input_of.emplace(name, files.front());
    if (!is_new && known->second == files.front()) continue;
    if (!is_new) {
      throw Error(fmt::format("{} and {} would both be written to {}", known->second.string(),
                              named, (arguments.paths.back() / name).string()));
    }
    std::error_code unreadable;
    items.push_back(
        {files.front(), name, fs::file_size(files.back(), unreadable) < bytes_worth_threads});
  }
  return items;
}

/// Whether it is one scan, which --pool can do nothing for unless it has the other files.
bool could_be_step(const pipeline::Request& request, const Item& item) {
  const pipeline::InputOptions& wanted = request.input_options;
  if (!request.options.pool || !item.is_small || wanted.series == pipeline::SeriesMode::apart ||
      wanted.joins() || !wanted.align.empty() || !request.components.empty() || request.shard ||
      request.basis_only)
    return false;
  stop_if_interrupted();
  try {
    return std::ranges::all_of(request.load_for_filter().regions, pipeline::is_one_scan);
  } catch (const Error&) {
    // Its own run says why.
    return false;
  }
}

void run_into_folder(const FileArguments& arguments, std::string_view verb, Command command) {
  const Path folder = arguments.paths.back();
  if (folder == "-" || fs::is_regular_file(folder)) {
    throw OptionError(fmt::format("with several inputs, the output must be a folder, and {} is not",
                                  folder.string()));
  }
  std::vector<Path> files;
  std::vector<Item> items = items_for(arguments, files);
  const io::ProtectedFiles inputs(files);
  const pipeline::Request& common = arguments.invocation.request;
  fs::create_directories(folder);
  for (const auto& [holds, path] : common.companions) fs::create_directories(path);

  const auto request_for = [&](const Item& item) {
    pipeline::Request request = common;
    request.input = item.input;
    request.output = folder / item.name;
    request.other_inputs = &inputs;
    request.input_options.is_step = item.is_step;
    for (auto& [holds, path] : request.companions)
      path /= io::with_suffix(item.name, pipeline::companion_of(holds).suffix);
    if (!request.components.empty()) request.components /= item.input.stem();
    // The inputs are pooled together already.
    if (request.input_options.together)
      std::erase_if(request.input_options.together_with,
                    [&](const Path& other) { return inputs.contains(other); });
    return request;
  };
  const std::size_t all_items = items.size();
  std::atomic<std::size_t> failures = 0;
  // The first takes the others with it.
  const auto run_items = [&](std::span<const Item> some, bool beside_others) {
    Invocation invocation = arguments.invocation;
    pipeline::Request& request = invocation.request = request_for(some.front());
    std::ranges::transform(some.subspan(1), std::back_inserter(request.beside), request_for);
    if (beside_others) request.options.threads = 1;
    invocation.shows_progress = !beside_others;
    try {
      run_and_summarise(invocation, verb, command);
    } catch (const std::exception& error) {
      // One bad file does not end the batch, though it does end its series.
      if (some.size() == all_items || was_interrupted()) throw;
      print_error(error.what());
      failures += some.size();
    }
  };
  if (common.input_options.together) return run_items(items, false);
  const auto scans = std::ranges::stable_partition(
      items, [&](const Item& item) { return !could_be_step(request_for(item), item); });
  if (scans.size() >= min_pooled_spectra) {
    for (Item& item : scans) item.is_step = true;
    run_items(scans, false);
    items.erase(scans.begin(), scans.end());
  }
  const bool shares = items.size() > 1 && common.options.backend != Backend::cuda;
  const auto large = std::ranges::stable_partition(
      items, [&](const Item& item) { return shares && item.is_small; });
  for_each_chunk({0, items.size() - large.size()}, 1, thread_count(common.options.threads),
                 [&](int, Chunk one) {
                   run_items({&items[one.first], 1}, true);
                 });
  for (const Item& item : large) run_items({&item, 1}, false);
  if (failures > 0)
    throw Error(fmt::format("{} of the {} inputs failed", failures.load(), all_items));
}

}  // namespace

void run_on_files(const FileArguments& arguments, std::string_view verb, Command command) {
  if (arguments.paths.size() < 2) throw OptionError("give an input and an output");
  const std::string& output = arguments.paths.back();
  const bool to_folder = output.ends_with('/') || fs::is_directory(output);
  // The folder is then the stack itself.
  const bool to_images =
      to_folder && (arguments.extension.empty() ? fs::is_directory(arguments.paths.front())
                                                : arguments.extension == "images");
  if (arguments.paths.size() > 2 || (to_folder && !to_images))
    return run_into_folder(arguments, verb, command);
  if (!arguments.extension.empty() && !to_images)
    throw OptionError("--to is for an output folder; a file's name gives its format");
  Invocation invocation = arguments.invocation;
  invocation.request.input = arguments.paths.front();
  invocation.request.output = to_images ? Path(output) / "" : Path(output);
  run_and_summarise(invocation, verb, command);
}

}  // namespace entrospec::cli
