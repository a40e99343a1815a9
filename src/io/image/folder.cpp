// A folder of images whose names differ only in their numbers.
#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/option_names.hpp"
#include "io/codecs.hpp"
#include "io/image/image.hpp"
#include "io/siblings.hpp"
#include "io/text/sweeps.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

namespace fs = std::filesystem;

struct NumberedName {
  Path path;
  /// The text before each number, and after the last.
  std::vector<std::string> words{};
  std::vector<double> numbers{};
};

NumberedName numbered_name(const Path& path) {
  constexpr std::string_view digits = "0123456789";
  const std::string stem = path.stem().string();
  NumberedName name{path};
  std::size_t done = 0;
  for (std::size_t start = 0; (start = stem.find_first_of(digits, done)) != std::string::npos;) {
    std::size_t end = std::min(stem.find_first_not_of(digits, start), stem.size());
    if (stem[end] == '.' && stem.find_first_of(digits, end) == end + 1)
      end = std::min(stem.find_first_not_of(digits, end + 1), stem.size());
    if (start > done && stem[start - 1] == '-' && (start == 1 || stem[start - 2] == '_')) --start;
    name.words.push_back(stem.substr(done, start - done));
    name.numbers.push_back(parse_number(stem.substr(start, end - start)).value_or(0));
    done = end;
  }
  name.words.push_back(stem.substr(done) + extension_of(path));
  return name;
}

/// A number with a unit is the axis. So is one with none, if it alone varies and does not just
/// count.
Axis axis_in_names(const std::vector<NumberedName>& names) {
  std::vector<Axis> varying;
  for (std::size_t k = 0; k < names.front().numbers.size(); ++k) {
    const auto after = split(names.front().words[k + 1], " _-.");
    Axis axis{{}, "", after.empty() ? "" : axis_from_title(after.front()).unit};
    for (const NumberedName& name : names) axis.values.push_back(name.numbers[k]);
    if (std::ranges::min(axis.values) == std::ranges::max(axis.values)) continue;
    if (!axis.unit.empty() && monotonic_length(axis.values) == names.size()) return axis;
    varying.push_back(std::move(axis));
  }
  if (varying.empty() && names.size() == 1) return {};
  if (varying.empty() || monotonic_length(varying.front().values) < names.size())
    throw Error(
        "the first number that differs among its images' names repeats, so their order is not "
        "clear; give each stack a folder");
  const std::vector<double>& values = varying.front().values;
  return varying.size() > 1 || values == even_axis(values.front(), 1, values.size())
             ? Axis{}
             : varying.front();
}

std::vector<Path> names_for(const Region& region) {
  std::vector<Path> names;
  for (const auto& [key, name] : region.format == Format::images ? region.header : HeaderKeys{})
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
  std::vector<NumberedName> names;
  for (const Path& path : images_in(folder)) names.push_back(numbered_name(path));
  if (names.empty()) throw Error("it is a folder, not a file, and holds no TIFF or PNG images");
  std::ranges::sort(names, {},
                    [](const NumberedName& name) { return std::tie(name.numbers, name.path); });
  Dataset dataset{.regions = {{}}};
  Region& region = dataset.regions.front();
  for (const NumberedName& name : names) {
    if (name.words != names.front().words) {
      throw Error(fmt::format(
          "the names {} and {} differ in more than their numbers; give each stack a folder of its "
          "own, or name an Accurion map's .ds.dat",
          excerpt(names.front().path.filename().string()), excerpt(name.path.filename().string())));
    }
    dataset.files.push_back(name.path);
    region.header.emplace_back("image", name.path.filename().string());
  }
  region.axis = axis_in_names(names);
  fill_from_files(region, read_image(dataset.files.front()).shape, dataset.files);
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
