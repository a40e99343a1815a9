#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "base/option_names.hpp"
#include "entrospec/options.hpp"
#include "io/binary/flat_formats.hpp"
#include "io/key_values.hpp"
#include "io/region_values.hpp"

namespace entrospec::io {
namespace {

constexpr std::array<std::pair<std::size_t, SampleType>, 9> envi_types{{{1, SampleType::uint8},
                                                                        {2, SampleType::int16},
                                                                        {3, SampleType::int32},
                                                                        {4, SampleType::float32},
                                                                        {5, SampleType::float64},
                                                                        {12, SampleType::uint16},
                                                                        {13, SampleType::uint32},
                                                                        {14, SampleType::int64},
                                                                        {15, SampleType::uint64}}};

KeyValues envi_keys(std::string_view text) {
  Lines lines(trim(text));
  if (!starts_with_any_case(lines.need("its first line"), "envi"))
    lines.fail("an ENVI header starts with 'ENVI'");
  KeyValues keys;
  while (!lines.done()) {
    const std::string_view line = trim(lines.next());
    const std::size_t equals = line.find('=');
    if (line.starts_with(';') || equals == std::string_view::npos) continue;
    std::string value(trim(line.substr(equals + 1)));
    if (value.empty() && trim(lines.rest().substr(0, 64)).starts_with('{'))
      value = lines.need("a list");
    const std::string key = fmt::format("{}", fmt::join(split(line.substr(0, equals), " \t"), " "));
    for (bool open = value.starts_with('{') && value.find('}') == std::string::npos; open;) {
      const std::string_view more = lines.need("the '}' that closes " + excerpt(key));
      if (more.starts_with(';')) continue;
      value.append("\n").append(more);
      open = more.find('}') == std::string_view::npos;
    }
    keys.entries.emplace_back(key, value);
  }
  return keys;
}

/// Drops a comment that follows a plain value.
void strip_comments(KeyValues& keys) {
  for (auto& [key, value] : keys.entries) {
    const std::size_t comment = value.find(';');
    if (comment != std::string::npos && parse_number(value.substr(0, comment))) {
      value = std::string(trim(value.substr(0, comment)));
    }
  }
}

std::vector<double> envi_list(const std::string& text, std::string_view key, std::size_t bands) {
  std::vector<double> values;
  for (const std::string_view item :
       split(std::string_view(text).substr(0, text.find('}')), "{, \t\n")) {
    const auto value = parse_number(item, false);
    if (!value) throw Error(fmt::format("'{}' holds {}, which is no number", key, excerpt(item)));
    values.push_back(*value);
  }
  if (!values.empty() && values.size() != bands) {
    throw Error(fmt::format("'{}' lists {} values for {} bands", key, values.size(), bands));
  }
  return values;
}

/// ENVI knows only these names, and none for an energy.
std::string envi_unit(const std::string& unit) {
  const std::string lower = lower_case(unit);
  for (const char* known :
       {"micrometers", "um", "nanometers", "nm", "millimeters", "mm", "centimeters", "cm", "meters",
        "m", "wavenumber", "angstroms", "ghz", "mhz", "index", "unknown"}) {
    if (lower == known) return unit;
  }
  if (lower == "Å" || lower == "angstrom") return "Angstroms";
  if (lower == "µm" || lower == "μm" || lower.starts_with("micron")) return "Micrometers";
  return lower == "cm-1" || lower == "1/cm" ? "Wavenumber" : "Unknown";
}

/// In a spectral library each line is a spectrum.
bool is_library(const KeyValues& keys) {
  return lower_case(keys.find("file type").value_or("")).find("library") != std::string::npos;
}

/// The keys that would change where the values are, and that no common writer sets.
void refuse_other_layouts(KeyValues& keys) {
  if (keys.take_count("file compression", 0) != 0)
    throw Error(
        "the data are compressed; unpack them, and remove 'file compression' from the header");
  for (const char* key : {"major frame offsets", "minor frame offsets"}) {
    if (keys.take(key).value_or("").find_first_of("123456789") != std::string::npos)
      throw Error(fmt::format("'{}' is not read; save the cube again without padding", key));
  }
  const std::string type = lower_case(keys.find("file type").value_or(""));
  if (keys.find("read procedures") || type.find("meta") != std::string::npos ||
      type.find("virtual") != std::string::npos)
    throw Error(
        "its 'read procedures' or 'file type' say that the values are elsewhere; save it as an "
        "ENVI Standard file");
}

/// Our values are the true ones, so these keys do not carry over.
Gains take_gains(KeyValues& keys, std::size_t bands) {
  const auto list = [&](const char* key) {
    return envi_list(keys.take(key).value_or(""), key, bands);
  };
  Gains found{list("data gain values"), list("data offset values")};
  const Gains to_reflectance{list("data reflectance gain values"),
                             list("data reflectance offset values")};
  if (found.gains.empty() && found.offsets.empty()) found = to_reflectance;
  if (const double factor = keys.take_number("reflectance scale factor").value_or(1);
      factor != 1 && factor != 0 && bands <= max_points) {
    found.gains.resize(bands, 1);
    for (auto* numbers : {&found.gains, &found.offsets}) {
      for (double& number : *numbers) number /= factor;
    }
  }
  if (!found.gains.empty() || !found.offsets.empty()) drop_value_ranges(keys.entries);
  return found;
}

/// "pixel size = {x, y, units=Meters}", or the sixth and seventh of "map info".
std::vector<Axis> envi_coordinates(const KeyValues& keys, const std::vector<std::size_t>& shape) {
  const auto plain = keys.find("pixel size");
  const std::string text = plain.value_or(keys.find("map info").value_or(""));
  const std::vector<std::string_view> items = split(text, "{},");
  const std::size_t first = plain ? 0 : 5;
  if (items.size() < first + 2 || shape.size() != 2) return {};
  std::string unit;
  for (const std::string_view item : items) {
    if (starts_with_any_case(trim(item), "units")) unit = trim(item.substr(item.find('=') + 1));
  }
  const auto step = [&](std::size_t k) {
    return parse_number(trim(items[first + k]), false).value_or(NAN);
  };
  return {pixel_axis("y", shape[0], 0, step(1), unit), pixel_axis("x", shape[1], 0, step(0), unit)};
}

}  // namespace

void drop_value_ranges(HeaderKeys& header) {
  std::erase_if(header, [](const auto& entry) {
    return lower_case(entry.first) == "z plot range" ||
           lower_case(entry.first) == "default stretch";
  });
}

FlatHeader parse_envi(std::string_view text) {
  KeyValues keys = envi_keys(text);
  strip_comments(keys);
  FlatHeader header;
  Region& region = header.region;
  region.format = Format::envi;
  region.shape = {keys.take_count("lines"), keys.take_count("samples")};
  region.points = keys.take_count("bands");
  header.offset = keys.take_count("header offset", 0);

  const std::size_t code = keys.take_count("data type");
  const auto* type = std::find_if(envi_types.begin(), envi_types.end(),
                                  [&](const auto& known) { return known.first == code; });
  if (type == envi_types.end()) {
    throw Error(
        fmt::format("'data type' {} is not one of ENVI's real types (1-5 and 12-15)", code));
  }
  const std::size_t order = keys.take_count("byte order", 0);
  if (order > 1) throw Error(fmt::format("'byte order' must be 0 or 1, not {}", order));
  header.encoding = {type->second, order == 1, keys.take_number("data ignore value").value_or(NAN)};
  refuse_other_layouts(keys);

  const auto interleave = keys.take("interleave");
  if (is_library(keys) && region.points == 1) {
    region.points = region.shape.back();
    region.shape.pop_back();
  } else if (!interleave && region.spectra() != 1) {
    throw Error("the header has no 'interleave'; add bsq, bil or bip");
  } else if (interleave) {
    try {
      region.interleave = parse_choice<Interleave>(
          "'interleave'", trim(lower_case(interleave->substr(0, interleave->find(';')))));
    } catch (const OptionError& error) {
      throw Error(error.what());  // It is the file that is wrong, not the usage.
    }
  }
  std::string unit = keys.take("wavelength units").value_or("");
  if (const auto own = keys.take("axis unit"); own && envi_unit(*own) == unit) unit = *own;
  region.axis = {envi_list(keys.take("wavelength").value_or(""), "wavelength", region.points),
                 unit.ends_with("eV") ? "Energy" : "Wavelength", unit};
  keys.take("entrospec");
  header.gains = take_gains(keys, region.points);
  region.coordinates = envi_coordinates(keys, region.shape);
  region.header = std::move(keys.entries);
  return header;
}

std::vector<std::size_t> envi_bad_bands(const Region& region) {
  const auto flags =
      envi_list(KeyValues{region.header}.find("bbl").value_or(""), "bbl", region.points);
  std::vector<std::size_t> bad;
  for (std::size_t j = 0; j < flags.size(); ++j) {
    if (flags[j] == 0) bad.push_back(j);
  }
  return bad;
}

void keep_bands_in_header(Region& region, Chunk bands) {
  constexpr std::array band_lists{"band names", "bbl", "fwhm", "solar irradiance"};
  HeaderKeys kept;
  for (auto& [key, value] : region.header) {
    if (lower_case(key) == "default bands") continue;
    if (std::ranges::count(band_lists, lower_case(key)) > 0) {
      std::vector<std::string_view> items = split(value, "{},");
      if (bands.count == 0 || items.size() != region.points) continue;
      for (std::string_view& item : items) item = trim(item);
      value = fmt::format("{{{}}}",
                          fmt::join(std::span(items).subspan(bands.first, bands.count), ", "));
    }
    kept.emplace_back(key, value);
  }
  region.header = std::move(kept);
}

std::string envi_header(const Region& region, const Encoding& encoding, std::string_view note) {
  const KeyValues carried{region.format == Format::envi ? region.header : HeaderKeys{}};
  std::array sizes{region.width(), region.spectra() / region.width(), region.points};
  if (is_library(carried) && region.shape.size() == 1 && region.interleave == Interleave::bip) {
    sizes = {region.points, region.spectra(), 1};
  }
  const auto* type = std::find_if(envi_types.begin(), envi_types.end(),
                                  [&](const auto& known) { return known.second == encoding.type; });
  std::string text = fmt::format(
      "ENVI\nsamples = {}\nlines = {}\nbands = {}\nheader offset = 0\ndata type = {}\n"
      "interleave = {}\nbyte order = 0\n",
      sizes[0], sizes[1], sizes[2], type->first, name_of(region.interleave));
  if (!carried.find("file type")) text += "file type = ENVI Standard\n";
  if (!std::isnan(encoding.ignored))
    text += fmt::format("data ignore value = {}\n", encoding.ignored);
  for (const auto& [key, value] : carried.entries) text += fmt::format("{} = {}\n", key, value);
  if (const auto steps = pixel_steps(region);
      steps && !carried.find("pixel size") && !carried.find("map info")) {
    const std::string unit = single_line(region.coordinates[1].unit, "{},");
    // The key has one unit for both sides.
    const auto down = metres_in(region.coordinates[0].unit);
    const auto across = metres_in(unit);
    text += fmt::format("pixel size = {{{:.12g}, {:.12g}{}}}\n", std::abs((*steps)[1]),
                        std::abs((*steps)[0]) * (down && across ? *down / *across : 1),
                        unit.empty() ? "" : ", units=" + unit);
  }
  text += fmt::format("entrospec = {}\n", single_line(note, "{}"));
  if (std::vector<std::string> names = region.axis.names; !names.empty()) {
    for (std::string& name : names) name = single_line(name, "{},;");
    text += fmt::format("band names = {{{}}}\n", fmt::join(names, ", "));
  }
  if (!region.axis.unit.empty()) {
    const std::string unit = single_line(region.axis.unit, "{}");
    text += fmt::format("wavelength units = {}\n", envi_unit(unit));
    if (envi_unit(unit) != unit) text += fmt::format("axis unit = {}\n", unit);
  }
  if (!region.axis.values.empty()) {
    text += fmt::format("wavelength = {{\n{}}}\n", fmt::join(region.axis.values, ",\n"));
  }
  return text;
}

}  // namespace entrospec::io
