#include "commands/batch/listing.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "entrospec/options.hpp"
#include "io/codecs.hpp"
#include "io/siblings.hpp"
#include "os/files.hpp"

namespace entrospec::commands {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t most_named_in_a_note = 4;

bool is_there(const io::Path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

bool is_hidden(const io::Path& path) { return path.filename().string().starts_with('.'); }

/// With scan2 before scan10, since a series is pooled in this order.
std::vector<io::Path> entries_of(const io::Path& folder) {
  std::error_code failure;
  std::vector<io::Path> entries(fs::directory_iterator(folder, failure), {});
  if (failure) throw Error(fmt::format("cannot list {}: {}", folder.string(), failure.message()));
  std::ranges::sort(entries, os::is_listed_before);
  return entries;
}

/// What a run of ours leaves where it is cut short, or where it was submitted.
bool is_by_product(const io::Path& path) {
  const std::string name = path.filename().string();
  return name.ends_with(".partial") || name.ends_with(".resume.json") ||
         (name.starts_with("entrospec-") && name.ends_with(".log"));
}

void add_contents(const io::Path& source, const io::Path& output, std::vector<io::Path>& names,
                  std::vector<std::string>& notes) {
  const bool has_output = is_there(output);
  std::vector<std::string> left_out;
  for (io::Path& entry : entries_of(source)) {
    // Its own results may lie there, and look like a stack.
    if (std::error_code missing; has_output && fs::equivalent(entry, output, missing)) continue;
    if (is_hidden(entry) || is_by_product(entry) || io::extension_of(entry) == ".png" ||
        is_folder_of_files(entry)) {
      left_out.push_back(entry.filename().string());
    } else {
      names.push_back(std::move(entry));
    }
  }
  if (left_out.empty()) return;
  const std::size_t count = left_out.size();
  left_out.resize(std::min(count, most_named_in_a_note));
  notes.push_back(fmt::format(
      "{} also has folders, hidden files, pictures or by-products, which are left out: {}{}",
      source.string(), fmt::join(left_out, ", "), count > left_out.size() ? " and more" : ""));
}

io::Path output_name(const io::Path& input, bool is_stack, const std::string& extension) {
  io::Path name = input.filename();
  if (extension == "images" || (is_stack && extension.empty()))
    return (is_stack ? name : name.stem()) / "";
  if (extension.empty()) return name;
  return (is_stack ? io::with_suffix(name, ".x") : name).replace_extension(extension);
}

BatchItem item_for(const io::Path& named, const std::string& extension) {
  std::error_code unreadable;
  const bool is_stack = fs::is_directory(named, unreadable);
  BatchItem item{io::files_of(is_stack ? fs::canonical(named) : named), {}};
  item.name = output_name(item.input(), is_stack, extension);
  for (const io::Path& file : item.files) {
    // Its own run says what is wrong with it.
    if (const std::uintmax_t bytes = fs::file_size(file, unreadable); !unreadable)
      item.bytes += bytes;
  }
  return item;
}

bool is_whole_stack(const io::Path& image) {
  try {
    return io::extension_of(image) != ".png" &&
           io::codecs().open_tiff(image).regions.front().points >= min_points;
  } catch (const Error&) {
    // The run says what is wrong with it.
    return false;
  }
}

/// Inputs that differ only in their extensions keep those, as in a.txt.csv.
void part_shared_stems(std::vector<BatchItem>& items, const std::string& extension) {
  std::unordered_map<std::string, std::unordered_set<std::string>> inputs_for;
  for (const BatchItem& item : items)
    inputs_for[item.name.string()].insert(item.input().filename().string());
  for (BatchItem& item : items) {
    if (std::error_code ignored;
        inputs_for[item.name.string()].size() > 1 && !fs::is_directory(item.input(), ignored))
      item.name = output_name(io::with_suffix(item.input(), ".x"), false, extension);
  }
}

/// A spreadsheet, and Windows's "Copy as path", put a name in quotes.
std::string unquoted(std::string_view text) {
  if (text.size() < 2 || !text.starts_with('"') || !text.ends_with('"')) return std::string(text);
  std::string name;
  for (std::size_t i = 1; i + 1 < text.size(); i += text.substr(i).starts_with("\"\"") ? 2 : 1)
    name += text[i];
  return name;
}

}  // namespace

bool is_folder_of_files(const io::Path& path) {
  std::error_code ignored;
  if (!fs::is_directory(path, ignored)) return false;
  const std::vector<io::Path> images = io::images_in(path);
  if (images.empty()) return true;
  // What describes an image has its name, as s1.txt or s1.tif.json beside s1.tif.
  std::unordered_set<std::string> names;
  for (const io::Path& image : images)
    names.insert({image.stem().string(), image.filename().string()});
  const auto others = std::ranges::count_if(entries_of(path), [&](const io::Path& entry) {
    return !is_hidden(entry) && !names.contains(entry.stem().string());
  });
  return others > std::ssize(images) || is_whole_stack(std::ranges::min(images));
}

std::vector<io::Path> read_list(const io::Path& list) {
  const io::File file = io::File::open(list);
  if (file.size() > io::max_text_bytes)
    throw Error(fmt::format("{}: a list may have up to 1 GiB", list.string()));
  std::vector<io::Path> names;
  try {
    const io::Text text = io::decode_text(file.head(io::max_text_bytes));
    for (io::Lines lines(text.content); !lines.done();) {
      const std::string_view line = lines.next();
      const std::string name = unquoted(io::trim(line));
      if (name.find('\0') != std::string::npos)
        lines.fail("it has a zero byte, and a list is a text with one name on each line");
      // A name is bytes, and may have any of them. So a file that is there as the line spells it is
      // meant, whatever else the line could be.
      const io::Text as_saved{"", text.encoding};
      if (const std::string spelt = io::encode_text(line, as_saved);
          os::can_be_a_name(spelt) && is_there(spelt)) {
        names.emplace_back(spelt);
      } else if (!name.empty() && (!name.starts_with('#') || is_there(name))) {
        names.emplace_back(name);
      }
    }
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", list.string(), error.what()));
  }
  if (names.empty()) throw Error(fmt::format("{}: the list names no file", list.string()));
  if (std::ranges::none_of(names, is_there)) {
    throw Error(
        fmt::format("{}: none of its files is there, such as {}; a list has one name on each "
                    "line, from the current folder or from the root",
                    list.string(), io::excerpt(names.front().string())));
  }
  return names;
}

Listing list_inputs(const std::vector<io::Path>& names, const io::Path& folder,
                    const std::string& extension, const io::ProtectedFiles& aside) {
  Listing listing;
  std::vector<io::Path> inputs;
  for (const io::Path& name : names) {
    if (is_folder_of_files(name)) {
      add_contents(name, folder, inputs, listing.notes);
    } else {
      inputs.push_back(name);
    }
  }
  std::unordered_set<std::string> records;
  for (const io::Path& input : inputs) records.insert(os::folded(io::record_path(input)).string());
  std::vector<BatchItem> items;
  for (const io::Path& input : inputs) {
    if (records.contains(os::folded(input).string())) continue;
    if (aside.contains(input)) {
      listing.notes.push_back(input.string() + " is the file of an option, and so is left out");
      continue;
    }
    items.push_back(item_for(input, extension));
  }
  part_shared_stems(items, extension);
  std::unordered_map<std::string, std::size_t> item_named;
  for (BatchItem& item : items) {
    const auto [known, is_new] =
        item_named.emplace(os::folded(item.name).string(), listing.items.size());
    if (is_new) {
      listing.items.push_back(std::move(item));
      continue;
    }
    const io::Path& other = listing.items[known->second].input();
    if (std::error_code missing;
        other == item.input() || fs::equivalent(other, item.input(), missing))
      continue;
    throw Error(fmt::format("{} and {} would both be written to {}", other.string(),
                            item.input().string(), (folder / item.name).string()));
  }
  if (listing.items.empty())
    throw Error(fmt::format("{} holds no images and no other input", names.front().string()));
  return listing;
}

}  // namespace entrospec::commands
