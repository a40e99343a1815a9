#include "pipeline/input/input_options.hpp"

#include <algorithm>
#include <cmath>

#include "io/region_values.hpp"

namespace entrospec::pipeline {
namespace {

void set_dtype(InputOptions& options, const std::string& text) {
  options.read.encoding = io::parse_encoding(text);
  if (options.read.encoding) return;
  throw OptionError("--dtype must be one of " + choices_of<io::SampleType>() +
                    ", with > first for big-endian, not " + io::excerpt(text));
}

Option<InputOptions> numbers_option(const char* name, std::vector<double> InputOptions::*field,
                                    const char* values, const char* example, const char* help) {
  const std::size_t count = std::ranges::count(std::string_view(values), ',') + 1;
  return {name,
          Takes::value,
          values,
          help,
          [=](InputOptions& options, const std::string& text) {
            options.*field = parse_numbers(std::string("--") + name, text, count, example);
          },
          [=](const InputOptions& options) { return Setting(options.*field); }};
}

/// A merge reads the file again, perhaps from another folder.
Option<InputOptions> file_option(const char* name, std::string InputOptions::*field,
                                 const char* help) {
  return {name,
          Takes::value,
          "FILE",
          help,
          [=](InputOptions& options, const std::string& text) {
            options.*field =
                text.empty() ? text : std::filesystem::absolute(text).lexically_normal().string();
          },
          [=](const InputOptions& options) { return Setting(options.*field); }};
}

Setting get_dtype(const InputOptions& options) {
  const auto& encoding = options.read.encoding;
  return encoding ? (encoding->swapped ? ">" : "") + std::string(name_of(encoding->type)) : "";
}

}  // namespace

const std::vector<Option<InputOptions>>& input_options() {
  using O = InputOptions;
  using Text = const std::string&;
  static const std::vector<Option<O>> table{
      {"select", Takes::values, "NAME|INDEX",
       "Take only these regions; may be repeated (indices count from 0)",
       [](O& o, Text text) { o.select.push_back(text); },
       [](const O& o) { return Setting(o.select); }},
      choice_option<O>("axis", &O::axis,
                       "energy: work in eV on a wavelength axis; binding: turn kinetic into "
                       "binding energy; index: ignore the axis"),
      number_option("excitation", &O::excitation, "EV",
                    "The photon energy for --axis binding, where the file lacks it"),
      numbers_option("axis-range", &O::axis_range, "FIRST,LAST", "295,280",
                     "An even axis, for a file that has none, such as an image stack"),
      numbers_option("range", &O::range, "LO,HI", "1.5,6",
                     "Keep only this part of the axis, in the output's units, before filtering"),
      numbers_option("grid", &O::grid, "START,STOP,STEP", "1.5,6,0.01",
                     "Evaluate the result on this even axis"),
      choice_option<O>("series", &O::series,
                       "Whether single spectra of one line become one region; auto joins maps, and "
                       "series for --pool"),
      {"axis-unit", Takes::value, "UNIT", "The axis's unit, where the file lacks it",
       [](O& o, Text text) { o.axis_unit = text; },
       [](const O& o) { return Setting(o.axis_unit); }},
      switch_option("dielectric", &O::dielectric,
                    "Turn Psi and Delta into the pseudo-dielectric function"),
      number_option("angle", &O::angle, "DEGREES",
                    "The angle of incidence, where the file lacks it"),
      switch_option("phase", &O::phase, "The values are angles in degrees, and may wrap around"),
      switch_option("mask-bad-bands", &O::mask_bad_bands,
                    "Treat the bands that ENVI's bbl marks as gaps"),
      file_option("mask", &O::mask, "Leave out the pixels at which this image or array is not 0"),
      file_option("keep", &O::keep, "Leave out the pixels at which this image or array is 0"),
      switch_option("together", &O::together,
                    "With --pool: regions that share their pixels are pooled as one"),
      {"together-with", Takes::values, "FILE",
       "The same, with this file's regions too; may be repeated",
       [](O& o, Text text) {
         o.together_with.push_back(std::filesystem::absolute(text).lexically_normal().string());
       },
       [](const O& o) { return Setting(o.together_with); }},
      {"align", Takes::values, choices_of<Alignment>(),
       "With --pool: take out each pixel's shift of energy and put it back after, or register a "
       "stack's images; may be repeated",
       [](O& o, Text text) { o.align.insert(parse_choice<Alignment>("--align", text)); },
       [](const O& o) {
         std::vector<std::string> names;
         names.reserve(o.align.size());
         for (const Alignment one : o.align) names.emplace_back(name_of(one));
         return Setting(names);
       }},
      fill_option<O>("A value that stands for a gap; may be repeated"),
      {"spectral-axis", Takes::value, "N",
       "Which dimension of a stack, wave or array is the spectrum, from 0",
       [](O& o, Text text) { o.read.spectral_axis = whole_number_for("spectral-axis", text); },
       [](const O& o) {
         return o.read.spectral_axis ? Setting(*o.read.spectral_axis)
                                     : Setting(std::string("auto"));
       }},
      {"columns", Takes::values, "NAME,NAME...",
       "A table's axis, and then the columns to filter: by title, or by number from 1",
       [](O& o, Text text) {
         for (const std::string_view name : io::split(text, ","))
           o.read.text.columns.emplace_back(io::trim(name));
       },
       [](const O& o) { return Setting(o.read.text.columns); }},
      {"shape", Takes::value, "A,B,POINTS",
       "The shape of a headerless file, with the spectrum last",
       [](O& o, Text text) { o.read.shape = parse_shape(text); },
       [](const O& o) { return Setting(o.read.shape); }},
      {"dtype", Takes::value, "TYPE", "Its type, such as uint16, float32 or '>f4'", set_dtype,
       get_dtype},
      choice_option<O>(
          "layout", [](auto& o) -> auto& { return o.read.text.layout; },
          "How a table holds its spectra; bare means with no axis"),
      choice_option<O>(
          "decimal", [](auto& o) -> auto& { return o.read.text.decimal; },
          "A table's decimal mark")};
  return table;
}

std::vector<double> parse_numbers(const std::string& flag, const std::string& text,
                                  std::size_t count, const char* example) {
  std::vector<double> numbers;
  for (const std::string_view item : io::split(text, ", []()"))
    numbers.push_back(io::parse_number(item).value_or(NAN));
  if (numbers.size() == count && std::isnormal(numbers[1] - numbers[0]) &&
      std::isfinite(numbers.back()))
    return numbers;
  throw OptionError(flag + " must be " + (count == 2 ? "two" : "three") +
                    " different numbers, such as " + example + ", not " + io::excerpt(text));
}

std::vector<std::size_t> parse_shape(const std::string& text) {
  std::vector<std::size_t> shape;
  for (const std::string_view item : io::split(text, ",xX ()[]"))
    shape.push_back(io::parse_count(item).value_or(0));
  if (shape.empty() || std::count(shape.begin(), shape.end(), 0) > 0) {
    throw OptionError("--shape must be sizes from 1 to 2^53, such as 64,64,512, not " +
                      io::excerpt(text));
  }
  return shape;
}

}  // namespace entrospec::pipeline
