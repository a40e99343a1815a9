// A folder of images whose names differ only in their numbers.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/option_names.hpp"
#include "io/codecs.hpp"
#include "io/image/image.hpp"
#include "io/left_out.hpp"
#include "io/siblings.hpp"
#include "io/text/sweeps.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

namespace fs = std::filesystem;

std::string unit_after(std::string_view rest) {
  const auto words = split(rest, " _-.");
  return words.empty() ? "" : axis_from_title(words.front()).unit;
}

struct NumberedName {
  Path path;
  /// The text before each number, and after the last.
  std::vector<std::string> words{};
  std::vector<double> numbers{};
};

/// A name should have no dot, so its decimal point may be as in "280p25eV" or "280,25eV". Only a
/// whole folder shows whether "280_25eV" is one number.
bool is_decimal_point(const std::string& stem, std::size_t place, bool may_be_underscore) {
  const std::size_t end = std::min(stem.find_first_not_of("0123456789", place + 1), stem.size());
  if (place >= stem.size() || end == place + 1) return false;
  const char mark = stem[place];
  if (mark == '.' || (mark == 'p' && end == stem.size())) return true;
  return (mark == 'p' || mark == ',' || (mark == '_' && may_be_underscore)) &&
         !unit_after(stem.substr(end)).empty();
}

/// A sign stays in the word before its number.
NumberedName numbered_name(const Path& path, bool underscore_is_point) {
  constexpr std::string_view digits = "0123456789";
  std::string stem = path.stem().string();
  NumberedName name{path};
  std::size_t done = 0;
  for (std::size_t start = 0; (start = stem.find_first_of(digits, done)) != std::string::npos;) {
    std::size_t end = std::min(stem.find_first_not_of(digits, start), stem.size());
    if (is_decimal_point(stem, end, underscore_is_point)) {
      stem[end] = '.';
      end = std::min(stem.find_first_not_of(digits, end + 1), stem.size());
    }
    name.words.push_back(stem.substr(done, start - done));
    name.numbers.push_back(parse_number(stem.substr(start, end - start)).value_or(0));
    done = end;
  }
  name.words.push_back(stem.substr(done) + extension_of(path));
  return name;
}

/// A dash before a number is its sign if a mark of its own parts it from the word, or if some names
/// lack it.
void take_signs(std::vector<NumberedName>& names) {
  const std::size_t count = std::ranges::min(names, {}, [](const NumberedName& name) {
                              return name.numbers.size();
                            }).numbers.size();
  for (std::size_t k = 0; k < count; ++k) {
    const bool always = std::ranges::all_of(
        names, [&](const NumberedName& name) { return name.words[k] == names.front().words[k]; });
    for (NumberedName& name : names) {
      std::string& word = name.words[k];
      const bool stands_apart =
          (k == 0 && word.size() == 1) ||
          (word.size() > 1 &&
           std::string_view("_ =").find(word[word.size() - 2]) != std::string_view::npos);
      if ((!word.ends_with('-') && !word.ends_with('+')) || (always && !stands_apart)) continue;
      name.numbers[k] *= word.back() == '-' ? -1 : 1;
      word.pop_back();
    }
  }
}

Axis numbers_at(const std::vector<NumberedName>& names, std::size_t k) {
  Axis axis{{}, "", unit_after(names.front().words[k + 1])};
  for (const NumberedName& name : names) axis.values.push_back(name.numbers[k]);
  return axis;
}

/// A number with an axis's unit is the axis, and gives the order. So is one with none, if it alone
/// varies and does not just count. Nothing if they give no order.
std::optional<Axis> sort_by_axis(std::vector<NumberedName>& names) {
  std::vector<std::size_t> varying;
  std::vector<std::size_t> with_unit;
  for (std::size_t k = 0; k < names.front().numbers.size(); ++k) {
    const Axis axis = numbers_at(names, k);
    if (std::ranges::min(axis.values) == std::ranges::max(axis.values)) continue;
    varying.push_back(k);
    if (!axis.unit.empty()) with_unit.push_back(k);
  }
  const auto is_in_order = [&](std::size_t k) {
    return monotonic_length(numbers_at(names, k).values) == names.size();
  };
  if (with_unit.size() == 1 && !is_in_order(with_unit[0]))
    std::ranges::stable_sort(names, {},
                             [&](const NumberedName& name) { return name.numbers[with_unit[0]]; });
  if (varying.empty() && names.size() == 1) return Axis{};
  const std::vector<std::size_t>& deciding = with_unit.empty() ? varying : with_unit;
  if (deciding.empty() || !is_in_order(deciding.front()) ||
      !std::ranges::all_of(with_unit, is_in_order))
    return std::nullopt;
  const Axis axis = numbers_at(names, deciding.front());
  const bool only_counts =
      varying.size() > 1 || axis.values == even_axis(axis.values.front(), 1, names.size());
  return with_unit.empty() && only_counts ? Axis{} : axis;
}

struct Stack {
  std::vector<NumberedName> names{};
  Axis axis{};
  /// Why the names give no order.
  std::string fault{};
};

Stack stack_of(const std::vector<Path>& files, bool underscore_is_point) {
  Stack stack;
  std::vector<NumberedName>& names = stack.names;
  for (const Path& path : files) names.push_back(numbered_name(path, underscore_is_point));
  take_signs(names);
  std::ranges::sort(names, {},
                    [](const NumberedName& name) { return std::tie(name.numbers, name.path); });
  const auto odd = std::ranges::find_if(
      names, [&](const NumberedName& name) { return name.words != names.front().words; });
  if (odd != names.end()) {
    stack.fault = fmt::format(
        "the names {} and {} differ in more than their numbers; give each stack a folder of its "
        "own, or name an Accurion map's .ds.dat",
        excerpt(names.front().path.filename().string()), excerpt(odd->path.filename().string()));
  } else if (auto axis = sort_by_axis(names)) {
    stack.axis = std::move(*axis);
  } else {
    stack.fault =
        "the number that should order its images repeats, or two with a unit disagree, so their "
        "order is not clear; give each stack a folder";
  }
  return stack;
}

/// An axis runs on through its whole numbers in steps like those between them. The stacks
/// "1_400nm" to "1_700nm" and "2_400nm" to "2_700nm" do not.
bool runs_through_whole_numbers(const std::vector<double>& values) {
  double within = HUGE_VAL;
  double across = HUGE_VAL;
  for (std::size_t j = 1; j < values.size(); ++j) {
    double& least = std::trunc(values[j]) == std::trunc(values[j - 1]) ? within : across;
    least = std::min(least, std::abs(values[j] - values[j - 1]));
  }
  return std::isinf(across) || across <= 2.5 * within;
}

/// "7110_5eV" is one number, unless its two give the same order or are a count and an axis.
Stack ordered_stack(const std::vector<Path>& files, std::vector<std::string>& notes) {
  Stack apart = stack_of(files, false);
  Stack joined = stack_of(files, true);
  const std::vector<double>& values = joined.axis.values;
  const bool is_possible = joined.fault.empty() && !joined.axis.unit.empty() &&
                           (!apart.fault.empty() || values != apart.axis.values) &&
                           runs_through_whole_numbers(values);
  if (!is_possible && !apart.fault.empty()) throw Error(apart.fault);
  if (!is_possible) return apart;
  const auto share_whole_part = [](double a, double b) { return std::trunc(a) == std::trunc(b); };
  const bool is_joined = !apart.fault.empty() ||
                         (std::ranges::adjacent_find(values, share_whole_part) != values.end() &&
                          !std::ranges::equal(apart.names, joined.names, {}, &NumberedName::path,
                                              &NumberedName::path));
  Stack& taken = is_joined ? joined : apart;
  notes.push_back(
      fmt::format("the underscore in {} was {}taken as a decimal point, so the axis ends at {} {}",
                  excerpt(taken.names.back().path.filename().string()), is_joined ? "" : "not ",
                  taken.axis.values.empty() ? NAN : taken.axis.values.back(), taken.axis.unit));
  return std::move(taken);
}

/// What the files say themselves, as those that we write do, counts above their names.
void take_tags(const std::vector<Path>& files, Region& region) {
  if (extension_of(files.front()) == ".png") return;
  const auto page_of = [](const Path& file) { return codecs().open_tiff(file).regions.front(); };
  const Region first = page_of(files.front());
  region.coordinates = first.coordinates;
  region.header.insert(region.header.end(), first.header.begin(), first.header.end());
  if (first.axis.values.empty()) return;
  Axis axis{{}, first.axis.name, first.axis.unit};
  for (const Path& file : files)
    std::ranges::copy(page_of(file).axis.values, std::back_inserter(axis.values));
  if (axis.values.size() == files.size() && monotonic_length(axis.values) == files.size())
    region.axis = std::move(axis);
}

void note_other_files(const Path& folder, const std::vector<Path>& images,
                      std::vector<std::string>& notes) {
  const std::set<Path> taken(images.begin(), images.end());
  std::vector<std::string> others;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    std::string name = entry.path().filename().string();
    if (!taken.contains(entry.path()) && !name.starts_with('.')) others.push_back(std::move(name));
  }
  if (others.empty()) return;
  std::ranges::sort(others);
  notes.push_back(fmt::format("the folder was read as a stack of {} images, without {}",
                              images.size(), listed_names(others)));
}

std::vector<Path> names_for(const Region& region) {
  std::vector<Path> names;
  for (const auto& [key, name] : region.format == Format::images ? region.header : HeaderKeys{})
    if (key == "image")
      names.push_back(Path(name).filename().replace_extension(
          extension_of(name) == ".png" ? ".tif" : Path(name).extension()));
  if (names.size() == region.points) return names;
  names.clear();
  for (std::string name : region.axis.names) {
    const auto is_odd = [](unsigned char c) { return c < 128 && std::isalnum(c) == 0 && c != '.'; };
    std::ranges::replace_if(name, is_odd, '_');
    names.emplace_back(fmt::format("{:02}_{}.tif", names.size(), name.substr(0, 100)));
  }
  if (!names.empty()) return names;
  for (std::size_t j = 0; j < region.points; ++j)
    names.emplace_back(fmt::format("{:0{}}.tif", j, std::to_string(region.points - 1).size()));
  return names;
}

}  // namespace

std::vector<Path> images_in(const Path& folder) {
  std::vector<Path> images;
  std::error_code missing;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, missing)) {
    const std::string extension = extension_of(entry.path());
    if ((extension == ".tif" || extension == ".tiff" || extension == ".png") &&
        !entry.path().filename().string().starts_with('.') && is_file(entry.path()))
      images.push_back(entry.path());
  }
  return images;
}

Dataset open_images(const Path& folder) {
  const std::vector<Path> files = images_in(folder);
  if (files.empty()) throw Error("it is a folder, not a file, and holds no TIFF or PNG images");
  Dataset dataset{.regions = {{}}};
  Region& region = dataset.regions.front();
  const Stack stack = ordered_stack(files, dataset.notes);
  region.axis = stack.axis;
  for (const NumberedName& name : stack.names) {
    dataset.files.push_back(name.path);
    region.header.emplace_back("image", name.path.filename().string());
  }
  fill_from_files(region, read_image(dataset.files.front()).shape, dataset.files);
  take_tags(dataset.files, region);
  if (region.axis.values != stack.axis.values) dataset.notes.clear();
  note_other_files(folder, files, dataset.notes);
  return dataset;
}

void write_images(const Target& target, const Region& region, const Provenance& provenance) {
  const std::vector<Path> names = names_for(region);
  const std::set<Path> ours(names.begin(), names.end());
  for (const Path& other : images_in(target.path)) {
    if (!ours.contains(other.filename()))
      throw Error(
          fmt::format("{} would pass for an image of the result; move it, or name another folder",
                      other.string()));
  }
  // The images get their names together, once all are whole.
  const Path staging = with_suffix(target.path, ".partial");
  if (!fs::create_directory(staging)) {
    for (const Path& name : names) fs::remove(staging / name);
  }
  try {
    const ImagePlanes planes(region, staging);
    for (std::size_t j = 0; j < names.size(); ++j) {
      region.samples->check_in();
      const File file = File::create(staging / names[j], target.path / names[j]);
      codecs().write_tiff_pages(file, target.path / names[j], region, planes, {j, 1},
                                provenance.note);
      file.sync();
    }
  } catch (const Error&) {
    std::error_code ignored;
    for (const Path& name : names) fs::remove(staging / name, ignored);
    fs::remove(staging, ignored);
    throw;
  }
  fs::remove(target.record());
  if (!fs::exists(target.path)) {
    fs::rename(staging, target.path);
  } else {
    for (const Path& name : names) fs::remove(target.path / name);
    for (const Path& name : names) fs::rename(staging / name, target.path / name);
    fs::remove(staging);
  }
  Json record = provenance.record;
  record["output_format"] = name_of(target.format);
  record["data"] = describe(region);
  write_whole_file(target.record(), json_text(record));
}

}  // namespace entrospec::io
